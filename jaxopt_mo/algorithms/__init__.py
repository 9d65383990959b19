"""The algorithms by family. The public names here are what it takes to write another."""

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
