"""The stresses that coiling leaves in a steel strip, and the spool and the tensions that keep it flat."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.precision import in_float64
from jaxopt_mo.kernels.scans import running_sum
from jaxopt_mo.kernels.typing import AnyArray, Scalar
from jaxopt_mo.problems.problem import Handling, Problem

# Lengths are in mm and stresses in MPa. The source states the first two lines, and the rest is our choice.
_WRAPS, _BORE, _SPOOL = 220, 300.0, 330.0
_LEAST_TENSION, _MOST_TENSION, _RAMP, _HARMLESS = 25.0, 50.0, 2.0, 20.0
_MODULUS, _POISSON, _THICKNESS, _STRIP_CROWN = 210e3, 0.3, 1.0, 0.002
_ACROSS = (np.arange(21) + 0.5) / 21  # the slices' middles, from the strip's centre line to its edge


def strip_coiling(repair: bool = True, handling: Handling = "feasibility", penalty: float = 1e3) -> Problem:
    """Minimise the hoop compression in a coil of steel strip, which would buckle the strip.

    The 222 variables are the height (mm) and the exponent of the spool's crown, and the tension (MPa) of
    each of 220 wraps. The objective is the volume of compression beyond 20 MPa plus the peak compression,
    each as a share of that on a plain spool at 50 MPa (Pholdee, Surrogate assisted meta-heuristics for
    engineering optimisation, eq. 2.1). The source gives no stress model, so a model of thick elastic rings
    stands in for it, and the objective's values cannot be compared with the published ones.

    Args:
        repair: clip each tension to within the permitted 2 MPa of the one before. Otherwise that limit is
            left to 219 constraints, which no random design meets.
        handling: how infeasible designs are ranked; see `Problem`.
        penalty: the factor on the violation, with `handling="penalty"`.
    """
    if not isinstance(repair, bool):
        raise TypeError(f"repair must be True or False, not {repair!r}")
    return Problem(
        _compression,
        np.r_[0, 0, np.full(_WRAPS, _LEAST_TENSION)],
        np.r_[4, 4, np.full(_WRAPS, _MOST_TENSION)],
        _excess_ramp,
        _original_design(),
        repair=_within_ramp if repair else None,
        handling=handling,
        penalty=penalty,
        float64=True,
    )


@jax.jit
def hoop_stress(
    height: Scalar, exponent: Scalar, tension: AnyArray, strip_crown: Scalar = _STRIP_CROWN
) -> Array:
    """The hoop stress (wraps, slices) in the finished coil, for the mean tension (wraps,) of each wrap.

    Each slice across the width is a thick elastic ring on which every new wrap presses (Lamé's solution).
    The slices interact only through the wrap's tension, which gathers where the coil is thickest.
    """
    thickness = _THICKNESS - strip_crown * _ACROSS**2

    def wind(coil: tuple[Array, Array], mean: Array) -> tuple[tuple[Array, Array], tuple[Array, ...]]:
        radius, displacement = coil
        stress = _wrap_stress(radius + displacement, mean)
        pressure, wall = stress * thickness / radius, radius**2 - _BORE**2
        displacement -= pressure * radius / _MODULUS * ((radius**2 + _BORE**2) / wall - _POISSON)
        squeeze = pressure * radius**2 / wall
        return (radius + thickness, displacement), (stress, squeeze, radius + thickness / 2)

    spool = jnp.asarray(_SPOOL - height * _ACROSS**exponent)
    stress, squeeze, radius = lax.scan(wind, (spool, jnp.zeros_like(spool)), jnp.asarray(tension))[1]
    so_far = running_sum(squeeze)
    by_later_wraps = so_far[-1:] - so_far
    return stress - (1 + _BORE**2 / radius**2) * by_later_wraps


def _wrap_stress(surface: Array, mean: Array) -> Array:
    """A wrap's stress (slices,) on a surface of these radii. It is slack where it does not touch."""
    # Each row supposes that the wrap touches down to one slice. The true row gives the longest wrap.
    touched = sum(jnp.where(radius >= surface, radius, 0) for radius in surface)
    count = sum(jnp.where(radius >= surface, 1.0, 0) for radius in surface)
    unstretched = touched / (count + len(surface) * mean / _MODULUS)
    return _MODULUS * jnp.maximum(surface / unstretched.max() - 1, 0)


def _volume_and_peak(x: AnyArray) -> Array:
    compression = -hoop_stress(x[0], x[1], x[2:])
    return jnp.stack([jnp.maximum(compression - _HARMLESS, 0).mean(1).sum(), compression.max()])


@functools.cache
def _original_design() -> AnyArray:
    return in_float64(lambda: jax.jit(_volume_and_peak)(np.r_[0, 1, np.full(_WRAPS, _MOST_TENSION)]))


def _compression(x: Array, original: Array) -> Array:
    return (_volume_and_peak(x) / original).sum()


def _excess_ramp(x: Array, original: Array) -> Array:
    return jnp.abs(jnp.diff(x[2:])) - _RAMP


def _within_ramp(x: Array, original: Array) -> Array:
    def follow(before: Array, wanted: Array) -> tuple[Array, Array]:
        ramp = _RAMP - 1e-12  # so that rounding leaves the constraint met
        return (wanted.clip(before - ramp, before + ramp),) * 2

    return jnp.concatenate([x[:3], lax.scan(follow, x[2], x[3:])[1]])
