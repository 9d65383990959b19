"""Values that come with names, such as a dictionary or a pandas table, put in a known order."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias, cast

import jax.numpy as jnp
import numpy as np

from jaxopt_mo.kernels.pytree import is_traced
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.points import columns_of
from jaxopt_mo.problems.structures.checks import StructureError
from jaxopt_mo.problems.wording import series, suggestion

#: Values in order along the last axis, or by name.
Named: TypeAlias = ArrayLike | Mapping[str, ArrayLike]


def in_order(what: str, values: Named, names: Sequence[str], default: float | None = None) -> ArrayLike:
    """Named values as an array (..., names), with `default` for those left out. Others pass as they are.

    Without a default all names are needed, and further ones, such as a front's objectives, do no harm.
    """
    if (given := values if isinstance(values, Mapping) else columns_of(values)) is None:
        return cast(ArrayLike, values)
    missing, unknown = [n for n in names if n not in given], [n for n in given if n not in names]
    if unknown and (missing or default is not None):
        hint = suggestion(unknown[0], names)
        raise StructureError(f"{what} names {unknown[0]!r}{hint}, which is none of {series(names)}")
    if missing and default is None:
        raise StructureError(f"{what} lacks {series(missing)}")
    xp = jnp if is_traced(list(given.values())) else np
    return xp.stack(xp.broadcast_arrays(*(xp.asarray(given.get(name, default)) for name in names)), -1)
