"""Checks for the authors of algorithms. They need no test framework."""

from jaxopt_mo.testing.contract import check_algorithm

__all__ = ["check_algorithm"]
