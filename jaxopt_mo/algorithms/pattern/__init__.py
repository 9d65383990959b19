"""Pattern search, with its grid and its hall of fame."""
