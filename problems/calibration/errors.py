"""Comparing a model's curves with measured ones, whatever computed them."""

import collections
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.kernels.pytree import Node, set_fields, static
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.problems.calibration.curve import Curve, interpolated
from jaxopt_mo.problems.calibration.objectives import RMS, Objective
from jaxopt_mo.problems.calibration.plans import Plan, plan
from jaxopt_mo.problems.evaluation import Measured
from jaxopt_mo.problems.wording import listing

Curves = Curve | Sequence[Curve]
Objectives = Objective | Sequence[Objective] | None
Item = TypeVar("Item")


class _Term(Node):
    """One objective on one curve. `rows` is None if it takes every point as it stands."""

    rows: np.ndarray | None
    data: tuple[np.ndarray | np.float64, ...]
    function: Callable[..., AnyArray] = static()
    curve: int = static()

    def outputs(self, values: Sequence[Array]) -> AnyArray:
        y = values[self.curve] if self.rows is None else values[self.curve][self.rows]
        return self.function(y, *(jnp.asarray(array, y.dtype) for array in self.data))


class CurveErrors(Node):
    """Objectives on measured curves, apart from any model: `errors(values)` gives `(f, outputs)`.

    Attributes:
        curves: the measured curves.
        objectives: the objectives; by default one `RMS` for each curve.
        names: the objectives' names (m,).
        measured: what the outputs should be. The length of an objective's weighted residuals is its error,
            as a share of its size.
        sizes: the size (m,) of a large error in each objective, which makes them comparable.
    """

    curves: tuple[Curve, ...]
    measured: Measured
    _terms: tuple[_Term, ...]
    sizes: np.ndarray
    objectives: tuple[Objective, ...] = static()
    names: tuple[str, ...] = static()
    _ends: tuple[int, ...] = static()

    def __init__(self, curves: Curves, objectives: Objectives = None) -> None:
        curves = _as_tuple(curves, Curve, "curves")
        if len({curve.name for curve in curves}) < len(curves):
            raise ValueError("give each curve a name of its own")
        if objectives is None:
            objectives = [RMS(curve=curve.name) for curve in curves]
        objectives = _as_tuple(objectives, Objective, "objectives")
        terms, values, weights, sizes = [], [], [], []
        for objective in objectives:
            plans = {index: plan(objective, curves[index]) for index in _chosen(objective, curves)}
            parts = [(curves[i], p.outputs(curves[i].y[p.rows], *p.data), p.size) for i, p in plans.items()]
            size = (
                max(c.weight * (np.abs(part).max() if own is None else own) for c, part, own in parts) or 1.0
            )
            shares = [np.full(len(part), c.weight / np.sqrt(len(part) * len(parts))) for c, part, _ in parts]
            terms += [_term(own, curves[index], index) for index, own in plans.items()]
            values.append(np.concatenate([part for _, part, _ in parts]))
            weights.append(np.concatenate(shares) / size)
            sizes.append(size)
        counts = list(map(len, values))
        index = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        set_fields(
            self,
            curves=curves,
            measured=Measured(np.concatenate(values), np.concatenate(weights), index),
            _terms=tuple(terms),
            sizes=np.array(sizes),
            objectives=objectives,
            names=_names(objectives, curves),
            _ends=tuple(np.cumsum(counts).tolist()),
        )

    @property
    def n_obj(self) -> int:
        """The number of objectives."""
        return len(self.names)

    def __call__(self, values: object) -> tuple[Array, Array]:
        """Objectives (m,) and outputs (p,) of a model's values at the measured abscissae.

        `values` is one array or, for several curves, a sequence of them or a mapping by name.
        """
        arrays = self.arranged(values)
        outputs = jnp.concatenate([term.outputs(arrays) for term in self._terms])
        parts = jnp.split(self.measured.residuals(outputs), self._ends[:-1])
        squares = jnp.stack([(part**2).sum() for part in parts])
        # The root has no derivative at a perfect fit; there it is taken to be zero.
        lengths = jnp.where(squares == 0, 0, jnp.sqrt(jnp.where(squares == 0, 1, squares)))
        return lengths * jnp.asarray(self.sizes, outputs.dtype), outputs

    def arranged(self, values: Any) -> list[Array]:
        """A model's values as one checked array for each curve."""
        names = [curve.name for curve in self.curves]
        if isinstance(values, tuple) and not set(names).isdisjoint(fields := getattr(values, "_fields", ())):
            values = dict(zip(fields, values, strict=True))
        if isinstance(values, Mapping):
            if missing := [name for name in names if name not in values]:
                raise ValueError(f"the model gave no curve {missing[0]!r}, only {listing(values)}")
            values = [values[name] for name in names]
        elif len(names) == 1 and not (isinstance(values, list | tuple) and np.ndim(values[0])):
            values = [values]
        arrays = [jnp.asarray(array) for array in values]
        shapes, needed = [array.shape for array in arrays], [curve.x.shape for curve in self.curves]
        if shapes != needed:
            raise ValueError(
                f"the model must give values of the shapes {needed} for {names}, not {shapes[:9]}"
            )
        if any(map(jnp.iscomplexobj, arrays)):
            raise TypeError("the model's values are complex; give real and imaginary parts as two curves")
        return [
            array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float) for array in arrays
        ]

    def resample(self, x: ArrayLike, y: ArrayLike) -> list[np.ndarray]:
        """A solver's values y (k,) or (k, curves) on its own abscissae x (k,), at the measured ones."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        if x.ndim != 1 or len(x) == 0 or y.shape[:1] != x.shape or y.size != len(x) * len(self.curves):
            raise ValueError(
                f"{len(self.curves)} curves need x (k,) and y (k, curves), not {x.shape}, {y.shape}"
            )
        return [
            interpolated(curve, x, column)
            for curve, column in zip(self.curves, y.reshape(len(x), -1).T, strict=True)
        ]


def _as_tuple(given: Item | Sequence[Item], kind: type[Item], name: str) -> tuple[Item, ...]:
    items = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not items or not all(isinstance(item, kind) for item in items):
        raise TypeError(f"{name} must be one {kind.__name__} or a list of them, not {given!r:.80}")
    return items


def _chosen(objective: Objective, curves: tuple[Curve, ...]) -> list[int]:
    chosen = [i for i, curve in enumerate(curves) if objective.curve in (None, i, curve.name)]
    if not chosen:
        known = listing(curve.name for curve in curves)
        raise ValueError(f"there is no curve {objective.curve!r}; the curves are {known}")
    return chosen


def _term(plan: Plan, curve: Curve, index: int) -> _Term:
    whole = np.array_equal(plan.rows, np.arange(len(curve.x)))
    return _Term(None if whole else plan.rows.astype(np.int32), plan.data, plan.outputs, index)


def _names(objectives: tuple[Objective, ...], curves: tuple[Curve, ...]) -> tuple[str, ...]:
    names, seen = [], collections.Counter[str]()
    for objective in objectives:
        on_one = len(curves) > 1 and objective.curve is not None
        prefix = f"{curves[_chosen(objective, curves)[0]].name}_" if on_one else ""
        name = objective.name or f"{prefix}{objective.kind}_error"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return tuple(names)
