import numpy as np


def up_to(enough, rank):
    """The ranks that an early stop leaves."""
    return np.where(rank <= np.sort(rank)[min(enough, len(rank)) - 1], rank, len(rank))


def clouds(size, m):
    rng = np.random.default_rng(size + m)
    random = rng.random((size, m))
    yield random
    yield random / random.sum(1, keepdims=True)
    yield np.tile(rng.permutation(size)[:, None], m).astype(float)
    yield rng.integers(0, 4, (size, m)).astype(float)
    yield np.ones((size, m))
    yield np.c_[np.ones(size), random[:, 1:]]
    yield random * np.logspace(-6, 6, m)
    yield 1 + rng.integers(0, 50, (size, m)) * 2.0**-52
    yield rng.choice(
        [0.0, -0.0, 1, -1, 2, np.nan, np.inf, -np.inf], (size, m), p=[0.19] * 5 + [0.02, 0.02, 0.01]
    )
