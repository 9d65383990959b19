"""A sharp tip pressed into a material that yields and creeps."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.precision import in_float64
from jaxopt_mo.kernels.pytree import is_traced
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike, Scalar
from jaxopt_mo.problems.calibration.curve import Curve, check_times, measured_rows
from jaxopt_mo.problems.calibration.errors import Objectives
from jaxopt_mo.problems.calibration.problem import Calibration
from jaxopt_mo.problems.calibration.ranges import Range, as_bounds, check_between, checked_range, given_ranges
from jaxopt_mo.problems.checks import whole_number

_NANONEWTONS = 1e6  # in a mN; with nm they give GPa
_DIAMOND = 1141 / (1 - 0.07**2)  # GPa, E / (1 - ν²)
_IN_CONTACT = 1e-3  # of the largest load
_LIMITS = {
    "modulus": (0, np.inf),
    "hardness": (0, np.inf),
    "exponent": (0, np.inf),
    "offset": (-np.inf, np.inf),
    "creep_modulus": (0, np.inf),
    "creep_time": (1e-4, 1e5),
    "poisson_ratio": (-1, 0.5 + 1e-9),
    "area_factor": (0, np.inf),
    "beta": (0, 2),
    "epsilon": (0, 2),
}

# ln(1 + t/τ) = ∫ exp(−sτ) (1 − exp(−st)) d ln s. Summed over these rates s in 1/s, that holds to 1e-6.
_SPACING = 0.65
_RATES = 1e-12 * np.exp(_SPACING * np.arange(64))


class _History(NamedTuple):
    """In nN: the load (p,), its largest value so far (p,), and the load (p, rates) lagging at each rate."""

    load: AnyArray
    peak: AnyArray
    lagging: AnyArray


def indentation_depth(
    time: ArrayLike,
    load: ArrayLike,
    modulus: Scalar,
    hardness: Scalar,
    *,
    poisson_ratio: Scalar,
    exponent: Scalar = 1.35,
    offset: Scalar = 0.0,
    creep_modulus: Scalar | None = None,
    creep_time: Scalar = 1.0,
    area_factor: Scalar = 24.5,
    beta: Scalar = 1.034,
    epsilon: Scalar = 0.75,
) -> Array:
    """The depth of a sharp diamond tip in a material that yields and creeps, under a given load.

    The contact is Oliver and Pharr's, through any cycles of loading, holding and unloading, with linear
    creep of the compliance ln(1 + t / creep_time) / creep_modulus. The parameters are numbers; use `vmap`
    for many. Differentiable; O(p) work.

    Args:
        time: the times (p,) in seconds.
        load: the load (p,) in mN.
        modulus: Young's modulus, in GPa.
        hardness: the hardness before any creep, in GPa.
        poisson_ratio: the material's.
        exponent: that of the unloading curve, on which the load is this power of the elastic depth.
        offset: by how many nm the depth reads too little, as it does with a blunt tip.
        creep_modulus: in GPa. Without one nothing creeps.
        creep_time: the time in seconds after which creep grows as a logarithm; used with a creep modulus.
        area_factor: the contact area over the squared contact depth. This default and the next two are a
            Berkovich tip's.
        beta: Oliver and Pharr's correction of the contact stiffness for the tip's shape.
        epsilon: their factor for the sinking of the surface around the contact.

    Returns:
        The depth (p,) in nm.
    """
    if not is_traced((time, load)):
        _check_loading(np.asarray(time, float), np.asarray(load, float))
    values = {"modulus": modulus, "hardness": hardness, "exponent": exponent, "offset": offset}
    values |= {"poisson_ratio": poisson_ratio, "area_factor": area_factor, "beta": beta, "epsilon": epsilon}
    values |= {} if creep_modulus is None else {"creep_modulus": creep_modulus, "creep_time": creep_time}
    _check_values(values)
    steps = jnp.diff(jnp.asarray(time)) if is_traced(time) else np.diff(np.asarray(time))
    return _depth(_history(steps, jnp.asarray(load)), **values)


def indentation(
    time: ArrayLike,
    load: ArrayLike,
    depth: ArrayLike,
    *,
    poisson_ratio: float,
    creep: bool = True,
    window: Range | None = None,
    points: int | None = 512,
    area_factor: float = 24.5,
    beta: float = 1.034,
    epsilon: float = 0.75,
    bounds: Mapping[str, Range] | None = None,
    objectives: Objectives = None,
) -> Calibration:
    """Fit modulus, hardness, exponent, offset, creep_modulus and creep_time of `indentation_depth`.

    The record may hold any cycles of loading and holding, and must unload at least once. The model gives no
    yield stress: that needs a finite-element program, which `Command` can run.

    Args:
        time: the times (p,) in seconds.
        load: the load (p,) in mN. Rows below a thousandth of the largest load are not compared.
        depth: the depth (p,) in nm. Rows with a NaN are not compared.
        poisson_ratio: the material's.
        creep: False leaves out creep and its two parameters. Use that for a material that hardly creeps, or
            the creep term will absorb other errors and shift the modulus.
        window: the times (from, to) to use, without the approach or a final hold that measures drift.
        points: a longer record is compared at this many evenly spread rows. None keeps them all.
        area_factor: the contact area over the squared contact depth. This default and the next two are a
            Berkovich tip's.
        beta: Oliver and Pharr's correction of the contact stiffness for the tip's shape.
        epsilon: their factor for the sinking of the surface around the contact.
        bounds: (lower, upper) by name, in place of the defaults. Equal bounds fix a parameter.
        objectives: the errors of the curve "depth"; by default its `RMS`.

    Example:
        ```python
        import jaxopt_mo as mo

        seconds, load, depth = [0, 5, 10, 15], [0, 1, 2, 0.5], [0, 240, 340, 305]  # made up
        problem = mo.calibration.indentation(seconds, load, depth, poisson_ratio=0.2, creep=False)
        print(problem.parameter_names, problem.predict([25, 0.9, 1.4, 0])["depth"].round())
        ```
    """
    fixed = {"poisson_ratio": poisson_ratio, "area_factor": area_factor, "beta": beta, "epsilon": epsilon}
    _check_values(fixed)
    loading, record = Curve(time, load, "load"), Curve(time, depth, "depth")
    rows = np.sort(measured_rows(loading, None if window is None else checked_range("window", window)))
    time, load, depth = loading.x[rows], loading.y[rows], record.y[rows]
    _check_loading(time, load)
    rows = np.flatnonzero((load > _IN_CONTACT * load.max()) & ~np.isnan(depth))
    _check_record(load[rows], depth[rows], area_factor)
    if points is not None and whole_number("points", points, 2) < len(rows):
        rows = rows[np.linspace(0, len(rows) - 1, points).round().astype(int)]

    reach = depth[rows].max() / 5
    ranges = {"modulus": (0.01, 1500.0), "hardness": (1e-3, 150.0), "exponent": (1.0, 2.5)}
    ranges |= {"offset": (-reach, reach)}
    ranges |= {"creep_modulus": (0.01, 1e5), "creep_time": (0.1, 100.0)} if creep else {}
    ranges |= given_ranges("indentation", bounds, {name: _LIMITS[name] for name in ranges})
    history = _History(*(part[rows] for part in in_float64(lambda: _history(np.diff(time), load))))
    return Calibration(
        _fitted_depth,
        curves=Curve(time[rows], depth[rows], "depth"),
        objectives=objectives,
        args=(history, {name: np.float64(value) for name, value in fixed.items()}),
        float64=True,
        **as_bounds(ranges, ranges.keys() - {"exponent", "offset"}),
    )


@jax.jit
def _history(steps: AnyArray, load: AnyArray) -> _History:
    """All that the depth needs of the loading. It is exact for a load that is straight between samples."""
    load = jnp.maximum(_NANONEWTONS * load, 1e-12)  # at zero, the depth has no derivative

    def follow(lagging: Array, sample: tuple[AnyArray, ...]) -> tuple[Array, Array]:
        step, before, after = sample
        decay = jnp.maximum(step * jnp.asarray(_RATES, load.dtype), 1e-30).astype(load.dtype)
        caught_up = -jnp.expm1(-decay)
        return (lagging + (before - lagging) * caught_up + (after - before) * (1 - caught_up / decay),) * 2

    at_rest = jnp.zeros(len(_RATES), load.dtype)
    lagging = lax.scan(follow, at_rest, (steps, load[:-1], load[1:]))[1]
    return _History(load, lax.cummax(load), jnp.vstack([at_rest, lagging]))


@jax.jit
def _depth(history: _History, **p: Scalar) -> Array:
    load, peak, lagging = history
    stiffness = 2 * p["beta"] / ((1 - p["poisson_ratio"] ** 2) / p["modulus"] + 1 / _DIAMOND)
    # While the load first rises, the depth is √load × compliance, and the contact radius a share of it.
    radius = 1 / jnp.sqrt(jnp.pi * p["hardness"])
    compliance = 1 / jnp.sqrt(p["area_factor"] * p["hardness"]) + p["epsilon"] / (stiffness * radius)
    share, squared = radius / compliance, peak * compliance**2
    if "creep_modulus" in p:
        weights = _SPACING * jnp.exp(-jnp.asarray(_RATES, load.dtype) * p["creep_time"]) / p["creep_modulus"]
        squared += lax.cummax(jnp.matmul(lagging, weights, precision="highest")) / share
    deepest = jnp.sqrt(squared)
    elastic = p["exponent"] * peak / (stiffness * share * deepest)
    return deepest - elastic * (1 - jnp.exp(jnp.log(load / peak) / p["exponent"])) - p["offset"]


def _fitted_depth(params: Mapping[str, Array], time: Array, args: tuple[_History, dict[str, Array]]) -> Array:
    return _depth(args[0], **params, **args[1])


def _check_values(values: Mapping[str, Scalar]) -> None:
    for name, value in values.items():
        check_between(name, value, *_LIMITS[name])


def _check_loading(time: np.ndarray, load: np.ndarray) -> None:
    check_times("the times", time)
    if load.shape != time.shape or not np.isfinite(load).all():
        raise ValueError(f"the load needs a finite value at each of the {len(time)} times")
    for row in np.flatnonzero(load < 0):
        raise ValueError(
            f"the load is negative, {load[row]:g} mN at {time[row]:g} s: keep only the times in contact"
        )


def _check_record(load: np.ndarray, depth: np.ndarray, area_factor: float) -> None:
    if len(load) == 0 or depth[load.argmax()] <= 0:
        raise ValueError("the load and the depth must be positive into the surface, and are not")
    pressure = _NANONEWTONS * load.max() / (area_factor * depth[load.argmax()] ** 2)
    if not 1e-4 < pressure < 1e3:
        raise ValueError(f"the record implies a hardness of {pressure:.2g} GPa: give it in mN and nm")
    if (load > 0.9 * np.maximum.accumulate(load)).all():
        raise ValueError("the record never unloads, so it cannot tell the modulus from the hardness")
