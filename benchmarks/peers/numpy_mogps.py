"""MOGPS in plain NumPy with moocore's ranking: the speed peer, and the tests' independent reference."""

from collections.abc import Callable

import moocore
import numpy as np


def mogps(
    fn: Callable[[np.ndarray], np.ndarray],
    lower: np.ndarray,
    upper: np.ndarray,
    max_evals: int,
    tracked: int = 16,
    resolution: int = 24,
    tuned: bool = False,
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """All samples (N, n), their objectives (N, m) and the sizes of the non-empty batches. `fn` takes batches.

    As published, every member of the hall tries every move in every iteration. `tuned` skips the moves that
    are known to have been tried, as jaxopt-mo does.
    """
    n, span = len(lower), 2**resolution
    widths = np.full(n, span // 2, np.int32)
    directions = np.kron(np.eye(n, dtype=np.int32), np.array([[1], [-1]], np.int32))
    candidates, seen = widths[None].copy(), set()
    hall, hall_f = np.empty((0, n), np.int32), []
    xs, fs, spent = [], [], 0
    while spent < max_evals:
        candidates = candidates[((candidates >= 0) & (candidates <= span)).all(1)]
        keys = candidates.view(f"V{4 * n}").ravel().tolist()
        new = candidates[[i for i, key in enumerate(keys) if not (key in seen or seen.add(key))]]
        new = new[: max_evals - spent]
        bases = new
        if len(new):
            spent += len(new)
            xs.append(lower + new / span * (upper - lower))
            fs.append(np.asarray(fn(xs[-1])))
            f = np.vstack([*hall_f, fs[-1]])
            rank = moocore.pareto_rank(f) if f.shape[1] > 1 else np.unique(f[:, 0], return_inverse=True)[1]
            stays = rank <= np.searchsorted(np.cumsum(np.bincount(rank)), tracked)
            bases = new[stays[len(hall) :]]
            hall, hall_f = np.vstack([hall, new])[stays], [f[stays]]
        moves = directions
        if len(bases) == 0:
            if widths.max() == 1:
                break
            variable = widths.argmax()
            widths[variable] //= 2
            bases, moves = hall, directions[2 * variable : 2 * variable + 2]
        if not tuned:
            bases, moves = hall, directions
        candidates = (bases[:, None] + moves * widths).reshape(-1, n)
    return np.vstack(xs), np.vstack(fs), [len(x) for x in xs]
