"""Keeping the precision of NumPy data that is handed to a kernel."""

import functools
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
    """Outside 64-bit mode, answer float64 NumPy data in float64 NumPy, where JAX would round it first."""

    @functools.wraps(kernel)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        leaves = jax.tree.leaves((args, kwargs))
        is_wide = any(isinstance(leaf, np.ndarray) and leaf.dtype in _WIDE for leaf in leaves[:1])
        if is_x64() or not is_wide or is_traced(leaves):
            return kernel(*args, **kwargs)
        return in_float64(lambda: kernel(*args, **kwargs))

    return call
