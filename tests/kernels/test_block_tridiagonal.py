import jax
import numpy as np
import pytest

from jaxopt_mo.kernels.block_tridiagonal import solve_blocks


@pytest.mark.parametrize(("size", "rows"), [(1, 8), (2, 5)])
def test_the_solution_meets_the_equations(x64, path, size, rows):
    random = np.random.default_rng(0)
    below, diagonal, above = random.uniform(-1, 1, (3, size, size, rows))
    below[..., 0], above[..., -1], diagonal = 0, 0, diagonal + 4 * np.eye(size)[..., None]
    x = random.standard_normal((size, rows))
    bands = {1: below, 0: diagonal, -1: above}
    right = sum(np.einsum("ijn,jn->in", band, np.roll(x, shift, 1)) for shift, band in bands.items())
    np.testing.assert_allclose(jax.jit(solve_blocks)((below, diagonal, above), right), x)
