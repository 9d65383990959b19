"""GRADE, with CERAF's radioactive zones."""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.box import BoundsRule, brought_inside, to_unit_box
from jaxopt_mo.algorithms.parts.comparing import best_first, best_of
from jaxopt_mo.algorithms.parts.memories import WithBest
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_flag, check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.draws import between, chance, indices
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.sorting import lexsort
from jaxopt_mo.kernels.typing import Key, Scalar

_IMPROVEMENT = 1e-6


class _Memory(WithBest):
    """Zones (Z, n) and (Z,) in the unit box; the members that they expel (N,); the record since the last."""

    centres: Array
    radii: Array
    declared: Array
    expelled: Array
    record: Population
    stalled: Array


class GRADE(BoundsRule, Algorithm):
    """A genetic algorithm with a differential operator, for one objective, which can escape local minima.

    When the best member stops improving, the CERAF strategy declares a "radioactive" zone around it. Points
    in a zone are replaced by random ones, which drives the search elsewhere. From Hrstka and Kučerová (2004),
    with the settings of Vitingerová, Evolutionary algorithms for multi-objective parameter estimation, table
    2.1.

    `state.x` holds the members and then the best point so far. For n variables, a generation takes two sorts
    and O(pop_size n zones) work.

    Args:
        pop_size: The number of points in the population. By default 10 n.
        radioactivity: The probability that a member mutates, by moving towards a random point.
        cross_limit: The limit CL of the crossover. A child is the better of two parents plus up to this
            multiple of their difference.
        ceraf: Whether to declare zones.
        quiet: How many generations may pass without improvement before a zone is declared.
        zone_radius: The half-axes RAD of a new zone, as a fraction of each variable's range.
        zone_radioactivity: The probability that a point in a zone is replaced.
        zone_decay: The factor by which a zone shrinks for each child that falls into it.
        zones: How many zones are remembered. After that, a new one replaces the oldest.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    pop_size: int | None = static(default=None)
    radioactivity: Scalar = 0.2
    cross_limit: Scalar = 1.0
    ceraf: bool = static(default=True)
    quiet: int = static(default=100)
    zone_radius: Scalar = 0.25
    zone_radioactivity: Scalar = 1.0
    zone_decay: Scalar = 0.995
    zones: int = static(default=32)

    single_objective: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 2, optional=True)
        for name in ("radioactivity", "zone_radius", "zone_radioactivity", "zone_decay"):
            check_rate(self, name)
        check_rate(self, "cross_limit", most=np.inf)
        check_size(self, "quiet", 1)
        check_size(self, "zones", 1)
        check_flag(self, "ceraf")

    def starts_taken(self, context: Context) -> int:
        return self.pop_size or 10 * len(context.lower)

    def init_memory(self, context: Context, key: Key) -> _Memory:
        first = context.first_population(key, self.starts_taken(context))
        centres = jnp.zeros((self.zones if self.ceraf else 0, first.x.shape[1]), first.x.dtype)
        zero = jnp.zeros((), np.int32)
        return _Memory(first.join(first[:1]), centres, centres[:, 0], zero, first.feasible, first[:1], zero)

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, None, _Memory]:
        first_key, second_key, scale_key, target_key, rate_key, zone_key, mutation_key = jax.random.split(
            key, 7
        )
        members, x = memory.members, memory.members.x
        size = len(x)

        def in_zones(x: Array) -> Array:
            offsets = to_unit_box(context, x)[:, None] - memory.centres[None]
            return (offsets**2).sum(2) < memory.radii[None] ** 2

        rows = indices(first_key, size, (size,))
        first, second = members[rows], members[(rows + 1 + indices(second_key, size - 1, (size,))) % size]
        better = jnp.where(first.beats(second)[:, None], first.x, second.x)
        children = better + between(scale_key, 0, self.cross_limit, (size, 1), x.dtype) * (first.x - second.x)
        children = brought_inside(self, children, better, context, key)

        radiated = chance(zone_key, self.zone_radioactivity, (2, size))
        expelled = in_zones(x).any(1) & radiated[0]
        mutates = chance(mutation_key, self.radioactivity, (size,))
        caught = in_zones(children) & (~expelled & ~mutates & radiated[1])[:, None]
        target = between(target_key, context.lower, context.upper, x.shape, x.dtype)
        mutants = x + jax.random.uniform(rate_key, (size, 1), x.dtype) * (target - x)
        # A radiated point goes the whole way. A part of it would leave the best ones in the same basin.
        children = jnp.where(mutates[:, None], mutants, children)
        children = jnp.where((expelled | caught.any(1))[:, None], target, children)
        radii = memory.radii * jnp.asarray(self.zone_decay, x.dtype) ** caught.sum(0, dtype=x.dtype)
        return jnp.where(context.step == 0, x, children), None, memory.replace(radii=radii, expelled=expelled)

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        expelled = memory.expelled & context.valid
        pool = batch.join(context.unevaluated(memory.members.x).where(expelled, memory.members))
        memory = memory.followed_by(pool[_reverse_tournaments(key, pool, len(batch.x))])
        return self._watch(memory, context) if self.ceraf else memory

    def _watch(self, memory: _Memory, context: Context) -> _Memory:
        """Count the generations without improvement, and declare a zone after too many."""
        leader = best_of(memory.members)
        handicapped = leader.replace(f=leader.f + _IMPROVEMENT * jnp.abs(leader.f))
        improved = handicapped.beats(memory.record)[0]
        stalled = jnp.where(improved, 0, memory.stalled + 1)
        stuck = stalled > self.quiet
        slot = stuck & (jnp.arange(self.zones, dtype=np.int32) == memory.declared % self.zones)
        # Old members inside the new zone leave in the next generation, so the record starts afresh.
        record = context.unevaluated(leader.x).where(stuck, leader.where(improved, memory.record))
        return memory.replace(
            centres=jnp.where(slot[:, None], to_unit_box(context, leader.x), memory.centres),
            radii=jnp.where(slot, jnp.asarray(self.zone_radius, memory.radii.dtype), memory.radii),
            declared=memory.declared + stuck.astype(np.int32),
            record=record,
            stalled=jnp.where(stuck, 0, stalled),
        )


def _reverse_tournaments(key: Key, pool: Population, keep: int) -> Array:
    """The rows that are left after the worse of two random rows has been removed again and again.

    In a large pool, the row with a share u of better rows outlasts a time t with probability (1 + u t)⁻².
    Drawing those lifetimes takes one sort in place of a loop. The best row stays, and failed rows go first.
    """
    order = best_first(pool)
    draw = 1 - jax.random.uniform(key, order.shape, np.float32)
    hazard = jnp.arange(len(order), dtype=np.float32) / jnp.maximum(draw**-0.5 - 1, 1e-9)
    return order[lexsort([jnp.where(jnp.isfinite(pool.violation[order]), hazard, jnp.inf)])[:keep]]
