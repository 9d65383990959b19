import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.linalg import cho_factor, cho_solve

from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.problems.structures import Operators, Structure, StructureError

SIZE = 24
TWIST = np.eye(SIZE) - np.eye(SIZE, k=-1)
HERTZ = np.sin((2 * np.arange(1, 4) - 1) * np.pi / (4 * SIZE + 2)) / np.pi  # of unit springs and masses
UNITS = {"spring": 1.0}


def springs(scale):
    """Two parts: the lower and the upper half of a chain."""
    return UNITS["spring"] * TWIST.T @ (scale.repeat(SIZE // 2)[:, None] * TWIST)


class Chain(Operators):
    weight: float

    def stiffness(self, scale, vectors):
        return springs(scale) @ vectors

    def mass(self, scale, vectors):
        return self.weight * vectors

    def inverse(self, scale, shift):
        factor = cho_factor(springs(scale) + shift * self.weight * jnp.eye(SIZE))
        return lambda loads: cho_solve(factor, loads)

    def matrices(self, scale):
        return springs(scale), self.weight * np.eye(SIZE)


class FirstRecipe(Structure):
    """As the manual of release 0.1.0 had it."""

    def _stiffness(self, scale, vectors):
        return springs(scale) @ vectors

    def _mass(self, scale, vectors):
        return vectors

    def _pencil(self, scale, shift, wide):
        return Pencil(Chain(1.0).inverse(scale, shift), lambda vectors: vectors, shift)

    def _matrices(self, scale):
        return springs(scale), np.eye(SIZE)


def test_the_first_recipe_is_solved_and_differentiated(scipy_hertz, x64):
    chain, scale = FirstRecipe(parts=["low", "high"], sensors=[SIZE - 1]), np.array([0.3, 1.0])
    frequencies, slopes = jax.jvp(lambda s: chain.modes(s, 3).frequencies, (scale,), (scale,))
    np.testing.assert_allclose(frequencies, scipy_hertz(springs(scale), np.eye(SIZE), 3), rtol=1e-10)
    np.testing.assert_allclose(slopes, frequencies / 2, rtol=1e-8)


def test_a_new_structure_sees_present_globals_and_new_data_compiles_nothing(monkeypatch):
    light, heavy = Structure(Chain(1.0), 2), Structure(Chain(4), 2, sensors=range(SIZE))
    assert jax.tree.structure(light) == jax.tree.structure(heavy)
    np.testing.assert_allclose(light.modes(1.0, 3).frequencies, HERTZ, rtol=1e-10)
    monkeypatch.setitem(UNITS, "spring", 9.0)
    np.testing.assert_allclose(Structure(Chain(1.0), 2).modes(1.0, 3).frequencies, 3 * HERTZ, rtol=1e-10)


@pytest.mark.parametrize(
    ("method", "wrong"),
    [
        ("stiffness", lambda self, scale, vectors: springs(scale[::-1]) @ vectors),
        ("mass", lambda self, scale, vectors: vectors[1:]),
        ("inverse", lambda self, scale, shift: Chain.inverse(self, scale, 0.0)),
    ],
)
def test_operators_that_disagree_with_their_matrices_are_refused(method, wrong):
    with pytest.raises(StructureError, match=f"{method} must"):
        Structure(type("Wrong", (Chain,), {method: wrong})(1.0), 2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (Structure, "instance of Operators"),
        (Operators, "abstract"),
        (FirstRecipe, "parts must be"),
        (lambda: Structure(Chain(1.0), ["a", "a"]), "different names"),
        (lambda: Structure(Chain(1.0), 2, ends=[0, 1]), r"shape \(2, 2, 3\)"),
        (lambda: Structure(Chain(1.0), 2, sensors=[SIZE]), "run from 0 to 23"),
    ],
)
def test_bad_input(make, cause):
    with pytest.raises((TypeError, StructureError), match=cause):
        make()
