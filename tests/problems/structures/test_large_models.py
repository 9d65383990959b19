import pickle

import jax
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sparse

from jaxopt_mo.kernels.platform import force_path
from jaxopt_mo.problems.structures import (
    Matrices,
    StructureError,
    condensation,
    enrichment,
    hosted,
    inertia,
    split_stiffness,
)
from jaxopt_mo.problems.structures.condensed import Condensed

SIDE = 18


def membrane(ground):
    """A square net of springs in four quarters, whose modes repeat, with its rim on springs of `ground`."""
    step, same = (
        sparse.eye_array(SIDE - 1, SIDE, k=1) - sparse.eye_array(SIDE - 1, SIDE),
        sparse.eye_array(SIDE),
    )
    stretch = sparse.vstack([sparse.kron(step, same), sparse.kron(same, step)], format="csr")
    places = np.array(np.divmod(np.arange(SIDE**2), SIDE)).T
    quarter = (abs(stretch) @ places >= SIDE) @ [2, 1]
    parts = [stretch[quarter == number].T @ stretch[quarter == number] for number in range(4)]
    return parts, sparse.diags_array(ground * np.isin(places, [0, SIDE - 1]).any(axis=1))


def exact(structure, scale, k):
    stiffness, mass = (matrix.toarray() for matrix in structure.matrices(scale))
    values, vectors = scipy.linalg.eigh(stiffness, mass, subset_by_index=(0, k - 1))
    return np.sqrt(abs(values)) / (2 * np.pi), vectors


def error_of(reduced, scale, k):
    """Of the reduced matrices themselves, which takes no compilation."""
    model, rigid = reduced.eigenproblem, reduced.rigid_modes
    if isinstance(model, Condensed):
        values = model.solve_on_host(scale[None], k)[0][0]
    else:
        stiffness = model.fixed + np.tensordot(scale, model.scaled, 1) + np.diag(model.inertia)
        values = 1 / scipy.linalg.eigvalsh(np.diag(model.inertia), stiffness)[::-1][rigid:k] - 1
    return np.abs(np.sqrt(values) / (2 * np.pi) / exact(reduced, scale, k)[0][rigid:] - 1).max()


@pytest.fixture(autouse=True)
def everything_is_large(monkeypatch):
    monkeypatch.setattr(hosted, "_ALWAYS_BANDED", 0)
    monkeypatch.setattr(hosted, "_QUICK_BAND", 0)


@pytest.mark.parametrize(("ground", "largest_interface"), [(0.0, 200), (3.0, 200), (3.0, 0)])
def test_the_host_and_its_reduced_model_agree_with_a_dense_solver(ground, largest_interface, monkeypatch):
    monkeypatch.setattr(condensation, "_LARGEST_INTERFACE", largest_interface)
    parts, rim = membrane(ground)
    net = Matrices(sparse.eye_array(SIDE**2), parts, fixed_stiffness=rim if ground else None, sensors=[5, 40])
    assert net.eigenproblem.on_host and net.rigid_modes == (ground == 0)
    assert max(np.size(leaf) for leaf in jax.tree.leaves(net)) < SIDE**2
    for scale, k in ([1, 1, 1, 1], 45), ([0.7, 1, 1.2, 1], 6), ([1e-4, 1, 5, 1], 6):
        values = pickle.loads(pickle.dumps(net)).eigenproblem.solve_on_host(np.array([scale], float), k)[0][0]
        np.testing.assert_allclose(np.sqrt(values) / (2 * np.pi), exact(net, scale, k)[0], 1e-8, 1e-7)
    reduced = net.reduced(0.2, 2, 6)
    assert isinstance(reduced.eigenproblem, Condensed) == bool(ground and largest_interface)
    assert 0 < reduced.reduction_error < 1e-4 and len(reduced.eigenproblem.nominal.spread) < SIDE**2 / 2
    scales = np.random.default_rng(1).choice([0.2, 0.6, 2], (12, 4))
    assert max(error_of(reduced, scale, 6) for scale in scales) < 1e-4
    assert net.reduced(0.5, 1, 4).eigenproblem is reduced.eigenproblem


@pytest.mark.parametrize("condensed", [False, True])
def test_a_local_mode_that_no_other_excites_is_found(condensed):
    parts, rim = membrane(3.0)
    net = [parts[0] + rim, sum(parts[1:])] if condensed else [sum(parts) + rim]
    apart = [sparse.block_diag([part, [[0.0]]]) for part in net]
    apart.append(sparse.block_diag([sparse.csr_array(rim.shape), [[5.0]]]))
    lower = np.r_[np.ones(len(net)), 0.002]
    reduced = Matrices(sparse.eye_array(SIDE**2 + 1), apart).reduced(lower, 1, 3)
    assert isinstance(reduced.eigenproblem, Condensed) == condensed
    assert error_of(reduced, lower, 3) < (1e-5 if condensed else 1e-6)


def test_a_condensed_model_gives_the_dense_solvers_modes_and_derivatives(x64):
    parts, rim = membrane(3.0)
    rows = [0, 40, SIDE * 9 + 4]  # on the rim, inside a part, and between two
    net = Matrices(sparse.eye_array(SIDE**2), parts, fixed_stiffness=rim, sensors=rows).reduced(0.05, 2, 3)
    assert net.eigenproblem.mild is not None
    scales = np.array([[0.7, 1, 1.3, 0.9], [0.1, 2, 1, 0.4], [1, 1, 1, 1]])
    change = np.array([1e-5, 0, -2e-5, 1e-5])

    def summary(frequencies, shapes):
        """Which depends neither on signs nor on the basis of the repeated nominal modes."""
        return frequencies.sum(-1), (shapes / frequencies[..., None] ** 2).mT @ shapes

    def dense(scales):
        frequencies, vectors = zip(*(exact(net, scale, 3) for scale in scales), strict=True)
        return summary(np.array(frequencies), np.array(vectors)[:, rows].mT)

    def agree(found, expected, tolerances=(5e-5, 2e-3)):
        for own, other, tolerance in zip(found, expected, tolerances, strict=True):
            np.testing.assert_allclose(own, other, atol=tolerance * np.abs(other).max())

    values, readings = net.eigenproblem.solve_on_host(scales, 3)
    agree(summary(np.sqrt(values) / (2 * np.pi), readings), dense(scales))
    with force_path("accelerator"):
        agree(summary(*net.modes(scales, 3)), dense(scales))
    with force_path("cpu"):
        agree(summary(*net.modes(scales, 3)), dense(scales))
        slopes = jax.jit(lambda s: jax.jvp(lambda s: summary(*net.modes(s, 3)), (s,), (0 * s + change,)))
        found, tangents = slopes(scales)
        assert np.isnan(slopes(-scales)[0][0]).all()
    agree(found, dense(scales))
    ends = zip(dense(scales + change), dense(scales - change), strict=True)
    agree(tangents, [(up - down) / 2 for up, down in ends], (1e-3, 1e-2))


def test_traced_code_calls_the_host_and_gets_derivatives(x64):
    parts, rim = membrane(3.0)
    net = Matrices(sparse.eye_array(SIDE**2), parts, fixed_stiffness=rim, sensors=[40])
    scale, change = np.array([0.6, 1, 1.3, 0.9]), np.array([1e-5, 0, -2e-5, 0])

    def both(frequencies, shapes):
        return frequencies + shapes**2

    slope = jax.jit(
        lambda s: jax.jvp(lambda s: both(*(m.reshape(2) for m in net.modes(s, 2))), (s,), (change,))
    )
    up, down = (both(f, vectors[40]) for f, vectors in (exact(net, scale + d, 2) for d in (change, -change)))
    np.testing.assert_allclose(slope(scale), [(up + down) / 2, (up - down) / 2], 1e-4)
    assert np.isnan(slope(-scale)[0]).all()


def test_a_model_that_cannot_be_reduced_becomes_a_band_or_is_refused(monkeypatch):
    parts, rim = membrane(3.0)
    net = Matrices(sparse.eye_array(SIDE**2), parts, fixed_stiffness=rim)
    monkeypatch.setattr(enrichment, "_LARGEST_BASIS", 30)
    monkeypatch.setattr(inertia, "_MOST_SHAPES", 30)
    assert not net.reduced(0.1, 2, 6).eigenproblem.on_host
    monkeypatch.setattr(hosted, "_BEARABLE_BAND", 0)
    with pytest.raises(StructureError, match="narrow the factors' bounds"):
        net.reduced(0.1, 2, 6)


def test_huge_diagonal_terms_are_supports():
    parts, rim = membrane(1e36)
    net, inner = Matrices(sparse.eye_array(SIDE**2), parts, fixed_stiffness=rim, sensors=[0, 40]), SIDE - 2
    values, readings = net.eigenproblem.solve_on_host(np.ones((1, 4)), 1)
    assert net.unknowns == inner**2 and values[0, 0] == pytest.approx(4 - 4 * np.cos(np.pi / (inner + 1)))
    amplitude = 2 / (inner + 1) * np.sin(2 * np.pi / (inner + 1)) * np.sin(4 * np.pi / (inner + 1))
    assert abs(readings[0, 0]) == pytest.approx([0, amplitude], abs=1e-6)


@pytest.mark.parametrize(("digits", "factor"), [(16, 2), (7, 0.5), (6, 1.1)])
def test_parts_from_rounded_exports(digits, factor):
    parts, rim = membrane(0.01)
    parts = {
        name: part * np.pi * (1 + number / 7)
        for number, (name, part) in enumerate(zip("abc", parts, strict=False))
    }

    def export(**factors):
        whole = sum((factors.get(name, 1) * part for name, part in parts.items()), sparse.csr_array(rim))
        whole.data = np.array([float(f"{value:.{digits}g}") for value in whole.data])
        return whole

    split = split_stiffness(export(), {name: export(**{name: factor}) for name in parts}, factor)
    assert abs(split.parts["b"] - parts["b"]).max() < 10.0 ** (4 - digits)
    assert abs(split.fixed - rim).max() < 10.0 ** (4 - digits) and split.fixed.nnz == 4 * SIDE - 4
    assert abs(sum(split.parts.values(), split.fixed) - export()).max() < 1e-13
    split.check(export(a=0.4, c=0.7), {"a": 0.4, "c": 0.7})
    with pytest.raises(StructureError, match=r"not linear.*which is in c"):
        split.check(export(a=0.4, c=0.71), {"a": 0.4, "c": 0.7})
    for changed, message in [
        ({"a": export()}, "equals the baseline"),
        ({"a": export(a=1 / factor)}, "check factor"),
        ({"a": export(a=factor), "both": export(a=factor, b=factor)}, "in a and both: an element is in two"),
    ]:
        with pytest.raises(StructureError, match=message):
            split_stiffness(export(), changed, factor)
