"""MOEA/D."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.algorithms.directed.frame import Frame
from jaxopt_mo.algorithms.directed.settings import (
    DirectedSettings,
    given_count,
    unit_directions,
)
from jaxopt_mo.algorithms.parts.evolution import evolution_of
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.directions import nearest_neighbours
from jaxopt_mo.kernels.draws import chance, indices
from jaxopt_mo.kernels.niching import first_in_niche, niches_of, penalised_distance
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.ranking import pareto_rank
from jaxopt_mo.kernels.sorting import take
from jaxopt_mo.kernels.typing import Key, Scalar

_PENALTY = 5.0
_MOST_REPLACED = 5  # by one child, or its genes would take over before the best basin is found
_LEAST_SHARE = 1e-4  # of an objective in a direction, so that Tchebycheff's distance ignores none


class _Memory(Node):
    """A member for each unit direction (N, m), and the rows (N, T) of those nearest it, its own first."""

    population: Population
    frame: Frame
    directions: Array
    neighbours: Array


class MOEAD(DirectedSettings, Algorithm):
    """MOEA/D, which divides a front into one scalar problem for each direction (Zhang and Li, 2007).

    Reference directions are rays from the ideal point, where every objective has its best value. Each has one
    member, which usually mates with that of a neighbouring direction. Unlike in the paper, a whole generation
    is made at once. A child competes for the direction nearest to it, and for the next four if it dominates
    their members.

    `state.x` has one row for each direction, in their order. For N points and m objectives, a generation
    takes N evaluations and O(m N²) work, in O(m N neighbours) memory.

    Args:
        pop_size: The number of points, which must equal that of the directions. By default that number, or
            100 if no directions are given.
        directions: How many evenly spread `kernels.reference_directions` to use, or your own (R, m), none
            negative. Changing them compiles a new program.
        normalize: Whether to divide each objective by its range over the front, so that the direction (1, 1)
            leads to the front's middle whatever the units. The axes are then added to your directions if they
            are missing, because they find that range. If False, directions are in the objectives' own units.
        neighbours: How many of the nearest directions form a direction's neighbourhood, itself included.
        neighbour_prob: The probability that a member's mate comes from its neighbourhood, and not from the
            whole population.
        decomposition: The scalar problem. "tchebycheff" minimises the largest weighted objective. "pbi", the
            penalty-based boundary intersection, minimises the distance along the direction plus a penalty on
            the distance from it. The default is "tchebycheff" for two objectives, and "pbi" for more or if
            `penalty` is given.
        penalty: The factor on the distance from the direction in "pbi". By default 5.
        crossover_prob: The probability that a pair of parents is crossed.
        crossover_eta: The distribution index of simulated binary crossover. A larger one keeps children
            nearer to their parents.
        mutation_prob: The probability that a variable mutates. By default 1 / n, for n variables.
        mutation_eta: The distribution index of polynomial mutation. A larger one makes smaller moves.
        crossover: "sbx", "uniform" or "genewise", which use the rates given here, or an
            `operators.Crossover`, which brings its own.
        mutation: "polynomial", which uses the rates given here, or an `operators.Mutation`, which brings its
            own.
        sampling: How the first population is drawn. "latin_hypercube", "uniform" or an `operators.Sampling`.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    _: dataclasses.KW_ONLY
    neighbours: int = static(default=20)
    neighbour_prob: Scalar = 0.6
    decomposition: str | None = static(default=None)
    penalty: Scalar | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "neighbours", 2)
        check_rate(self, "neighbour_prob")
        check_rate(self, "penalty", most=math.inf, optional=True)
        if self.decomposition not in (None, "pbi", "tchebycheff"):
            raise ValueError(
                f"MOEAD: decomposition must be 'pbi' or 'tchebycheff', not {self.decomposition!r}"
            )
        if self.decomposition == "tchebycheff" and self.penalty is not None:
            raise ValueError("MOEAD: penalty would be ignored: it belongs to the decomposition 'pbi'")
        if (count := given_count(self)) not in (None, self.pop_size):
            raise ValueError(
                f"MOEAD: pop_size must be the number of directions, which is {count} with any axes that "
                f"normalize adds, not {self.pop_size}"
            )

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> _Memory:
        directions = unit_directions(self, context.n_obj, most=self.pop_size)
        on_simplex = directions / directions.sum(1, keepdims=True)
        places = on_simplex if context.n_obj > 1 else np.arange(self.pop_size)[:, None]
        return _Memory(
            evolution_of(self).first_population(context, key),
            Frame.blank(context, normalize=self.normalize),
            jnp.asarray(directions, context.lower.dtype),
            jnp.asarray(nearest_neighbours(places, min(self.neighbours, self.pop_size))[1]),
        )

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, None, _Memory]:
        def with_a_neighbour(key: Key, population: Population, pairs: int) -> Array:
            near_key, far_key, choice_key = jax.random.split(key, 3)
            own = lax.iota(np.int32, pairs)
            near = memory.neighbours[own, 1 + indices(near_key, memory.neighbours.shape[1] - 1, own.shape)]
            far = indices(far_key, pairs, own.shape)
            return jnp.stack([own, jnp.where(chance(choice_key, self.neighbour_prob, own.shape), near, far)])

        # Each member is the first parent of a pair, of whose two children the first is used.
        evolution = evolution_of(self, 2 * self.pop_size).replace(mating=with_a_neighbour)
        children = evolution.children(memory.population, context, key)[: self.pop_size]
        return jnp.where(context.step == 0, memory.population.x, children), None, memory

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        frame = memory.frame.having_seen(batch)
        rows = self._successors(memory, batch, frame.normalized(batch.join(memory.population)))
        rows = jnp.where(context.step == 0, lax.iota(np.int32, self.pop_size), rows)
        population = batch.pick(memory.population, rows)
        front = pareto_rank(population.f, population.violation, enough=1) == 0
        return memory.replace(population=population, frame=frame.fitted_to(population, front))

    def _successors(self, memory: _Memory, batch: Population, z: Array) -> Array:
        """For each direction, the row of the children and members (2 N, m) that holds it next."""
        size, directions, members = self.pop_size, memory.directions, memory.population
        own, (child_z, member_z) = lax.iota(np.int32, size), jnp.split(z, 2)
        # An infeasible point may have no objectives, so it stays with the direction that made it.
        allowed = jnp.concatenate([batch.violation, members.violation]) == 0
        home, member_home = jnp.split(
            jnp.where(allowed, niches_of(z, directions, allowed), jnp.tile(own, 2)), 2
        )
        leads = first_in_niche(home, size, [batch.violation, self._distance(child_z, take(directions, home))])
        rows = take(
            own.at[jnp.where(leads, home, size)].set(own, mode="drop"), memory.neighbours[:, :_MOST_REPLACED]
        )

        rivals, holder = batch[rows], members[own[:, None]]
        distance = self._distance(take(child_z, rows), directions[:, None])
        to_beat = jnp.where(member_home == own, self._distance(member_z, directions), jnp.inf)
        may_compete = rivals.beats(holder) | ((take(home, rows) == own[:, None]) & ~holder.beats(rivals))
        wins = may_compete & ((rivals.violation < holder.violation) | (distance <= to_beat[:, None]))
        wins &= rivals.violation == jnp.where(wins, rivals.violation, jnp.inf).min(1, keepdims=True)
        return jnp.where(wins.any(1), rows[own, jnp.where(wins, distance, jnp.inf).argmin(1)], size + own)

    def _distance(self, z: Array, directions: Array) -> Array:
        by_default = "tchebycheff" if z.shape[-1] <= 2 and self.penalty is None else "pbi"
        if (self.decomposition or by_default) == "tchebycheff":
            return (z / jnp.maximum(directions, _LEAST_SHARE)).max(-1)
        return penalised_distance(z, directions, _PENALTY if self.penalty is None else self.penalty)
