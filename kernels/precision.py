"""Keeping precision: that of NumPy data handed to a kernel, and that of matrix products."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax
import numpy as np

from jaxopt_mo.kernels.pytree import is_traced

P = ParamSpec("P")
T = TypeVar("T")

_WIDE = (np.float64, np.complex128)


def is_x64() -> bool:
    """Whether JAX's 64-bit mode is on."""
    return bool(jax.enable_x64.value)


def in_float64(work: Callable[[], T]) -> T:
    """Do work on concrete data in 64-bit mode, at once even inside a trace, and give its arrays as NumPy."""
    with jax.enable_x64(), jax.core.eval_context():
        return jax.tree.map(lambda leaf: np.asarray(leaf)[()], work())


def keeps_float64(kernel: Callable[P, T]) -> Callable[P, T]:
    """Outside 64-bit mode, answer float64 host data in float64 NumPy, where JAX would round it first.

    The kernel's first parameter decides, whether it is given by position or by name.
    """
    first = next(iter(inspect.signature(kernel).parameters))

    @functools.wraps(kernel)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        is_wide = any(map(_is_wide_on_host, jax.tree.leaves(args[0] if args else kwargs.get(first))[:1]))
        if is_x64() or not is_wide or is_traced((args, kwargs)):
            return kernel(*args, **kwargs)
        return in_float64(lambda: kernel(*args, **kwargs))

    return call


def product(a: jax.Array, b: jax.Array) -> jax.Array:
    """`a @ b` in full precision. By default a GPU rounds the factors of a float32 product to fewer bits."""
    return jax.numpy.matmul(a, b, precision="highest")


def _is_wide_on_host(leaf: object) -> bool:
    """Whether it is a NumPy array, or a table such as one of pandas, in double precision."""
    is_on_host = hasattr(leaf, "__array__") and not isinstance(leaf, jax.Array | np.generic)
    return is_on_host and np.asarray(leaf).dtype in _WIDE
