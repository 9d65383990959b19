"""Tests of whether one optimiser is better than another."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from jaxopt_mo.kernels.typing import ArrayLike


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The outcome of a test of which of g methods is significantly better than which. It prints as a table.

    Attributes:
        names: The methods, in the order of the rows and columns.
        pairwise: One-sided p-values (g, g). A small one says that the row's method is better than the
            column's.
        better: Where (g, g) that difference is significant.
        p_value: The p-value for the hypothesis that all methods are alike, or None if that was not tested.
    """

    names: tuple[Any, ...]
    pairwise: np.ndarray
    better: np.ndarray
    p_value: float | None = None

    @property
    def wins(self) -> dict[Any, int]:
        """How many others each method beats."""
        return dict(zip(self.names, self.better.sum(1).tolist(), strict=True))

    @property
    def ranks(self) -> dict[Any, int]:
        """Each method's rank, which is 1 for the most wins. Methods with equal wins share the better rank."""
        wins = self.wins
        return {name: 1 + sum(other > own for other in wins.values()) for name, own in wins.items()}

    def __repr__(self) -> str:
        rows = [["", *map(str, self.names), "rank"]]
        for name, p_values, better in zip(self.names, self.pairwise, self.better, strict=True):
            cells = [f"{p:.1e}" if wins else "-" for p, wins in zip(p_values, better, strict=True)]
            rows.append([str(name), *cells, str(self.ranks[name])])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def kruskal_wallis(
    samples: Mapping[Any, ArrayLike], *, maximize: bool = False, alpha: float = 0.05, holm: bool = False
) -> Comparison:
    """Compare methods by the ranks of their runs' values, which need not be normally distributed.

    The Kruskal–Wallis test first asks whether any of the methods differ. Only if they do can the pairwise
    tests of Conover and Iman (1979) declare one better than another.

    Args:
        samples: Each method's values (runs,) by its name, as from `Sweep.samples`. Infinite values are
            allowed.
        maximize: Whether higher values are better, as they are for the hypervolume.
        alpha: The level of significance.
        holm: Whether to correct the pairwise p-values for the number of comparisons (Holm, 1979).

    Example:
        ```python
        import jaxopt_mo as mo

        errors = {"first": [0.11, 0.12, 0.10, 0.13], "second": [0.21, 0.19, 0.24, 0.20]}
        print(mo.assessment.kruskal_wallis(errors).ranks)
        ```
    """
    groups = _oriented(samples, maximize, alpha)
    sizes, ranks = np.array([len(group) for group in groups]), stats.rankdata(np.concatenate(groups))
    parts = np.split(ranks, sizes.cumsum()[:-1])
    means, freedom = np.array([part.mean() for part in parts]), len(ranks) - len(groups)
    variance = sum(((part - part.mean()) ** 2).sum() for part in parts) / freedom
    pairwise = _one_sided(means, variance * np.add.outer(1 / sizes, 1 / sizes), freedom, holm)
    p_value = float(stats.kruskal(*parts).pvalue) if np.ptp(ranks) else 1.0
    return Comparison(tuple(samples), pairwise, (pairwise < alpha) & (p_value < alpha), p_value)


def t_test(
    samples: Mapping[Any, ArrayLike], *, maximize: bool = False, alpha: float = 0.05, holm: bool = False
) -> Comparison:
    """Compare the mean values of methods by Welch's t-test of every pair, and rank the methods by their wins.

    This is the ranking of Pholdee, Surrogate Assisted Meta-Heuristics for Engineering Optimisation, table
    4.4.

    Args:
        samples: Each method's values (runs,) by its name, as from `Sweep.samples`. All must be finite.
        maximize: Whether higher values are better, as they are for the hypervolume.
        alpha: The level of significance.
        holm: Whether to correct the pairwise p-values for the number of comparisons (Holm, 1979).
    """
    groups = _oriented(samples, maximize, alpha)
    for name, group in zip(samples, groups, strict=True):
        if not np.isfinite(group).all():
            raise ValueError(f"{name} has infinite values and so no mean; use kruskal_wallis")
    # Measured from each group's first value, equal values have exactly equal means and no variance.
    means = np.array([group[0] + (group - group[0]).mean() for group in groups])
    errors = np.array([(group - group[0]).var(ddof=1) / len(group) for group in groups])
    variance = np.add.outer(errors, errors)
    share = np.divide(errors[:, None], variance, out=np.full_like(variance, 0.5), where=variance > 0)
    weight = share**2 / np.array([[len(group) - 1] for group in groups])
    pairwise = _one_sided(means, variance, 1 / (weight + weight.T), holm)
    return Comparison(tuple(samples), pairwise, pairwise < alpha)


def _oriented(samples: Mapping[Any, ArrayLike], maximize: bool, alpha: float) -> list[np.ndarray]:
    """The checked samples, with lower values better."""
    if not isinstance(samples, Mapping) or len(samples) < 2:
        raise ValueError("a comparison needs a mapping of two or more names to their values")
    if not 0 < alpha <= 0.5:
        raise ValueError(f"alpha must be above 0 and at most 0.5, not {alpha}")
    groups = [np.asarray(values, float) for values in samples.values()]
    for name, group in zip(samples, groups, strict=True):
        if group.ndim != 1 or len(group) < 2:
            raise ValueError(f"{name} needs a value for each of two or more runs, not shape {group.shape}")
        if np.isnan(group).any():
            raise ValueError(f"{name} has NaN among its values")
    return [-group if maximize else group for group in groups]


def _one_sided(means: np.ndarray, variance: np.ndarray, freedom: int | np.ndarray, holm: bool) -> np.ndarray:
    difference = np.subtract.outer(means, means)
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = stats.t.cdf(np.where(difference == 0, 0, difference / np.sqrt(variance)), freedom)
    np.fill_diagonal(p_values, np.nan)
    if holm:
        tested = ~np.eye(len(means), dtype=bool)
        raw = p_values[tested]
        order = raw.argsort()
        raw[order] = np.minimum(np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1)), 1)
        p_values[tested] = raw
    return p_values
