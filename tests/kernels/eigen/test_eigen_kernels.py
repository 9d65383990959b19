import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg

from jaxopt_mo.kernels.eigen import chain
from jaxopt_mo.kernels.eigen.condensed import largest_pairs
from jaxopt_mo.kernels.eigen.dense import halving_solver, inverse_factor, substituting_solver
from jaxopt_mo.kernels.eigen.subspace import Pencil, lowest_modes
from jaxopt_mo.kernels.eigen.tridiagonal import factorise, multiply

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize("wide", [False, True], ids=["block Cholesky", "cyclic reduction"])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_block_tridiagonal_solves_and_products_match_dense_ones(count, wide):
    random = np.random.default_rng(count)
    below = random.normal(size=(count, 3, 3)) * (np.arange(count) > 0)[:, None, None]
    diagonal = random.normal(size=(count, 3, 3))
    diagonal = diagonal @ diagonal.mT + 8 * np.eye(3)
    lower = np.roll(scipy.linalg.block_diag(*below), -3, axis=1)
    dense, loads = scipy.linalg.block_diag(*diagonal) + lower + lower.T, random.normal(size=(3 * count, 2))

    solved, product = jax.jit(lambda m, f: (factorise(m, wide=wide)(f), multiply(m, f)))(
        np.stack([diagonal, below]), loads
    )

    np.testing.assert_allclose(solved, np.linalg.solve(dense, loads), atol=1e-13)
    np.testing.assert_allclose(product, dense @ loads, atol=1e-13)


def test_the_blocked_inverse_factor_is_choleskys():
    root = np.random.default_rng(0).normal(size=(70, 90))
    expected = np.linalg.inv(np.linalg.cholesky(root @ root.T))
    np.testing.assert_allclose(jax.jit(inverse_factor)(root @ root.T), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("solver", "size"), [(halving_solver, 9), (halving_solver, 67), (substituting_solver, 67)]
)
def test_a_dense_solver_is_numpys(solver, size):
    root, loads = np.split(np.random.default_rng(0).normal(size=(size, 2 * size + 3)), [2 * size], axis=1)
    solved = jax.jit(lambda matrix: solver(matrix)(loads))(root @ root.T)
    np.testing.assert_allclose(solved, np.linalg.solve(root @ root.T, loads), atol=1e-13)


@pytest.mark.parametrize("wide", [False, True], ids=["loops", "running sums"])
def test_a_cantilever_under_a_tip_load_takes_the_textbook_shape(wide):
    step, x, loads = 0.25, np.linspace(0, 2, 9), np.eye(18)[:, [16]]
    compliance = np.outer([step / 3, step**3 / 36], np.ones(8))  # EI = 3

    response = jax.jit(chain.cantilever, static_argnames="wide")(compliance, step, loads, wide=wide)

    np.testing.assert_allclose(response[::2, 0], x**2 * (6 - x) / 18, atol=1e-14)
    np.testing.assert_allclose(response[1::2, 0], x * (4 - x) / 6, atol=1e-14)
    forces = jax.jit(chain.elastic_forces)(compliance, step, response)
    np.testing.assert_allclose(forces[:, 0], np.r_[-1, -2, loads[2:, 0]], atol=1e-11)


def test_iteration_finds_any_spectrum_from_wrong_guesses():
    start = np.random.default_rng(0).normal(size=(60, 10))

    @jax.jit
    def solve(spectrum):
        def pencil(shift):
            return Pencil(lambda loads: loads / (spectrum + shift)[:, None], lambda vectors: vectors, shift)

        return lowest_modes(pencil, start, jnp.arange(1.0, 11), 4, tolerance=1e-12, degree=5)[0][:4]

    squares = np.arange(1.0, 61) ** 2
    repeated, graded = np.repeat(squares[:20], 3), np.r_[1e-6, 1e-3, squares[:58]]
    for spectrum in (squares, 1e4 * squares, 1e-4 * squares, repeated, graded):
        np.testing.assert_allclose(solve(spectrum), spectrum[:4], rtol=1e-8, atol=1e-12)
    wider_than_the_subspace = np.r_[1, 2 + 1e-6 * np.arange(30), squares[2:31]]
    np.testing.assert_allclose(solve(wider_than_the_subspace), wider_than_the_subspace[:4], rtol=1e-5)
    assert np.isnan(solve(np.full(60, np.nan))).all()


def test_the_largest_pairs_include_one_that_the_leading_coordinates_do_not_touch():
    random, solve = np.random.default_rng(0), jax.jit(largest_pairs, static_argnums=(1, 2))
    roots, noise = np.arange(1.0, 31) ** -1.5, 0.05 * random.normal(size=(30, 30))
    graded = np.outer(roots, roots) * (np.eye(30) + noise @ noise.T)
    for hidden in 1e-9, 0.2:
        matrix = scipy.linalg.block_diag(graded, hidden)
        values, vectors = solve(matrix, 3, 1e-6)
        np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix)[:-4:-1], rtol=1e-6)
        np.testing.assert_allclose(matrix @ vectors, vectors * np.asarray(values)[None], atol=1e-6)
