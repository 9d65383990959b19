"""Differential evolution's operators, gene-wise crossover and bit strings."""

import jax
import numpy as np
import pytest
from scipy import stats

from jaxopt_mo.kernels import differential
from jaxopt_mo.kernels.bits import decode_bits, encode_bits
from jaxopt_mo.kernels.draws import partners
from jaxopt_mo.kernels.variation import genewise_crossover

KEY = jax.random.key(0)


def test_partners_are_distinct_and_all_equally_likely():
    drawn = np.asarray(jax.jit(jax.vmap(lambda key: partners(key, 5, 4)))(jax.random.split(KEY, 2400)))
    for row in range(5):
        orders, counts = np.unique(drawn[:, :, row], axis=0, return_counts=True)
        assert len(orders) == 24 and (np.sort(orders) == np.delete(np.arange(5), row)).all()
        assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(
    ("base", "pairs", "own", "best", "others"),
    [
        ("best", 2, 0, 1, [-0.25, -0.25, 0.25, 0.25]),
        ("rand", 1, 0, 0, [-0.25, 0.25, 1]),
        ("current-to-best", 1, 0.75, 0.25, [-0.25, 0.25]),
        ("rand-to-best", 1, 0, 0.25, [-0.25, 0.25, 0.75]),
    ],
)
def test_a_mutant_is_its_strategys_combination_of_members(base, pairs, own, best, others):
    # With unit vectors as members, a mutant lists its coefficients.
    members, scale = np.eye(9, dtype=np.float32), np.full(8, -0.25, np.float32)
    mutate = jax.jit(differential.differential_mutation, static_argnums=(4, 5))
    for row, mutant in enumerate(np.asarray(mutate(KEY, members[:8], members[8], scale, base, pairs))):
        rest = np.delete(mutant, [row, 8])
        assert (mutant[row], mutant[8], sorted(rest[rest != 0])) == (own, best, others)


def test_crossovers_take_the_expected_genes():
    x, mutants = np.zeros((4000, 10), np.float32), np.ones((4000, 10), np.float32)
    binomial = np.asarray(jax.jit(differential.binomial_crossover)(KEY, x, mutants, 0.3))
    assert binomial.sum(1).min() == 1 and binomial.sum(1).mean() == pytest.approx(1 + 9 * 0.3, abs=0.1)
    runs = np.asarray(jax.jit(differential.exponential_crossover)(KEY, x, mutants, 0.7))
    assert runs.sum(1).min() == 1 and runs.sum(1).mean() == pytest.approx((1 - 0.7**10) / 0.3, abs=0.1)
    assert (runs != np.roll(runs, 1, 1)).sum(1).max() == 2


def test_genewise_crossover_has_the_thesis_rates_and_spread():
    parents = np.stack([-np.ones((200, 100), np.float32), np.ones((200, 100), np.float32)])
    first, second = np.asarray(jax.jit(genewise_crossover)(KEY, parents, 15.0, 0.9, 0.2))
    np.testing.assert_allclose(first + second, 0, atol=1e-6)
    assert (first > 0).mean() == pytest.approx(0.2, abs=0.01)
    spread = abs(first[abs(first) != 1])
    assert spread.size / first.size == pytest.approx(0.9, abs=0.01)
    assert stats.kstest(spread, lambda b: np.where(b <= 1, b**16 / 2, 1 - b**-16 / 2)).pvalue > 1e-3


def test_strings_count_in_binary_from_bound_to_bound():
    strings = np.array([[digit == "1" for digit in f"{k:03b}{7 - k:03b}"] for k in range(8)])
    lower, upper = np.float32([-1, 0]), np.float32([6, 14])
    x = jax.jit(decode_bits)(strings, lower, upper)
    np.testing.assert_allclose(x, np.c_[np.arange(-1, 7), np.arange(14, -1, -2)], atol=1e-6)
    np.testing.assert_array_equal(jax.jit(encode_bits, static_argnums=3)(x + 0.4, lower, upper, 3), strings)


def test_more_bits_than_the_dtype_holds_still_round_trip():
    x, box = np.float32([[0], [0.3], [1]]), (np.float32([0]), np.float32([1]))
    np.testing.assert_allclose(
        jax.jit(lambda x: decode_bits(encode_bits(x, *box, 50), *box))(x), x, atol=1e-6
    )
