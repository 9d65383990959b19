"""A check that an algorithm of your own keeps the contract of `Algorithm`. It needs no test framework."""

from jaxopt_mo.testing.contract import check_algorithm

__all__ = ["check_algorithm"]
