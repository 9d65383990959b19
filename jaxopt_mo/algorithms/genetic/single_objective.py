"""The real-coded genetic algorithm."""

import dataclasses
from typing import ClassVar

from jax import Array

from jaxopt_mo.algorithms.parts.box import check_bounds_rule
from jaxopt_mo.algorithms.parts.comparing import best_first
from jaxopt_mo.algorithms.parts.evolution import Evolution, Preset, evolution_of
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.operators.fields import check_operator_rates, operator_field
from jaxopt_mo.operators.interfaces import Crossover, Mutation, Sampling


class GA(Preset):
    """A genetic algorithm on real numbers, for one objective. `NSGA2` is its counterpart for several.

    Parents are chosen by tournaments of two, and the best of parents and children survive. The size and the
    rates are those of Naranjo-Pérez et al., Finite-element-model updating using a hybrid UKF-HS algorithm,
    section 4.4. A generation takes `pop_size` evaluations and one sort.

    Args:
        pop_size: The number of points in the population, at least 2.
        crossover_prob: The probability that a pair of parents is crossed.
        crossover_eta: The distribution index of simulated binary crossover. A larger one keeps children
            nearer to their parents.
        mutation_prob: The probability that a variable mutates. By default 0.4 / n, for n variables.
        mutation_eta: The distribution index of polynomial mutation. A larger one makes smaller moves.
        crossover: "sbx", "uniform" or "genewise", which use the rates given here, or an
            `operators.Crossover`, which brings its own.
        mutation: "polynomial", which uses the rates given here, or an `operators.Mutation`, which brings its
            own.
        sampling: How the first population is drawn. "latin_hypercube", "uniform" or an `operators.Sampling`.
        at_bounds: What becomes of a real variable that steps outside its bounds, as for `NSGA2`. The default
            is "clip" without constraints. With constraints it is "random", which gives the short steps that a
            thin feasible region near a bound needs.
    """

    pop_size: int = static(default=20)
    crossover_prob: Scalar | None = 0.8
    crossover_eta: Scalar | None = 2.0
    mutation_prob: Scalar | None = None
    mutation_eta: Scalar | None = 20.0
    _: dataclasses.KW_ONLY
    crossover: Crossover | str = operator_field("sbx")
    mutation: Mutation | str = operator_field("polynomial")
    sampling: Sampling | str = operator_field("latin_hypercube")
    at_bounds: str | None = static(default=None)

    single_objective: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_size(self, "pop_size", 2)
        check_operator_rates(self)
        if self.at_bounds is not None:
            check_bounds_rule(self, self.at_bounds)

    def evolution(self, context: Context) -> Evolution:
        prob = 0.4 / len(context.lower) if self.mutation_prob is None else self.mutation_prob
        rule = self.at_bounds or ("random" if context.has_constraints else "clip")
        return evolution_of(self.replace(mutation_prob=prob, at_bounds=rule), survival=_fittest)


def _fittest(key: Key, pool: Population, keep: int, context: Context) -> Array:
    return best_first(pool)[:keep]
