"""The one driver, and what happens between its steps."""
