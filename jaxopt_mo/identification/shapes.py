"""Real mode shapes in the channels' own units."""

from collections.abc import Sequence

import numpy as np

from jaxopt_mo.files.channels import Channels
from jaxopt_mo.files.errors import warn
from jaxopt_mo.files.modal_data import LEAST_COLLINEARITY, real_shapes
from jaxopt_mo.identification.estimates import STUDENT, Estimate, across
from jaxopt_mo.identification.screening import Screened

_SIGNIFICANT = 3.0  # standard deviations of a complex entry


def shapes_of(
    modes: Sequence[Estimate], usable: Screened, record: Channels
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The shapes and their standard deviations (k, s) at all channels, and their phase collinearity (k,)."""
    shapes, std = np.full((2, len(modes), len(record.names)), np.nan)
    if not modes:
        return shapes, std, np.zeros(0)
    moving = np.any(
        [np.abs(m.shape) > _SIGNIFICANT * np.linalg.norm(m.shape_errors, axis=0) for m in modes], 0
    )
    moving |= not moving.any()
    for j in usable.used[~moving]:
        cause = (
            f"channel {record.names[j]!r} shows none of the modes: it is dead but for noise, or does not move"
        )
        warn(record.source, f"{cause}, so it is left out of the shapes")

    collinearity = real_shapes(np.array([mode.shape[moving] for mode in modes]))[1]
    sizes, columns = usable.sizes[moving], usable.used[moving]
    for i, mode in enumerate(modes):
        shape = mode.shape[moving] * sizes
        errors = across(mode.shape_errors[:, moving] * sizes, shape)
        turn = np.exp(-0.5j * np.angle((shape**2).sum()))
        turn /= max((turn * shape).real, key=abs)
        shape, doubts = turn * shape, [*(STUDENT * turn * errors).real]
        doubts += [usable.clipped[moving] * shape.real, (collinearity[i] < LEAST_COLLINEARITY) * shape.imag]
        shapes[i, columns], std[i, columns] = shape.real, np.linalg.norm(doubts, axis=0)
    return shapes, std, collinearity
