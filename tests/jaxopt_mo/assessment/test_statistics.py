import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxopt_mo import assessment

rng = np.random.default_rng(0)
SAMPLES = {  # the first two are symmetric about zero, so that chance cannot set them apart
    "good": np.outer([1, -1], rng.normal(0, 1, 15).round(1)).ravel(),
    "as good": np.outer([1, -1], rng.normal(0, 0.5, 10).round(1)).ravel(),
    "fair": rng.normal(2, 2, 25).round(1),
    "poor": rng.normal(6, 1, 30).round(1),
}


def test_kruskal_wallis_follows_conovers_formula():
    comparison, groups = assessment.kruskal_wallis(SAMPLES), list(SAMPLES.values())
    h, p_value = stats.kruskal(*groups)
    ranks = stats.rankdata(np.concatenate(groups))
    variance = ranks.var(ddof=1) * (105 - 1 - h) / (105 - 4)
    t = (ranks[30:50].mean() - ranks[50:75].mean()) / np.sqrt(variance * (1 / 20 + 1 / 25))
    assert comparison.p_value == pytest.approx(p_value, rel=1e-9, abs=0)
    assert comparison.pairwise[1, 2] == pytest.approx(stats.t.cdf(t, 101), rel=1e-9, abs=0)
    assert comparison.wins == {"good": 2, "as good": 2, "fair": 1, "poor": 0}


def test_t_test_agrees_with_scipy_and_ties_share_a_rank():
    comparison, groups = assessment.t_test(SAMPLES), list(SAMPLES.values())
    for i, j in itertools.permutations(range(4), 2):
        expected = stats.ttest_ind(groups[i], groups[j], equal_var=False, alternative="less").pvalue
        assert comparison.pairwise[i, j] == pytest.approx(expected, rel=1e-9, abs=0)
    assert comparison.ranks == {"good": 1, "as good": 1, "fair": 3, "poor": 4}
    assert assessment.t_test(SAMPLES, maximize=True).ranks["poor"] == 1
    assert repr(comparison).splitlines()[-1].split() == ["poor", "-", "-", "-", "-", "4"]


def test_holms_correction():
    raw, holm = (np.sort(assessment.t_test(SAMPLES, holm=on).pairwise.ravel())[:12] for on in (False, True))
    np.testing.assert_allclose(holm[:2], raw[:2] * [12, 11])
    assert (holm >= raw).all() and holm.max() == 1


def test_alike_methods_are_rarely_told_apart():
    draws = np.random.default_rng(1).exponential(size=(300, 5, 15))
    assert np.mean([assessment.kruskal_wallis(dict(enumerate(d))).better.any() for d in draws]) < 0.08


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("test", [assessment.kruskal_wallis, assessment.t_test])
def test_deterministic_methods(test):
    assert not test({"a": [0.1] * 7, "b": [0.1] * 30}).better.any()
    assert test({"a": [0.1] * 7, "b": [0.2] * 7}).wins == {"a": 1, "b": 0}


def test_bad_samples_are_named():
    failing = {"a": [1, 2, 3, 4, 5], "b": [np.inf] * 5}
    assert assessment.kruskal_wallis(failing).wins == {"a": 1, "b": 0}
    with pytest.raises(ValueError, match="b has infinite values"):
        assessment.t_test(failing)
    with pytest.raises(ValueError, match="b has NaN"):
        assessment.kruskal_wallis({"a": [1, 2], "b": [1, np.nan]})
    with pytest.raises(ValueError, match="two or more runs"):
        assessment.t_test({"a": [1], "b": [1, 2]})


def test_winning_scores_share_ties_and_nan_loses():
    samples = {"a": jnp.array([1, 1, np.nan, 5]), "b": jnp.array([2, 1, 3, 4.0])}
    assert jax.jit(assessment.winning_scores)(samples) == {"a": 0.375, "b": 0.625}
    assert assessment.winning_scores(samples, maximize=True) == {"a": 0.375, "b": 0.625}
    assert assessment.winning_scores({"a": np.array([1 + 1e-12]), "b": np.ones(1)}) == {"a": 0, "b": 1}
    with pytest.raises(ValueError, match="same, positive number of runs"):
        assessment.winning_scores({"a": [1], "b": [1, 2]})


def test_success_and_evaluations_to_target():
    values, evals = jnp.array([[5, 1, 0], [3, 2, 1], [np.nan, 4, 2]]), jnp.array([10, 20, 30])
    np.testing.assert_allclose(jax.jit(assessment.success_rate)(values, 1), [0, 1 / 3, 2 / 3])
    first = jax.vmap(assessment.evals_to_target, (None, 0, None))(evals, values, 1)
    assert first.tolist() == [20, 30, np.inf]
    assert assessment.evals_to_target(evals, values, 4, maximize=True).tolist() == [10, np.inf, 20]


def test_float64_is_kept_for_arguments_by_name_and_for_tables():
    misses = np.array([1 + 1e-9, 1.0])  # float32 cannot tell these apart
    assert assessment.success_rate(values=misses, target=1.0) == 0.5
    assert assessment.success_rate(pytest.importorskip("pandas").Series(misses), 1.0) == 0.5
