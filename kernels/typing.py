"""Names for the types that the whole library shares."""

from typing import TypeAlias

import numpy as np
import numpy.typing as npt
from jax import Array

#: A random key from `jax.random.key`.
Key: TypeAlias = Array

#: An array on the host, on a device or being traced.
AnyArray: TypeAlias = Array | np.ndarray

#: A number that may be traced, such as a rate that a sweep varies.
Scalar: TypeAlias = float | AnyArray

#: What a user may give for an array: a number, nested lists of numbers or an array.
ArrayLike: TypeAlias = npt.ArrayLike | Array
