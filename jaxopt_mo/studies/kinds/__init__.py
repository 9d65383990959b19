"""The kinds of study: how each poses its problem and searches it."""
