"""The settings that NSGA-III, RVEA and MOEA/D share."""

import dataclasses

import numpy as np

from jaxopt_mo.algorithms.parts.box import BoundsRule
from jaxopt_mo.core.settings import check_flag, check_size
from jaxopt_mo.kernels.directions import reference_directions
from jaxopt_mo.kernels.niching import AXIS_COSINE
from jaxopt_mo.kernels.pytree import is_traced, set_fields, static
from jaxopt_mo.kernels.typing import ArrayLike, Scalar
from jaxopt_mo.operators.fields import check_operator_rates, operator_field
from jaxopt_mo.operators.interfaces import Crossover, Mutation, Sampling

#: Unless more are asked for. A generation's work is the population times the directions.
MOST_DIRECTIONS = 1000


class DirectedSettings(BoundsRule):
    """Sizes, directions and operators; `NSGA3` describes them."""

    pop_size: int = static(default=None)
    directions: int | ArrayLike | None = static(default=None)
    _: dataclasses.KW_ONLY
    normalize: bool = static(default=True)
    crossover_prob: Scalar | None = 1.0
    crossover_eta: Scalar | None = 30.0
    mutation_prob: Scalar | None = None
    mutation_eta: Scalar | None = 20.0
    crossover: Crossover | str = operator_field("sbx")
    mutation: Mutation | str = operator_field("polynomial")
    sampling: Sampling | str = operator_field("latin_hypercube")

    def __post_init__(self) -> None:
        super().__post_init__()
        title = type(self).__name__
        check_flag(self, "normalize")
        if np.ndim(np.asarray(self.pop_size, object)) > 0:
            raise TypeError(f"{title}: the first argument is pop_size; write {title}(directions=...)")
        if np.isscalar(self.directions):
            check_size(self, "directions", 1)
        elif self.directions is not None:
            rows = _checked_rows(title, self.directions)
            set_fields(
                self, directions=tuple(map(tuple, (_with_axes(rows) if self.normalize else rows).tolist()))
            )
        if self.pop_size is None:
            set_fields(self, pop_size=max(given_count(self) or 100, 2))
        check_size(self, "pop_size", 2)
        check_operator_rates(self)


def given_count(settings: DirectedSettings) -> int | None:
    """How many directions the user asked for."""
    given = settings.directions
    return given if given is None or isinstance(given, int) else len(given)  # type: ignore[arg-type]


def unit_directions(settings: DirectedSettings, n_obj: int, most: int = MOST_DIRECTIONS) -> np.ndarray:
    """The directions (R, m) as unit vectors; by default one for each member, up to `most`."""
    if isinstance(settings.directions, tuple):
        rows = np.array(settings.directions)
        if rows.shape[1] != n_obj:
            raise ValueError(
                f"{type(settings).__name__}: each direction has {rows.shape[1]} values, "
                f"but the problem has {n_obj} objectives"
            )
    else:
        rows = reference_directions(n_obj, given_count(settings) or min(settings.pop_size, most))
    return _of_unit_length(rows)


def _of_unit_length(rows: np.ndarray) -> np.ndarray:
    rows = rows / rows.max(1, keepdims=True)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _checked_rows(title: str, directions: object) -> np.ndarray:
    wanted = f"{title}: directions must be"
    if is_traced(directions):
        raise TypeError(f"{wanted} known when the run is compiled, like a size, so they cannot be traced")
    try:
        rows = np.array(directions, float, ndmin=2)
    except (TypeError, ValueError):
        raise ValueError(f"{wanted} a count, or rows of numbers that are all of one length") from None
    if rows.ndim != 2 or rows.size == 0:
        raise ValueError(f"{wanted} a count or an array (directions, objectives), not of shape {rows.shape}")
    if (wrong := ~((np.isfinite(rows) & (rows >= 0)).all(1) & rows.any(1))).any():
        row = wrong.argmax()
        raise ValueError(f"{wanted} finite, not negative and not all zero, but row {row} is {rows[row]}")
    if len(np.unique(_of_unit_length(rows).round(9), axis=0)) < len(rows):
        raise ValueError(f"{wanted} different, but two of them point the same way")
    return rows


def _with_axes(rows: np.ndarray) -> np.ndarray:
    """An objective's range is measured at the front's end, so some direction must lead there."""
    return np.vstack([rows, np.eye(rows.shape[1])[_of_unit_length(rows).max(0) < AXIS_COSINE]])
