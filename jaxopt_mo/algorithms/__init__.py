"""The tools for writing an algorithm of your own, and for letting study files name it.

The built-in algorithms themselves are at the top level, such as `mo.NSGA2`.
"""

from jaxopt_mo.algorithms import earlier_paths
from jaxopt_mo.algorithms.parts.evolution import Evolution, Preset
from jaxopt_mo.algorithms.registry import names, register
from jaxopt_mo.core.settings import check_flag, check_rate, check_size
from jaxopt_mo.kernels.pytree import Node, static

__all__ = [
    "Evolution",
    "Node",
    "Preset",
    "check_flag",
    "check_rate",
    "check_size",
    "names",
    "register",
    "static",
]

earlier_paths.install()
