import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxopt_mo.problems.structures import Beam

pytestmark = pytest.mark.usefixtures("x64")


def central(function, scale, direction, step=1e-4):
    return (function(scale + step * direction) - function(scale - step * direction)) / (2 * step)


def smooth_quantities(modes):
    """Differentiable even where modes 1 and 2 coincide, as they ignore the pair's basis."""
    frequencies, shapes = modes
    flexibility = shapes.T @ (shapes / frequencies[:, None] ** 2)
    pair = shapes[:2].T @ shapes[:2]
    return frequencies[:2].sum(), frequencies[2], pair, flexibility, shapes[2] ** 2


def assert_slopes(found, quantities, direction, tolerance):
    step = 1e-3
    ahead, behind = (quantities(1 + sign * step * direction) for sign in (1, -1))
    for slope, high, low in zip(found, ahead, behind, strict=True):
        expected = (high - low) / (2 * step)
        allowed = tolerance * np.abs(expected).max() + 1e-8 * np.abs(high).max()
        np.testing.assert_allclose(slope, expected, atol=allowed, rtol=0)


def test_jacfwd_and_grad_on_the_undamaged_tower_whose_pairs_repeat(tower):
    def quantities(scale):
        return smooth_quantities(tower.modes(scale, 6))

    jacobians = jax.jit(jax.jacfwd(quantities))(np.ones(72))
    for direction in (np.eye(72)[54], np.random.default_rng(0).normal(size=72)):
        assert_slopes([jacobian @ direction for jacobian in jacobians], quantities, direction, 1e-4)

    gradient = jax.jit(jax.grad(lambda scale: quantities(scale)[3][0, 1]))(np.ones(72))
    np.testing.assert_allclose(gradient, jacobians[3][0, 1], atol=1e-5 * np.abs(gradient).max())


def test_derivatives_on_the_undamaged_mast(mast):
    def quantities(scale):
        return smooth_quantities(mast.modes(scale, 15))

    direction = np.random.default_rng(0).normal(size=216)
    slopes = jax.jit(lambda scale: jax.jvp(quantities, (scale,), (direction,))[1])(np.ones(216))
    assert_slopes(slopes, quantities, direction, 1e-3)


def test_asking_for_half_of_a_pair_leaves_the_other_modes_right(tower):
    direction = np.random.default_rng(1).normal(size=72)
    slopes = jax.jit(lambda scale: jax.jvp(lambda s: tower.modes(s, 5), (scale,), (direction,)))(np.ones(72))
    modes, change = slopes
    assert np.isfinite(change.shapes).all()
    expected = central(lambda scale: tower.modes(scale, 6).shapes[3] ** 2, np.ones(72), direction)
    np.testing.assert_allclose(
        2 * modes.shapes[3] * change.shapes[3], expected, atol=1e-4 * np.abs(expected).max()
    )


def test_a_free_timoshenko_beams_changing_mass_is_differentiated():
    beam = Beam(
        1, 12, width=0.1, thickness=0.15, youngs_modulus=2e11, density=7850, supports="free",
        theory="timoshenko", sensors=[0.1, 0.45, 0.8], tolerance=1e-12,
    )  # fmt: skip
    scale, direction = np.random.default_rng(0).uniform(0.3, 1.5, (2, 12))

    def outputs(scale):
        modes = beam.modes(scale, 4)
        return jnp.concatenate([modes.frequencies / 1e3, modes.shapes[2:].ravel()])

    jacobian = jax.jit(jax.jacrev(outputs))(scale)
    assert (jacobian[:2] == 0).all()
    np.testing.assert_allclose(jacobian @ direction, central(outputs, scale, direction), atol=1e-7)


def test_strain_energy_is_the_bars_share_of_the_modal_stiffness(tower):
    scale = np.random.default_rng(0).uniform(0.5, 1, 72)
    shares, modes = tower.strain_energy(scale, 6), tower.modes(scale, 6)
    bar = tower.matrices(scale * np.eye(72)[54])[0]
    expected = np.sum(modes.shapes.T * (bar @ modes.shapes.T), axis=0) / (2 * np.pi * modes.frequencies) ** 2
    np.testing.assert_allclose(shares[:, 54], expected, rtol=1e-6)
    np.testing.assert_allclose(shares.sum(axis=1), 1, rtol=1e-9)
