"""Algorithms that step along the differences between members."""
