"""Differentiable test problems in closed form, and their true fronts."""
