import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.algorithms import registry
from jaxopt_mo.core.turns import mended
from jaxopt_mo.kernels.bits import decode_bits
from jaxopt_mo.running.steps import step
from tests.jaxopt_mo.algorithms.samples import KEY, linear_fit


@pytest.mark.parametrize("algorithm", [mo.DE(6), mo.UMDA(6, bits=12)], ids=["de", "umda"])
def test_the_best_points_go_to_the_islands_one_and_two_further_on_and_stay(algorithm):
    problem, islands = (
        mo.Problem(lambda x: (x**2).sum(), [-1] * 3, 1),
        mo.Islands(algorithm, 4, every=3, migrants=2),
    )
    state = islands.init(problem, KEY, max_evals=1000)
    for generation in range(4):
        held, f = np.array(state.x).reshape(4, 6, 3), np.array(state.f).reshape(4, 6)
        best = np.take_along_axis(held, f.argsort(1, kind="stable")[..., None], 1)
        x, state = islands.ask(state)
        arrived = np.reshape(x, (4, 6, 3))[:, -2:] == np.stack(
            [np.roll(best[:, i], i + 1, 0) for i in (0, 1)], 1
        )
        assert arrived.all() == (generation == 3)
        state = islands.tell(state, x, problem.evaluate(x))
    assert (np.reshape(state.f, (4, 6)).min(1) <= np.roll(f.min(1), 1)).all()
    if isinstance(algorithm, mo.UMDA):
        elite = state.memory.islands.elite
        decoded = decode_bits(elite.x.reshape(24, -1), state.context.lower, state.context.upper)
        np.testing.assert_allclose((decoded**2).sum(1), elite.f.ravel(), atol=1e-5)


def test_the_result_is_the_front_of_all_islands_within_the_budget():
    result = mo.minimize(mo.problems.get("poloni"), mo.Islands(mo.NSGA2(10), 3), max_evals=215)
    assert (result.evals, len(result.population_f)) == (215, 30)
    front = result.population_f[moocore.is_nondominated(result.population_f)]
    np.testing.assert_array_equal(result.f, np.unique(front, axis=0))


@pytest.mark.parametrize("name", sorted(set(registry.names()) - {"islands", "evosax"}))
def test_every_algorithm_steps_on_islands_and_keeps_its_shapes(name):
    algorithm = registry.create(name)
    islands, problem = (
        mo.Islands(algorithm, 2, migrants=int(not algorithm.needs_own_points)),
        linear_fit(1 if algorithm.single_objective else 2),
    )
    state = jax.eval_shape(lambda: islands.init(problem, KEY, max_evals=100).replace(asked=None))
    assert jax.tree.leaves(jax.eval_shape(step, problem, islands, state)) == jax.tree.leaves(state)


def test_a_repair_masks_repeats_only_if_the_islands_algorithm_can_do_without_them():
    problem = mo.BlackBox(sum, [0], [99], 1, integer=True, repair=lambda x: x - x % 50)
    whole, partial = (mo.Islands(kind(6), 2) for kind in (mo.UMDA, mo.DE))
    state = whole.init(problem, KEY, max_evals=50).replace(valid=np.ones(12, bool))
    x = np.arange(0, 96, 8, np.float32)[:, None]
    assert [mended(islands, problem, x, state)[1].valid.sum() for islands in (whole, partial)] == [12, 2]


def test_mistakes_are_named():
    with pytest.raises(TypeError, match="such as NSGA2"):
        mo.Islands(8)
    with pytest.raises(ValueError, match=r"MOGPS follows its own points.*migrants=0"):
        mo.Islands(mo.MOGPS())
    with pytest.raises(ValueError, match="count must be"):
        mo.Islands(count=1)
    with pytest.raises(ValueError, match="at most 10, an island's batch or size, not 11"):
        mo.Islands(mo.NSGA2(10), migrants=11).init(mo.Problem(jnp.sin, [0, 0], 1), KEY, max_evals=9)
