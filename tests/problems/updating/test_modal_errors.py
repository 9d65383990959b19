"""The errors of given modes, against the published formulas written out anew."""

import itertools

import jax
import numpy as np
import pytest

from jaxopt_mo.problems.updating import MeasuredModes, ModalErrors

FREQUENCIES = np.array([2.0, 5, 9, 14, 20, 27])
SHAPES = np.sin(np.outer(np.arange(1, 7), np.linspace(0.3, 2.9, 9)))


def unit(shapes):
    return shapes / np.linalg.norm(shapes, axis=-1, keepdims=True)


def perturbed(seed, size=0.02):
    rng = np.random.default_rng(seed)
    return FREQUENCIES * (1 + size * rng.normal(size=6)), SHAPES + size * rng.normal(size=SHAPES.shape)


def turned(shapes, angle):
    shapes, (cos, sin) = shapes.copy(), (np.cos(angle), np.sin(angle))
    shapes[1:3] = [[cos, sin], [-sin, cos]] @ shapes[1:3]
    return shapes


def test_absolute_errors_ignore_order_sign_scale_and_unmeasured_modes():
    (f, shapes), rows = perturbed(0), [3, 0, 4]
    measured = MeasuredModes(f[rows], shapes[rows] * [[-1e-9], [4], [1e9]])
    mac = (unit(shapes) * unit(SHAPES)).sum(1)[rows] ** 2
    residuals = (FREQUENCIES / f - 1)[rows], (1 - mac**0.5) / mac**0.5
    expected = np.linalg.norm(residuals, axis=1) / 2
    errors = ModalErrors(measured)
    found, outputs = errors(FREQUENCIES, SHAPES)
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    np.testing.assert_array_equal(outputs[:3], FREQUENCIES[rows])
    assert errors.names == ("frequency_error", "shape_error")
    assert ModalErrors(measured, objective="sum")(FREQUENCIES, SHAPES)[0] == pytest.approx(
        expected.sum() / 6**0.5
    )
    rms = np.mean((FREQUENCIES - f)[rows] ** 2) ** 0.5
    assert ModalErrors(measured, objective="rms")(FREQUENCIES, SHAPES)[0] == pytest.approx(rms)


def test_changes_are_compared_when_the_two_states_list_their_modes_differently():
    (f0, s0), (f1, s1), (f, s), rows = perturbed(1), perturbed(2), perturbed(3), [2, 0, 1]
    reference = MeasuredModes(1.2 * f0[:4], -3 * s0[:4])
    current = MeasuredModes(1.2 * f1[rows], s1[rows] * [[1], [-2], [5]])
    expected = (f / FREQUENCIES - f1 / f0)[:3], (unit(s) - unit(SHAPES) - unit(s1) + unit(s0))[:3]
    found = ModalErrors(current, reference, (FREQUENCIES, SHAPES))(f, -s)[0]
    np.testing.assert_allclose(found, [np.linalg.norm(part) for part in expected], rtol=1e-9)


def test_modes_that_cross_are_followed_by_their_shapes():
    crossed = FREQUENCIES[[0, 2, 1, 3, 4, 5]]
    outputs = ModalErrors(MeasuredModes(FREQUENCIES[:3], SHAPES[:3]))(
        FREQUENCIES, SHAPES[[0, 2, 1, 3, 4, 5]]
    )[1]
    np.testing.assert_array_equal(outputs[:3], crossed[:3])


def test_compiled_pairing_is_the_best_one_to_one_choice(x64):
    rng = np.random.default_rng(0)
    measured, models = rng.normal(size=(3, 9)), rng.normal(size=(40, 6, 9))
    errors = ModalErrors(MeasuredModes([5.0, 9, 14], measured))
    f, outputs = jax.jit(jax.vmap(errors, (None, 0)))(FREQUENCIES, models)
    for shapes, compiled, paired in zip(models, f, outputs[:, :3], strict=True):
        worth = (unit(measured) @ unit(shapes).T) ** 2 - 0.1 * np.log(FREQUENCIES / [[5], [9], [14]]) ** 2
        best = max(itertools.permutations(range(6), 3), key=lambda c, worth=worth: worth[range(3), c].sum())
        np.testing.assert_array_equal(paired, FREQUENCIES[list(best)])
        np.testing.assert_allclose(compiled, errors(FREQUENCIES, shapes)[0], rtol=1e-9)


@pytest.mark.parametrize("rows", [[0, 1, 2], [0, 2]], ids=["both measured", "one measured"])
@pytest.mark.parametrize("with_reference", [False, True])
def test_a_repeated_pair_is_compared_as_a_subspace(rows, with_reference):
    f = np.array([2.0, 5, 5, 14, 20, 27])
    reference = MeasuredModes(f[:3], turned(SHAPES, 2)[:3]) if with_reference else None
    errors = ModalErrors(MeasuredModes(f[rows], turned(SHAPES, 0.7)[rows]), reference, (f, SHAPES))
    np.testing.assert_allclose(errors(f, turned(SHAPES, -0.3))[0], 0, atol=1e-9)
    other = perturbed(4, 0.1)[1]
    assert errors(f, other)[0][1] > 1e-3
    np.testing.assert_allclose(errors(f, other)[0], errors(f, turned(other, 1))[0], atol=1e-12)


def test_a_pair_that_has_split_keeps_its_orientation():
    nominal, split = np.array([2.0, 5, 5, 14, 20, 27]), np.array([2.0, 4.5, 5, 14, 20, 27])
    errors = ModalErrors(MeasuredModes(split[:3], SHAPES[:3]), None, (nominal, SHAPES))
    assert errors(split, SHAPES)[0].max() < 1e-12
    assert errors(split, turned(SHAPES, np.pi / 2))[0][0] > 0.05


@pytest.mark.parametrize("objective", ["separate", "misfit"])
@pytest.mark.parametrize("with_reference", [False, True])
def test_a_missing_cell_is_left_out(objective, with_reference):
    (f, shapes), (f0, shapes0) = perturbed(5), perturbed(6)
    shapes[1, 4] = shapes[3] = shapes0[0, 2] = np.nan
    reference = MeasuredModes(f0[:4], shapes0[:4]) if with_reference else None
    errors = ModalErrors(
        MeasuredModes(f[:4], shapes[:4]), reference, (FREQUENCIES, SHAPES), objective=objective
    )
    found, outputs = errors(FREQUENCIES, SHAPES)
    assert np.isfinite(outputs).all() and outputs[3] == FREQUENCIES[3]
    for cell, matters in {(1, 4): False, (3, 0): False, (0, 2): not with_reference, (2, 4): True}.items():
        changed = SHAPES.copy()
        changed[cell] += 0.3
        assert np.allclose(errors(FREQUENCIES, changed)[0], found, rtol=1e-9) != matters


def test_frequencies_alone_go_by_their_numbers():
    errors = ModalErrors(MeasuredModes([5.0, 10], numbers=[2, 4]))
    assert errors(FREQUENCIES)[0] == pytest.approx([0.2])
    with pytest.raises(ValueError, match="too few"):
        errors(FREQUENCIES[:3])


def test_the_misfit_of_pure_noise_has_its_degrees_of_freedom():
    rng, std = np.random.default_rng(0), np.tile(np.linspace(0.002, 0.02, 9), (4, 1))

    def measure():
        f = FREQUENCIES[:4] + 0.01 * rng.normal(size=4)
        return MeasuredModes(f, SHAPES[:4] + std * rng.normal(size=(4, 9)), frequency_std=0.01, shape_std=std)

    trials = [
        ModalErrors(measure(), measure(), (FREQUENCIES, SHAPES), objective="misfit") for _ in range(150)
    ]
    assert trials[0].degrees_of_freedom == 4 + 4 * 8
    assert np.mean([errors(FREQUENCIES, SHAPES)[0] ** 2 for errors in trials]) == pytest.approx(36, abs=2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"frequencies": []}, "one or more"),
        ({"frequencies": [1, -2]}, "positive and finite"),
        ({"shapes": [[1, 2]]}, "one row for each of the 2"),
        ({"shapes": [[1, 2], [0, 0]]}, "mode 2 is zero"),
        ({"shapes": [[1j, 2], [0, 1]]}, "complex"),
        ({"numbers": [1, 1]}, "different whole numbers"),
        ({"frequency_std": 0}, "frequency_std must be positive"),
        ({"shapes": np.eye(2), "shape_std": [1, 2, 3]}, "shape_std must be one number"),
    ],
)
def test_bad_measurements_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        MeasuredModes(**{"frequencies": [1, 2]} | arguments)
