import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.algorithms.parts.box import BoundsRule, brought_inside
from jaxopt_mo.problems.space import Space

SPACE = Space.from_bounds([0, 0, 0, 0], [1, 1, 1, 3], integer=[False, False, False, True])
CONTEXT = mo.Context(SPACE, None, None, 1, 0, 10, 1, 0, False)
SPREADING = [mo.NSGA3, mo.RVEA, mo.MOEAD, mo.SMSEMOA]


def test_each_rule_moves_only_the_real_variables_that_left():
    x, parents = np.tile(np.float32([[[-2, 0.3, 1.5, 9]], [[0.4, 0.9, 0.8, 1]]]), (1, 500, 1))
    clip, midpoint, random = (
        np.asarray(brought_inside(BoundsRule(at_bounds=rule), x, parents, CONTEXT, jax.random.key(0)))
        for rule in ("clip", "midpoint", "random")
    )
    np.testing.assert_allclose([clip[0], midpoint[0]], [[0, 0.3, 1, 3.5], [0.2, 0.3, 0.9, 3.5]], rtol=1e-6)
    quartiles = np.quantile(random, [0, 0.25, 0.5, 0.75, 1], axis=0)
    np.testing.assert_allclose(quartiles, np.linspace([0, 0.3, 0.8, 3.5], [0.4, 0.3, 1, 3.5], 5), atol=0.03)


@pytest.mark.parametrize("kind", [mo.DE, mo.GA, mo.NSGA2, mo.SPEA2, mo.ITLBO, mo.HarmonySearch, *SPREADING])
def test_an_unknown_rule_is_refused(kind):
    with pytest.raises(ValueError, match=f"{kind.__name__}: at_bounds must be one of 'clip'"):
        kind(at_bounds="wrap")
