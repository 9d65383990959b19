"""Every algorithm keeps the published contract, and some promises more."""

import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.algorithms import registry

# Small sizes; the batches of the elitist algorithms do not divide their populations.
SETTINGS = {
    "bayesian": {"capacity": 16, "candidates": 8},
    "evosax": {"pop_size": 12, "params": {"std_init": 0.2}},
    "gaussnewton": {"starts": 12},
    "harmonysearch": {"pop_size": 12, "offspring": 5},
    "hybrid": {"pop_size": 12, "searches": 6},
    "grade": {"pop_size": 12, "quiet": 12},
    "ipbde": {"pop_size": 12, "capacity": 24},
    "islands": {"algorithm": {"name": "de", "pop_size": 6, "strategy": "rand/1/bin"}, "count": 3},
    "mogps": {"tracked": 4, "batch_size": 16},
    "screened": {"algorithm": {"name": "nsga2", "pop_size": 12}, "capacity": 24},
    "spea2": {"pop_size": 12, "offspring": 5},
    "ukfhs": {"pop_size": 5, "offspring": 2},
    "weightedsum": {"pop_size": 6, "vectors": 3},
}
# These hold more than a population that they select: every sample, searches under way, or starting points.
KEEP_FAILED_ROWS = {"bayesian", "mogps", "gaussnewton", "refine", "ukfhs"}


@pytest.mark.parametrize("name", registry.names())
def test_the_contract_is_kept(name):
    if name == "evosax":
        pytest.importorskip("evosax")
    algorithm = registry.create(name, **SETTINGS.get(name, {"pop_size": 12}))
    # Five bits are coarser than random points, and SCA is no better.
    tolerance = 0.15 if name in ("edace", "pbil", "umda", "sca") else 0.02
    max_evals = 400 if name == "bayesian" else 6000  # it must come as near with far fewer
    runs = mo.testing.check_algorithm(
        algorithm, tolerance=tolerance, max_evals=max_evals, deterministic=name == "mogps", strict=True
    )

    first, _, other_rates = runs.asked
    if name not in ("gaussnewton", "hybrid"):  # a tolerance need not bind on a linear model
        assert np.array_equal(first, other_rates) != bool(jax.tree.leaves(algorithm))
    assert (runs.state.failed > 0).all()
    assert np.isfinite(runs.state.population.f).all() or name in KEEP_FAILED_ROWS
    assert "stablehlo.while" in runs.cuda
