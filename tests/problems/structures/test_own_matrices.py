import jax
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sparse

from jaxopt_mo.kernels.platform import force_path
from jaxopt_mo.problems.structures import Beam, Matrices, ShearBuilding, StructureError


def chain_parts(size, parts):
    """A free chain of unit springs, split into consecutive parts."""
    stretch = sparse.eye_array(size - 1, size, k=1) - sparse.eye_array(size - 1, size)
    return [(rows := stretch.tocsr()[piece]).T @ rows for piece in np.array_split(np.arange(size - 1), parts)]


@pytest.fixture(scope="module")
def shuffled():
    """A free chain in a random numbering, every second node massless, and its K and M for given factors."""
    order = np.random.default_rng(0).permutation(150)
    parts = [part.tocsr()[order][:, order] for part in chain_parts(150, 4)]
    mass = sparse.diags_array((order % 2) * (1 + order / 100))
    structure = Matrices(mass, parts[1:], fixed_stiffness=parts[0])
    return structure, lambda scale: (parts[0] + sum(map(np.multiply, scale, parts[1:])), mass)


def test_a_uniform_shear_building_follows_the_closed_form():
    modes = ShearBuilding([5.0] * 4, 1700).modes(1, 4)
    angles = (2 * np.arange(1, 5) - 1) * np.pi / 9
    np.testing.assert_allclose(modes.frequencies, np.sqrt(340) * np.sin(angles / 2) / np.pi, rtol=1e-12)
    shapes = np.sin(np.outer(angles, np.arange(1, 5))) / np.sqrt(5 * 9 / 4)
    np.testing.assert_allclose(np.abs(modes.shapes), np.abs(shapes), atol=1e-12)


def test_a_free_structure_with_singular_mass(shuffled, path, scipy_hertz):
    structure, matrices = shuffled
    assert (structure.n_modes, structure.rigid_modes) == (75, 1)
    scales = np.array([[1, 1, 1], [1e-4, 30, 0.5], [1e3, 1e3, 1e-2]])
    modes = structure.modes(scales, 5)
    for scale, frequencies, shapes in zip(scales, *modes, strict=True):
        stiffness, mass = matrices(scale)
        np.testing.assert_allclose(frequencies, [0, *scipy_hertz(stiffness, mass, 5, 1e-4)[1:]], rtol=1e-6)
        np.testing.assert_allclose(shapes @ (mass @ shapes.T), np.eye(5), atol=1e-7)
        inertia = (mass @ shapes.T) * (2 * np.pi * frequencies) ** 2
        np.testing.assert_allclose(stiffness @ shapes.T, inertia, atol=1e-5 * np.abs(inertia).max())


def test_a_singular_mass_matrix_need_not_be_diagonal():
    structure = Matrices([[1, 1], [1, 1]], np.array([[2, 0], [0, 3]], np.uint8))
    assert structure.n_modes == 1
    assert structure.modes(1, 1).frequencies == pytest.approx(np.sqrt(6 / 5) / (2 * np.pi))


def test_rigid_modes_can_be_stated_for_matrices_exported_with_few_digits(scipy_hertz):
    beam = Beam(1.1, 12, width=0.1, thickness=0.013, youngs_modulus=7e10, density=2700, supports="free")
    stiffness, mass = beam.matrices(np.linspace(1, 2, 12))
    for digits in (8, 9, 10, 12):
        rounded = np.vectorize(lambda entry, d=digits: float(f"{entry:.{d}e}"))(stiffness.toarray())
        found = Matrices(mass, [rounded], rigid_modes=2).modes(1, 3).frequencies
        np.testing.assert_allclose(found, [0, 0, scipy_hertz(stiffness, mass, 3, 1e4)[2]], rtol=1e-5)


def test_a_reduced_model_is_right_in_its_box_and_honest_outside(shuffled, scipy_hertz):
    structure, matrices = shuffled
    reduced = structure.reduced(0.1, 3, 4, tolerance=1e-5)
    assert reduced.full is structure and 0 < reduced.reduction_error < 1e-5
    assert reduced.reduced(0.5, 2, 3) is reduced
    scales = np.random.default_rng(5).uniform(0.1, 3, (20, 3))
    scales[-1] = 0.01
    with jax.enable_x64():
        traced = jax.jit(lambda model, scale: model.modes(scale, 4))(reduced, scales)
    expected = [scipy_hertz(*matrices(scale), 4, 1e-4)[1:] for scale in scales[:-1]]
    np.testing.assert_allclose(traced.frequencies[:-1, 1:], expected, rtol=1e-5)
    with force_path("accelerator"):
        np.testing.assert_allclose(reduced.modes(scales[:-1], 4).frequencies[:, 1:], expected, rtol=1e-5)
    assert np.isnan(traced.frequencies[-1]).all() and np.isnan(traced.shapes[-1]).all()

    exact = structure.modes(scales[-3:], 5)
    np.testing.assert_allclose(np.abs(traced.shapes[-3:-1]), np.abs(exact.shapes[:2, :4]), atol=1e-3)
    np.testing.assert_array_equal(reduced.modes(scales[-3:], 5).frequencies, exact.frequencies)


def test_the_reduced_footbridge_holds_to_1e_4_over_its_box(shared, scipy_hertz):
    model = scipy.io.loadmat(shared / "cases/footbridge/model.mat", spmatrix=False)
    names = ["Frame", "Truss", *(f"Conc{number}" for number in range(1, 12)), "y1", "z1", "y2", "z2"]
    parts = {name: sparse.csr_array(model[f"K_{name}"].astype(float)) for name in names}
    lower, upper = np.repeat([[0.9, 0.8, 0.001], [1.1, 1.4, 11]], [2, 11, 4], axis=1)
    bridge = Matrices(model["M0"], parts, sensors=()).reduced(lower, upper, 8)
    shares = np.random.default_rng(99).random((30, 17))
    scales = np.vstack([np.ones(17), lower + (upper - lower) * np.vstack([shares[:10], shares[10:].round()])])

    found = bridge.modes(scales, 8).frequencies

    assert bridge.full is not bridge and bridge.n_modes == 472
    np.testing.assert_allclose(found[0, :5], [4.6596, 4.8750, 6.6540, 9.9009, 11.3806], atol=1e-4)
    mass = sparse.csr_array(model["M0"])
    expected = [scipy_hertz(sum(map(np.multiply, scale, parts.values())), mass, 8) for scale in scales]
    np.testing.assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("mass", "part", "options", "message"),
    [
        (np.eye(2), [[2, -1], [0, 2]], {}, "part wall is not symmetric: row 1, column 2"),
        (np.eye(2), np.eye(3), {}, "part wall has 3 rows, but the mass matrix has 2"),
        (np.ones((2, 3)), np.eye(2), {}, "mass matrix must be a square matrix"),
        (np.eye(2), [[np.inf, 0], [0, 1]], {}, "part wall must be finite"),
        (np.eye(2), 1j * np.eye(2), {}, "complex"),
        (np.zeros((2, 2)), np.eye(2), {}, "mass matrix is all zero"),
        ([[1, 2], [2, 1]], np.eye(2), {}, "mass matrix is indefinite"),
        (np.eye(2), [[1, 2], [2, 1]], {}, "unstable at degree of freedom"),
        (np.diag([1, 0]), np.diag([1, 0]), {}, "degree of freedom 2 has neither stiffness nor mass"),
        (np.diag([1, 0, 0]), [[1, 0, 0], [0, 1, -1], [0, -1, 1]], {}, "without mass is free to move"),
        (np.eye(2), np.eye(2), {"sensors": {"top": 2}}, "sensor top refers to degree-of-freedom index 2"),
    ],
)
def test_bad_matrices_are_refused_by_name(mass, part, options, message):
    with pytest.raises(StructureError, match=message):
        Matrices(mass, {"wall": part}, **options)
