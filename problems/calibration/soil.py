"""Water flow in soil and fractured rock, and its calibration."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.kernels.precision import in_float64, is_x64
from jaxopt_mo.kernels.pytree import is_traced
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike, Scalar
from jaxopt_mo.problems.calibration.column import Column, Steps, time_steps
from jaxopt_mo.problems.calibration.curve import Curve, check_times
from jaxopt_mo.problems.calibration.errors import CurveErrors, Curves, Objectives
from jaxopt_mo.problems.calibration.pores import Pores
from jaxopt_mo.problems.calibration.problem import Calibration
from jaxopt_mo.problems.calibration.ranges import (
    FROM_ZERO,
    as_bounds,
    check_between,
    check_name,
    checked_range,
)
from jaxopt_mo.problems.calibration.richards import simulate
from jaxopt_mo.problems.wording import listing

_MATRIX = {
    "theta_r": (FROM_ZERO, 1),
    "theta_s": (0, 1 + 1e-9),
    "alpha": (0, np.inf),
    "n": (1, np.inf),
    "ks": (FROM_ZERO, np.inf),
}
_FRACTURES = {f"fracture_{name}": limits for name, limits in _MATRIX.items()}
_FRACTURES |= {"fracture_share": (0, 1), "transfer": (FROM_ZERO, np.inf)}
_LIMITS = _MATRIX | {"connectivity": (-np.inf, np.inf)} | _FRACTURES
_LOGGED = ("alpha", "ks", "fracture_alpha", "fracture_ks", "fracture_share", "transfer")
_TOTALS = ("outflow", "flux", "infiltration")
_AT_DEPTH = re.compile(r"(head|fracture_head|water_content)_(\d+\.?\d*)")


class Flow(NamedTuple):
    """What `soil_flow` gives at p times. Amounts of water are in cm, as volumes over the column's area.

    Attributes:
        outflow: the total (p,) that has left through the bottom since time 0.
        infiltration: the total (p,) that has entered through the top.
        transfer: the total (p,) that has passed from the fractures to the matrix.
        flux: the rate (p,) of the outflow.
        storage: the water (p,) in the column.
        head: the matrix's pressure heads (p, cells) at `Column.depth`.
        fracture_head: those of the fractures. With one domain they equal `head`.
        water_content: the water content (p, cells) of both domains together.
    """

    outflow: Array
    infiltration: Array
    transfer: Array
    flux: Array
    storage: Array
    head: Array
    fracture_head: Array
    water_content: Array


def soil_flow(time: ArrayLike, column: Column, parameters: Mapping[str, Scalar]) -> Flow:
    """The flow through a column, by Richards' equation with van Genuchten's functions.

    The pores are one domain, or two: a matrix and its fractures, which exchange water. That is the
    dual-permeability model of Gerke and van Genuchten (1993), or dual porosity if the matrix's `ks` is zero.
    It runs in float64, and gives NaN from the first time step that does not converge. That happens under a
    flux that the column cannot carry, and at times when water first enters a very dry domain whose `n` is
    above 4. Differentiable in the parameters; use `vmap` for many. O(cells × steps) work.

    Args:
        time: the times (p,) at which to give the flow, in order. It starts at time 0.
        column: the column, with its boundaries and its grids.
        parameters: numbers by name. One domain has the residual and saturated water contents `theta_r` and
            `theta_s`, van Genuchten's `alpha` (1/cm) and `n`, the saturated conductivity `ks` (cm per time)
            and, if it is not 0.5, Mualem's `connectivity`. A second domain has the first five again, as
            `fracture_theta_r` and so on, its `fracture_share` of the volume, and the coefficient of
            `transfer` (per cm and time).
    """
    time = np.asarray(time, float)
    check_times("the times", time)
    _check({name: (value, value) for name, value in parameters.items()}, column)
    parameters = {name: value * 1.0 for name, value in parameters.items()}
    steps = time_steps(column, time)
    if is_x64():
        return _flow(parameters, column, steps, time)
    if is_traced(parameters):
        raise TypeError("soil_flow needs float64: trace it inside `with jax.enable_x64():`")
    return in_float64(lambda: _flow(parameters, column, steps, time))


def soil(
    column: Column,
    curves: Curves,
    parameters: Mapping[str, float | Sequence[float]],
    objectives: Objectives = None,
) -> Calibration:
    """Fit parameters of `soil_flow` to what was measured on a column.

    Args:
        column: the column, with its boundaries and its grids.
        curves: a `Curve` or several, whose names say what they are. Over time: "outflow", "flux" or
            "infiltration", or at a depth such as 12.5 cm "head_12.5", "fracture_head_12.5" or
            "water_content_12.5". "retention" is the water content at rest, over the head.
        parameters: all those of `soil_flow`: bounds (lower, upper) for one to fit, or else its value.
        objectives: by default the `RMS` of each curve.

    Example:
        ```python
        import jaxopt_mo as mo

        cal = mo.calibration
        core = cal.Column(4, initial=-2, top=cal.Boundary("flux", 0), bottom=cal.Boundary("head", -1000))
        outflow = cal.Curve([0.1, 0.5, 2, 24], [0.25, 0.42, 0.55, 0.65], "outflow")  # made up, in h and cm
        silt = {"theta_r": 0.14, "theta_s": 0.39, "alpha": (0.005, 0.15), "n": (1.1, 4), "ks": 5.4}
        print(cal.soil(core, outflow, silt).parameter_names)
        ```
    """
    given = {name: np.array(value, float) for name, value in parameters.items()}
    fixed = {name: value for name, value in given.items() if value.ndim == 0}
    ranges = {name: checked_range(name, value.tolist()) for name, value in given.items() if value.ndim}
    _check({**ranges, **{name: (value, value) for name, value in fixed.items()}}, column)
    if not ranges:
        raise ValueError("there is nothing to fit: give some parameter bounds (lower, upper)")
    curves = CurveErrors(curves, objectives).curves
    for curve in curves:
        _check_curve(curve, column, "transfer" in parameters)
    if not (timed := [curve.x for curve in curves if curve.name != "retention"]):
        raise ValueError("a retention curve alone involves no flow: add a curve over time")
    return Calibration(
        _curves,
        curves=curves,
        objectives=objectives,
        args=(fixed, column, time_steps(column, np.concatenate(timed))),
        float64=True,
        **as_bounds(ranges, [name for name in ranges if name in _LOGGED and ranges[name][0] > 0]),
    )


def _pores(parameters: Mapping[str, Scalar]) -> tuple[Pores, Array]:
    """The domains, and the residual water content of both."""
    prefixes = ("", "fracture_") if "transfer" in parameters else ("",)
    theta_r, theta_s, alpha, n, ks = (
        jnp.array([[parameters[prefix + name]] for prefix in prefixes], float) for name in _MATRIX
    )
    fractures = parameters.get("fracture_share", 0.0)
    share = jnp.array([[1 - fractures], [fractures]][: len(prefixes)], float)
    connectivity = jnp.full_like(n, parameters.get("connectivity", 0.5))
    return Pores(share * (theta_s - theta_r), alpha, n, share * ks, connectivity), (share * theta_r).sum()


@jax.jit
def _flow(parameters: Mapping[str, Scalar], column: Column, steps: Steps, time: AnyArray | None) -> Flow:
    """At the given times, or else at the steps' bounds."""
    pores, residual = _pores(parameters)
    head, water, rates, totals = simulate(pores, parameters.get("transfer", 0.0), column, steps)
    (infiltration, outflow, transfer), width = totals.T, jnp.diff(column.edges)[None]
    content = residual + water.sum(1) / width
    storage = (content * width).sum(1)
    flow = Flow(outflow, infiltration, transfer, rates[:, 1], storage, head[:, 0], head[:, -1], content)
    return flow if time is None else Flow(*(_interpolated(time, steps.bounds, part) for part in flow))


def _interpolated(x: Scalar, known: AnyArray, values: Array) -> Array:
    """Values (k, ...) at abscissae (k,), at others."""
    return jnp.apply_along_axis(lambda line: jnp.interp(x, known, line), 0, values)


def _curves(
    fitted: Mapping[str, Array], x: Mapping[str, Array], args: tuple[dict[str, Array], Column, Steps]
) -> dict[str, Array]:
    fixed, column, steps = args
    parameters = {**fixed, **fitted}
    flow = _flow(parameters, column, steps, None)

    def curve(name: str) -> Array:
        if name == "retention":
            pores, residual = _pores(parameters)
            return residual + (pores.capacity * pores.at(x[name][None])[0]).sum(0)
        if probe := _AT_DEPTH.fullmatch(name):
            history = _interpolated(float(probe[2]), column.depth, getattr(flow, probe[1]).T)
            return _interpolated(x[name], steps.bounds, history)
        return _interpolated(x[name], steps.bounds, getattr(flow, name))

    return {name: curve(name) for name in x}


def _check(ranges: Mapping[str, tuple[Scalar, Scalar]], column: Column) -> None:
    """Refuse parameters, given by their least and most, that are unknown, missing or unphysical."""
    if not isinstance(column, Column):
        raise TypeError(f"column must be a Column, not {column!r:.60}")
    for name, ends in ranges.items():
        check_name("soil", name, _LIMITS)
        for value in ends:
            check_between(name, value, *_LIMITS[name])
    is_dual = not ranges.keys().isdisjoint(_FRACTURES)
    if missing := [name for name in (*_MATRIX, *(_FRACTURES if is_dual else ())) if name not in ranges]:
        raise ValueError(f"the soil model also needs {listing(missing)}")
    for prefix in ("", "fracture_")[: 1 + is_dual]:
        residual, saturated = ranges[f"{prefix}theta_r"][1], ranges[f"{prefix}theta_s"][0]
        if not is_traced((residual, saturated)) and residual >= saturated:
            raise ValueError(
                f"{prefix}theta_r must stay below {prefix}theta_s: {residual:g} reaches {saturated:g}"
            )
    conducting = "fracture_ks" if is_dual else "ks"
    check_between(conducting, ranges[conducting][1], 0)


def _check_curve(curve: Curve, column: Column, is_dual: bool) -> None:
    name, probe = curve.name, _AT_DEPTH.fullmatch(curve.name)
    if not (probe or name in (*_TOTALS, "retention")):
        known = listing([*_TOTALS, "retention", "head_DEPTH", "fracture_head_DEPTH", "water_content_DEPTH"])
        raise ValueError(f"the soil model has no curve {name!r}; name each curve as one of {known}")
    if probe and float(probe[2]) > column.edges[-1]:
        raise ValueError(f"curve {name!r} lies below the column, which is {column.edges[-1]:g} cm long")
    if name.startswith("fracture") and not is_dual:
        raise ValueError(f"curve {name!r} needs the parameters of a second domain")
    if name.startswith(("retention", "water")) and not 0 <= np.nanmin(curve.y) <= np.nanmax(curve.y) <= 1:
        raise ValueError(f"curve {name!r} must hold water contents from 0 to 1")
    if name != "retention":
        check_times(f"the times of curve {name!r}", curve.x)
    elif curve.x.min() > 0 or curve.x.max() > -curve.x.min():
        raise ValueError("curve 'retention' needs pressure heads, which are negative under suction")
