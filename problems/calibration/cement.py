"""The affinity model of cement hydration."""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.kernels.scans import running_sum
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike, Scalar
from jaxopt_mo.problems.calibration.curve import Curve, measured_rows
from jaxopt_mo.problems.calibration.errors import Objectives
from jaxopt_mo.problems.calibration.problem import Calibration
from jaxopt_mo.problems.calibration.ranges import Range, as_bounds, given_ranges
from jaxopt_mo.problems.checks import whole_number

_GAS_CONSTANT, _ZERO_CELSIUS, _HOUR = 8.314, 273.15, 3600.0
_INTERVALS = 384
_LAST_LOGIT = 16.0  # here the degree of hydration is within 1e-7 of its end


def hydration_heat(
    time: ArrayLike,
    b1: Scalar,
    b2: Scalar,
    eta: Scalar,
    *,
    potential_heat: Scalar = 500.0,
    ultimate_degree: Scalar = 0.9,
    temperature: Scalar = 20.0,
    activation_energy: Scalar = 38_300.0,
) -> Array:
    """The heat that cement has released at a constant temperature, by the affinity model.

    The degree of hydration α starts at zero, and grows by
    dα/dt = b1 (b2/α∞ + α) (α∞ − α) exp(−eta α/α∞) exp(−Ea/RT) (Vitingerová, Evolutionary algorithms for
    multi-objective parameter estimation, eq. 6.1–6.2). The parameters are numbers; use `vmap` for many.
    Differentiable; O(p) work and no loop over time.

    Args:
        time: the times (p,) in seconds since the reaction started.
        b1: the rate of the reaction, in 1/h.
        b2: the term that starts the reaction while α is zero.
        eta: how strongly the hydrates that have formed slow it.
        potential_heat: the heat of complete hydration, usually in J/g.
        ultimate_degree: α∞, the degree of hydration at which the reaction ends.
        temperature: in °C.
        activation_energy: Ea, in J/mol.

    Returns:
        The heat (p,), in the unit of `potential_heat`.
    """
    time = jnp.asarray(time) * 1.0
    rate = b1 / _HOUR * jnp.exp(-activation_energy / (_GAS_CONSTANT * (temperature + _ZERO_CELSIUS)))
    seed = b2 / ultimate_degree**2

    # With s = α/α∞ and u = log((seed + s) / (1 - s)), the equation is dτ/du = exp(eta s(u)) in a scaled
    # time τ. That is a smooth integral however stiff the equation is, and it is inverted by interpolation.
    def share(u: Array) -> AnyArray:
        return (1 + seed) * jax.nn.sigmoid(u) - seed

    first = jnp.log(seed)
    width = (_LAST_LOGIT - first) / _INTERVALS
    slowness = jnp.exp(eta * share(first + width * jnp.arange(2 * _INTERVALS + 1, dtype=time.dtype) / 2))
    ends, middles = slowness[::2], slowness[1::2]
    lengths = width * (ends[:-1] + 4 * middles + ends[1:]) / 6
    starts = running_sum(lengths) - lengths

    tau = rate * ultimate_degree * (1 + seed) * jnp.maximum(time, 0)
    cell = (jnp.searchsorted(starts, tau, side="right", method="scan_unrolled") - 1).clip(0)
    z, length = jnp.minimum((tau - starts[cell]) / lengths[cell], 1), lengths[cell] / width
    cubic = z * z * (3 - 2 * z) + length * z * (1 - z) * ((1 - z) / ends[cell] - z / ends[cell + 1])
    u = first + width * (cell.astype(time.dtype) + cubic)
    return jnp.multiply(potential_heat * ultimate_degree, jnp.where(time <= 0, 0, share(u)))


def hydration(
    time: ArrayLike,
    heat: ArrayLike,
    *,
    start: float = 0.0,
    points: int | None = 256,
    potential_heat: float = 500.0,
    ultimate_degree: float = 0.9,
    temperature: float = 20.0,
    activation_energy: float = 38_300.0,
    bounds: Mapping[str, Range] | None = None,
    objectives: Objectives = None,
) -> Calibration:
    """Fit b1, b2 and eta of `hydration_heat` to an isothermal calorimeter's record.

    Args:
        time: the times (p,) in seconds.
        heat: the heat (p,) released so far, in J/g. NaN values are left out.
        start: the time at which the reaction starts. Earlier points are left out.
        points: a longer record is compared at this many evenly spaced times, so that densely logged hours
            count no more than others. None keeps the record's own times.
        potential_heat: the heat of complete hydration, in J/g.
        ultimate_degree: the degree of hydration at which the reaction ends.
        temperature: the calorimeter's, in °C.
        activation_energy: in J/mol.
        bounds: (lower, upper) by name, in place of the defaults. Bounds for potential_heat or
            ultimate_degree make those parameters too.
        objectives: the errors of the curve "heat", in the record's time; by default its `RMS`.

    Example:
        ```python
        import jaxopt_mo as mo

        seconds, heat = [21_600, 43_200, 86_400, 172_800], [35, 110, 195, 260]  # made up
        problem = mo.calibration.hydration(seconds, heat)
        print(problem.parameter_names, problem.predict([3e6, 5e-3, 6])["heat"].round())
        ```
    """
    fixed = {"potential_heat": potential_heat, "ultimate_degree": ultimate_degree}
    for name, value, least, most in (
        ("potential_heat", potential_heat, 1e-9, np.inf),
        ("ultimate_degree", ultimate_degree, 0.01, 1),
        ("temperature, in °C,", temperature, -30, 200),
        ("activation_energy, in J/mol,", activation_energy or 1e3, 1e3, 15e4),
    ):
        if not least <= value <= most:
            raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value:g}")
    arrhenius = np.exp(activation_energy / (_GAS_CONSTANT * (temperature + _ZERO_CELSIUS)))
    ranges = {"b1": (0.02 * arrhenius, 20 * arrhenius), "b2": (1e-6, 0.1), "eta": (1.0, 12.0)}
    limits = {
        "b1": (0, np.inf),
        "b2": (0, 10),
        "eta": (-1e-9, 30),
        "potential_heat": (0, np.inf),
        "ultimate_degree": (0, 1 + 1e-9),
    }
    ranges |= given_ranges("hydration", bounds, limits)

    record = Curve(time, heat, "heat")
    rows = measured_rows(record, (start, np.inf))
    x, y = record.x[rows], record.y[rows]
    most = np.prod([ranges.get(name, (value,))[-1] for name, value in fixed.items()])
    if not most / 100 < y.max() < most * 10:
        raise ValueError(
            f"the heat reaches {y.max():g} and the model's {most:g}: give it in J/g, as potential_heat"
        )
    if x[-1] - start < _HOUR:
        raise ValueError(
            f"the record lasts {x[-1] - start:g} s, too short for hydration: give the time in seconds"
        )
    if points is not None and whole_number("points", points, 2) < len(x):
        even = np.linspace(x[0], x[-1], points)
        x, y = even, np.interp(even, x, y)
    fixed |= {"start": start, "temperature": temperature, "activation_energy": activation_energy}
    args = {name: np.float64(value) for name, value in fixed.items() if name not in ranges}
    box = as_bounds(ranges, ("b1", "b2"))
    return Calibration(
        _heat, curves=Curve(x, y, "heat"), objectives=objectives, args=args, float64=True, **box
    )


def _heat(params: Mapping[str, Array], time: Array, fixed: Mapping[str, Scalar]) -> Array:
    values = {name: jnp.asarray(value, time.dtype) for name, value in {**fixed, **params}.items()}
    return hydration_heat(time - values.pop("start"), **values)
