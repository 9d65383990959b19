"""Algorithms that learn an RBF model from their evaluations."""
