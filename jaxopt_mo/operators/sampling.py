"""Ways to draw a first population."""

from jax import Array

from jaxopt_mo.kernels.draws import between
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.sampling import latin_hypercube
from jaxopt_mo.kernels.typing import Key


class LatinHypercube(Node):
    """A `Sampling` that spreads its points evenly along every variable. See `kernels.latin_hypercube`."""

    def __call__(self, key: Key, size: int, lower: Array, upper: Array) -> Array:
        return latin_hypercube(key, size, lower, upper)


class UniformSampling(Node):
    """A `Sampling` of independent points, each uniformly distributed within the bounds."""

    def __call__(self, key: Key, size: int, lower: Array, upper: Array) -> Array:
        return between(key, lower, upper, (size, len(lower)), lower.dtype)
