"""Which parameters each objective responds to."""

import dataclasses
import functools
from typing import Literal

import jax
import numpy as np

from jaxopt_mo.kernels.sampling import latin_hypercube
from jaxopt_mo.problems.calibration.problem import variable_names
from jaxopt_mo.problems.calling import precision_for
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.space import Space


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Screening:
    """The outcome of `screen`. It prints as a table.

    Attributes:
        parameters: the parameters' names (n,).
        objectives: the objectives' names (m,).
        correlation: (n, m), from -1 to 1; zero for a parameter or an objective that is constant.
        x: the samples (k, n) that were feasible and did not fail.
        f: their objectives (k, m).
    """

    parameters: tuple[str, ...]
    objectives: tuple[str, ...]
    correlation: np.ndarray
    x: np.ndarray
    f: np.ndarray

    def __repr__(self) -> str:
        rows = [["", *self.objectives]]
        rows += [
            [name, *(f"{c:.2f}" for c in row)]
            for name, row in zip(self.parameters, self.correlation, strict=True)
        ]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        return "\n".join(
            "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
        )


def screen(
    problem: Problem, samples: int = 100, *, method: Literal["pearson", "spearman"] = "pearson", seed: int = 0
) -> Screening:
    """Correlate each parameter with each objective over a Latin hypercube sample of the bounds.

    A strong correlation promises that the objective determines the parameter (Vitingerová, Evolutionary
    algorithms for multi-objective parameter estimation, eq. 6.4). A weak one proves little: an error that
    grows on both sides of the range's middle has none. A log-scaled parameter is taken by its logarithm.

    Args:
        problem: any problem.
        samples: how many points to evaluate.
        method: "pearson" correlates the values, and "spearman" their ranks.
        seed: the seed of the sample.
    """
    if method not in ("pearson", "spearman"):
        raise ValueError(f"method must be 'pearson' or 'spearman', not {method!r}")
    samples = whole_number("samples", samples, 3)
    with precision_for(problem):
        sample_key, model_key = jax.random.split(jax.random.key(seed))
        points = _sample(problem.space, sample_key, samples)
        evaluation = problem.evaluate(points, key=model_key)
    x, f = np.asarray(points, float), np.asarray(evaluation.f, float)
    usable = np.isfinite(f).all(1) & (np.asarray(evaluation.violation) <= 0)
    if usable.sum() < 3:
        raise ValueError(f"only {usable.sum()} of {samples} samples were feasible and gave finite objectives")
    x, f = x[usable], f[usable]
    sides = [np.log(x, out=x.copy(), where=problem.space.log or False), f]
    if method == "spearman":
        from scipy.stats import rankdata

        sides = [rankdata(side, axis=0) for side in sides]
    objectives = getattr(problem, "objective_names", [f"f{j + 1}" for j in range(f.shape[1])])
    correlation = _standardised(sides[0]).T @ _standardised(sides[1])
    return Screening(variable_names(problem.space), tuple(objectives), correlation.clip(-1, 1), x, f)


@functools.partial(jax.jit, static_argnums=2)
def _sample(space: Space, key: jax.Array, size: int) -> jax.Array:
    return space.decode(latin_hypercube(key, size, *space.search_bounds()))


def _standardised(columns: np.ndarray) -> np.ndarray:
    centred = columns - columns.mean(0)
    return np.divide(
        centred, np.linalg.norm(centred, axis=0), out=np.zeros_like(centred), where=np.ptp(columns, 0) > 0
    )
