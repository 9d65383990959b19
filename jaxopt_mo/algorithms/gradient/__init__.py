"""Algorithms that use a model's derivatives."""
