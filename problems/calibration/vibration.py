"""Damped oscillators in parallel, driven by a measured force."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.kernels.filtering import linear_filter
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike, Scalar
from jaxopt_mo.problems.calibration.curve import Curve
from jaxopt_mo.problems.calibration.errors import Objectives
from jaxopt_mo.problems.calibration.objectives import RMS, PeakError
from jaxopt_mo.problems.calibration.problem import Calibration
from jaxopt_mo.problems.calibration.ranges import Range, as_bounds, checked_range
from jaxopt_mo.problems.wording import listing

Quantity = Literal["displacement", "velocity", "acceleration"]
_QUANTITIES = ("displacement", "velocity", "acceleration")
_PARAMETERS = ("frequency", "damping", "gain")


@functools.partial(jax.jit, static_argnames="quantity")
def oscillator_response(
    force: AnyArray,
    step: Scalar,
    frequency: Scalar,
    damping: Scalar,
    gain: Scalar,
    *,
    quantity: Quantity = "velocity",
) -> Array:
    """The summed response of k damped oscillators that are at rest before a force acts on them.

    Each obeys q'' + 2 D ω q' + ω² q = gain × force. It is computed as a filter of second order with the poles
    of Hofmeister et al., Multi-Objective Global Pattern Search, eq. 8–9, whose impulse response is the
    oscillator's own. Differentiable; O(k T) work; see `kernels.linear_filter` for the path on accelerators.

    Args:
        force: the force's samples (T,).
        step: the seconds between two samples.
        frequency: the natural frequencies (k,) in Hz.
        damping: the damping ratios D (k,), below 1.
        gain: the inverses (k,) of the modal masses.
        quantity: whether the response is the "displacement", the "velocity" or the "acceleration".

    Returns:
        The response (T,).
    """
    frequency, damping, gain = jnp.broadcast_arrays(*map(jnp.atleast_1d, (frequency, damping, gain)))
    omega = 2 * jnp.pi * frequency
    decay, ringing = damping * omega, omega * jnp.sqrt(1 - damping**2)
    # The impulse response is exp(-decay t) (cosine cos(ringing t) + sine sin(ringing t)).
    cosine, sine = jnp.zeros_like(omega), 1 / ringing
    for _ in range(_derivatives(quantity)):
        cosine, sine = ringing * sine - decay * cosine, -ringing * cosine - decay * sine
    radius, angle = jnp.exp(-decay * step), ringing * step
    a = jnp.stack([jnp.ones_like(radius), -2 * radius * jnp.cos(angle), radius**2], 1)
    # The trapezoidal rule halves the first sample. An acceleration also follows the force at once.
    b = step * jnp.stack([cosine / 2, sine * radius * jnp.sin(angle), -cosine * radius**2 / 2], 1)
    b = b + a if quantity == "acceleration" else b
    return linear_filter(gain[:, None] * b, a, force).sum(0)


def oscillators(
    time: ArrayLike,
    force: ArrayLike,
    response: ArrayLike,
    *,
    frequencies: Sequence[Range],
    damping: Range | Sequence[Range] = (1e-4, 0.2),
    gain: Range | Sequence[Range] | None = None,
    quantity: Quantity = "velocity",
    remove_offsets: bool = False,
    objectives: Objectives = None,
) -> Calibration:
    """Fit frequency_1, damping_1, gain_1, frequency_2, ... of `oscillator_response` to a measured response.

    Args:
        time: the times (T,) in seconds, at even steps.
        force: the measured force (T,).
        response: the measured response (T,).
        frequencies: bounds in Hz, one pair for each oscillator. Keep them apart, or the oscillators can swap
            places.
        damping: bounds on the damping ratio, one pair for all oscillators or one for each.
        gain: bounds on the gain, given in the same way. By default a gain has either sign, and may be twice
            what would explain the response's peak alone.
        quantity: whether the response is a "displacement", a "velocity" or an "acceleration".
        remove_offsets: subtract each record's median, for sensors whose zero is off.
        objectives: the errors of the curve "response"; by default its `RMS` and its `PeakError`.

    Example:
        ```python
        import jaxopt_mo as mo
        import numpy as np

        time = np.arange(200) / 200
        force, velocity = 1.0 * (time == 0.05), np.exp(-2 * time) * np.cos(75 * time)  # made up
        problem = mo.calibration.oscillators(time, force, velocity, frequencies=[(8, 16)], gain=(10, 1000))
        print(problem.parameter_names, problem.objective_names)
        ```
    """
    _derivatives(quantity)
    curve, force = Curve(time, response, "response"), np.array(force, float)
    if force.shape != curve.x.shape or not np.isfinite(force).all():
        raise ValueError(f"the force needs a finite value at each of the response's {len(curve.x)} times")
    if remove_offsets:
        curve, force = curve.replace(y=curve.y - np.nanmedian(curve.y)), force - np.median(force)
    if not force[:-1].any():
        raise ValueError("the force is zero throughout, so there is no response to fit")
    step = _even_step(curve.x)
    if np.ndim(frequencies) != 2 or len(frequencies) == 0:
        raise ValueError(f"frequencies needs (lower, upper) in Hz for each oscillator, not {frequencies!r}")
    count = len(frequencies)
    bands = _ranges("frequency", frequencies, count, 0, np.inf)
    if (highest := max(high for _, high in bands)) > 0.5 / step * (1 + 1e-3):
        raise ValueError(
            f"a record sampled at {1 / step:g} Hz cannot show {highest:g} Hz, only up to half that rate"
        )
    dampings = _ranges("damping", damping, count, 0, 1)
    if gain is None:
        peak = np.nanmax(np.abs(curve.y))
        gain = [_gain_range(force, step, *own, quantity, peak) for own in zip(bands, dampings, strict=True)]
    rows = zip(bands, dampings, _ranges("gain", gain, count, -np.inf, np.inf), strict=True)
    ranges = {
        f"{name}_{k}": own
        for k, row in enumerate(rows, 1)
        for name, own in zip(_PARAMETERS, row, strict=True)
    }
    return Calibration(
        _Response(quantity),
        curves=curve,
        objectives=(RMS(), PeakError()) if objectives is None else objectives,
        args=(force, step),
        float64=True,
        **as_bounds(ranges, [name for name, (low, _) in ranges.items() if low > 0]),
    )


@dataclasses.dataclass(frozen=True)
class _Response:
    quantity: Quantity

    def __call__(self, params: Mapping[str, Array], time: Array, args: tuple[AnyArray, Scalar]) -> Array:
        force, step = (jnp.asarray(value, time.dtype) for value in args)
        values = jnp.stack(list(params.values())).reshape(-1, len(_PARAMETERS))
        return oscillator_response(force, step, *values.T, quantity=self.quantity)


def _derivatives(quantity: Quantity) -> int:
    if quantity not in _QUANTITIES:
        raise ValueError(f"quantity must be one of {listing(_QUANTITIES)}, not {quantity!r}")
    return _QUANTITIES.index(quantity)


def _even_step(time: np.ndarray) -> np.float64:
    step = (time[-1] - time[0]) / (len(time) - 1)
    # Exported times are rounded, so each may be off by a part of a step; a lost sample is off by a whole one.
    uneven = np.abs(np.diff(time) - step) >= 0.5 * step
    uneven = (
        uneven if uneven.any() else np.abs(time - time[0] - step * np.arange(len(time)))[1:] >= 0.5 * step
    )
    if uneven.any():
        raise ValueError(f"the times must rise in even steps, but do not after {time[uneven.argmax()]:g} s")
    return step


def _ranges(name: str, given: Range | Sequence[Range], count: int, least: float, most: float) -> list[Range]:
    table = np.array(given, object)
    pairs = table.tolist() if table.ndim == 2 else [table.tolist()] * count
    if len(pairs) != count:
        raise ValueError(f"{name} has {len(pairs)} pairs of bounds for {count} oscillators")
    return [checked_range(f"{name}_{k}", pair, least, most) for k, pair in enumerate(pairs, 1)]


def _gain_range(
    force: np.ndarray, step: float, band: Range, damping: Range, quantity: Quantity, peak: float
) -> Range:
    with jax.enable_x64():
        responses = [
            np.abs(oscillator_response(force, step, frequency, damping[1], 1.0, quantity=quantity)).max()
            for frequency in np.geomspace(band[0], min(band[1], 0.4 / step), 5)
        ]
    most = float(f"{2 * peak / min(responses):.3g}")
    return -most, most
