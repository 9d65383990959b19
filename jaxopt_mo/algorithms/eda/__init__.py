"""Estimation of distribution algorithms on bit strings."""
