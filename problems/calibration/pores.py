"""How pores hold and conduct water. Arrays are (domains, places), and fluxes point downwards."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.kernels.typing import AnyArray, Scalar
from jaxopt_mo.problems.calibration.column import Boundary

_NEAR_SATURATION = 1e-3  # in α|h|. For n < 2 the conductivity would end in an infinite slope.


class Side(NamedTuple):
    """The pressure head and the conductivity on one side of a face."""

    head: Array
    k: Array


class Pores(NamedTuple):
    """(domains, 1) each, the matrix first. `capacity` is θs − θr; it and `ks` count by the whole volume."""

    capacity: Array
    alpha: Array
    n: Array
    ks: Array
    connectivity: Array

    def at(self, head: AnyArray) -> tuple[Array, Array]:
        """Van Genuchten's effective saturation, and Mualem's relative conductivity."""
        suction = jnp.maximum(-self.alpha * head, 1e-30)
        power = jnp.exp(self.n * jnp.log(suction))
        log_saturation = (1 / self.n - 1) * jnp.log(1 + power)
        saturation = jnp.exp(log_saturation)
        # This is suction^(n − 1), continued as a straight line near saturation.
        lower_power = suction * jnp.maximum(power, _NEAR_SATURATION**self.n)
        lower_power /= jnp.maximum(suction, _NEAR_SATURATION) ** 2
        return saturation, jnp.exp(self.connectivity * log_saturation) * (1 - saturation * lower_power) ** 2

    def flux(self, upper: Side, lower: Side, gap: Array) -> Array:
        """Darcy's law with the mean conductivity, but such that wetting a cell never draws more into it.

        Otherwise a step in a fine soil can have several solutions, between which Newton's method wanders.
        """
        drop, mean, fall = upper.head - lower.head, (upper.k + lower.k) / 2, upper.k - lower.k
        dry_drop = jnp.where(upper.head < 0, upper.head, 0) - jnp.where(lower.head < 0, lower.head, 0)
        capillary, pressed = mean * dry_drop / gap, self.ks * (drop - dry_drop) / gap
        wetter_above = capillary + pressed + upper.k - jnp.where(fall <= capillary, fall, capillary) / 2
        # Here gravity and the heads share one conductivity, so that water at rest stays so.
        at_table = (upper.head < 0) & (lower.head > 0)
        mean += (self.ks - mean) * jnp.where(at_table, lower.head, 0) / jnp.where(at_table, -drop, 1)
        wetter_below = jnp.minimum(mean * (1 + drop / gap), upper.k * (1 + drop / gap / 2))
        return jnp.where(drop >= 0, wetter_above, wetter_below)

    def through(self, end: Boundary, value: Scalar, cell: Side, gap: Array, *, is_top: bool) -> Array:
        """The flux (domains, 1) through an end with this present value, a `gap` away from its cell."""
        given = jnp.eye(len(self.n))[:, -1:] * value  # with two domains, all in the fractures
        if end.kind in ("flux", "free"):
            return given if end.kind == "flux" else cell.k
        held = jnp.full((1, 1), value if end.kind == "head" else 0.0)
        outside = Side(held, self.ks * self.at(held)[1])
        upper, lower = (outside, cell) if is_top else (cell, outside)
        if end.resistance is not None:
            conductance, drop = (upper.k + lower.k) / 2 / gap, upper.head - lower.head + gap
            in_plate = (conductance * drop).sum() / (1 / end.resistance + conductance.sum())
            return conductance * (drop - in_plate)
        flux = self.flux(upper, lower, gap)
        if end.kind == "head":
            return flux
        return jnp.minimum(flux, given) if end.kind == "rain" else jnp.maximum(flux, 0)
