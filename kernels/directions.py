"""Reference directions: points spread evenly over the unit simplex. NumPy, as they precede a run."""

import functools
import itertools
import math
import operator

import numpy as np

_MOST_RELAXED = 1000
_RELAXATION_STEPS = 120


def reference_directions(n_obj: int, count: int) -> np.ndarray:
    """Return any number of directions that are spread evenly over the objective space.

    If `count` is the size of a lattice of Das and Dennis (1998), they are that lattice. Otherwise the next
    smaller lattice is filled up with random points. Up to 1,000 directions are then made to repel each other,
    which lowers their Riesz energy (Blank, Deb, Dhebar, Bandaru and Seada, 2021). Equal arguments always give
    equal directions.

    Args:
        n_obj: The number of objectives.
        count: The number of directions. If it is at least `n_obj`, the axes are among them.

    Returns:
        A NumPy array (count, n_obj) whose rows are not negative and sum to one.
    """
    if min(operator.index(n_obj), operator.index(count)) < 1:
        raise ValueError(f"n_obj and count must be at least 1, not {n_obj} and {count}")
    return _spread(int(n_obj), int(count)).copy()


def simplex_lattice(size: int, m: int) -> np.ndarray:
    """The finest lattice of at most `size` points whose m > 1 coordinates sum to one."""
    steps = next(s for s in itertools.count(1) if math.comb(s + m, m - 1) > size)
    bars = np.array(list(itertools.combinations(range(steps + m - 1), m - 1)))
    return (np.diff(bars, prepend=-1, append=steps + m - 1) - 1)[:size] / steps


def nearest_neighbours(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Distances and rows (N, count) of the points nearest to each of `points` (N, m), itself first."""
    from scipy.spatial import KDTree  # slow to import

    distances, rows = KDTree(points).query(points, range(1, count + 1))
    return distances, rows.astype(np.int32)


@functools.lru_cache(maxsize=32)
def _spread(m: int, count: int) -> np.ndarray:
    if m == 1:
        return np.ones((count, 1))
    if count < m:  # each direction stands for several objectives
        groups = np.arange(m) % count == np.arange(count)[:, None]
        return groups / groups.sum(1, keepdims=True)
    lattice = simplex_lattice(count, m)
    filling = np.random.default_rng(0).dirichlet(np.ones(m), count - len(lattice))
    points = np.vstack([lattice, filling])
    return _relaxed(points) if len(filling) and count <= _MOST_RELAXED else points


def _relaxed(points: np.ndarray) -> np.ndarray:
    """Move each point but the corners away from its neighbours, by steps that shrink to nothing."""
    m, corner = points.shape[1], points.max(1, keepdims=True) == 1
    for step in range(_RELAXATION_STEPS):
        if step % 4 == 0:
            others = nearest_neighbours(points, min(3 * m + 1, len(points)))[1][:, 1:]
        away = points[:, None] - points[others]
        distance = np.linalg.norm(away, axis=2, keepdims=True) + 1e-12
        least = distance.min(1, keepdims=True)
        weight = (least / distance) ** (2 * m + 1)
        push = (weight * away / distance).sum(1) / weight.sum(1)
        length = 0.5 * least.mean() * (1 - step / _RELAXATION_STEPS)
        points = np.where(corner, points, _onto_simplex(points + length * push))
    return points


def _onto_simplex(points: np.ndarray) -> np.ndarray:
    """The nearest points (N, m) whose coordinates are not negative and sum to one."""
    excess = (np.sort(points)[:, ::-1].cumsum(1) - 1) / np.arange(1, points.shape[1] + 1)
    return np.maximum(points - excess.max(1, keepdims=True), 0)
