import jax
import numpy as np
import pytest

from jaxopt_mo.kernels import strength
from jaxopt_mo.kernels.strength import strength_fitness, strength_survivors, truncate

SIZE = 24
fitness = jax.jit(strength_fitness, static_argnums=2)
truncated = jax.jit(truncate)


def brute_fitness(f, violation, k):
    def dominates(i, j):
        if violation[i] != violation[j]:
            return violation[i] < violation[j]
        return (f[i] <= f[j]).all() and (f[i] < f[j]).any()

    rows = range(len(f))
    strengths = [sum(dominates(i, j) for j in rows) for i in rows]
    raw = [sum(strengths[j] for j in rows if dominates(j, i)) for i in rows]
    kth = [sorted(np.linalg.norm(f[i] - f[j]) for j in rows if j != i)[k - 1] for i in rows]
    return np.array(raw), 1 / (np.array(kth) + 2)


def brute_truncation(f, members, keep):
    left = list(np.flatnonzero(members))
    while len(left) > keep:
        left.remove(min(left, key=lambda i: (sorted(((f[i] - f[j]) ** 2).sum() for j in left if j != i), -i)))
    return left


def points(kind, seed):
    rng = np.random.default_rng(seed)
    if kind == "line":  # evenly spaced, so that ties last to the end of the lists
        steps = rng.permutation(SIZE)
        return np.c_[steps, SIZE - steps, 0 * steps].astype(float)
    return rng.random((SIZE, 3)) if kind == "random" else rng.integers(0, int(kind), (SIZE, 3)).astype(float)


@pytest.mark.parametrize("kind", ["random", "line", "2", "3", "6"])
def test_fitness_and_truncation_equal_brute_force(kind, x64):
    for seed in range(12):
        f, rng = points(kind, seed), np.random.default_rng(seed)
        violation = rng.integers(0, 1 + seed % 3, SIZE).astype(float)
        raw, density = fitness(f, violation, 4)
        expected = brute_fitness(f, violation, 4)
        np.testing.assert_array_equal(raw, expected[0])
        np.testing.assert_allclose(density, expected[1], rtol=1e-12)
        members, keep = rng.random(SIZE) < (1 if seed % 2 else 0.7), 1 + 2 * seed
        assert list(np.flatnonzero(truncated(f, members, keep))) == brute_truncation(f, members, keep)


def test_tiles_give_the_same_fitness(monkeypatch):
    monkeypatch.setattr(strength, "_PAIRS_AT_ONCE", 5 * SIZE)
    f, violation = points("6", 0).astype(np.float32), np.zeros(SIZE, np.float32)
    tiled = jax.jit(lambda f: strength_fitness(f, violation, 3))(f)
    np.testing.assert_allclose(tiled, brute_fitness(f, violation, 3), rtol=1e-6)


def test_survivors_are_the_truncated_front_or_the_fittest_and_never_failed_rows(x64):
    survivors = jax.jit(strength_survivors, static_argnums=(2, 3))
    for kind in ("line", "random"):
        f, violation = points(kind, 1), np.zeros(SIZE)
        raw, density = brute_fitness(f[3:], violation[3:], 3)
        f[:3], violation[:3] = np.inf, np.inf
        front = np.r_[[False] * 3, raw == 0]
        expected = brute_truncation(f, front, 15) if kind == "line" else 3 + np.argsort(raw + density)[:15]
        assert (front.sum() > 15) == (kind == "line")
        assert sorted(survivors(f, violation, 15, 3)) == sorted(expected)
