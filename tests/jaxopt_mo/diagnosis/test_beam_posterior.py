"""A simply supported beam, against the exact frequency equation of one with a crack."""

import numpy as np
import pytest
from scipy.special import logsumexp

from benchmarks.blind.truths import ELEMENTS, TrueBeam
from jaxopt_mo.diagnosis import (
    Allowances,
    UnknownMass,
    UnknownSpring,
    assess,
    detectability,
    diagnose,
    sparse,
)
from jaxopt_mo.diagnosis.survey import Survey
from jaxopt_mo.problems.structures import Beam
from jaxopt_mo.problems.updating import Crack, Gaussian, MeasuredModes, UpdatingProblem
from jaxopt_mo.studies.kinds.reported import solutions_of, with_local_fits
from tests.jaxopt_mo.diagnosis.test_damage_assessment import front

THICKNESS, NOISE = 0.02, 0.001
RIGIDITY, LINE_MASS = 206e9 * THICKNESS**4 / 12, 7750 * THICKNESS**2
ROOTS = np.pi * np.arange(1, 5)


@pytest.fixture(scope="module")
def beam():
    section = {"youngs_modulus": 206e9, "density": 7750, "width": THICKNESS, "thickness": THICKNESS}
    return Beam(1.0, 40, supports="simply-supported", sensors=[], **section)


def cracked(position, length):
    """Hz (..., 4) with a crack that is as flexible as `length` of the beam."""
    a, length = np.asarray(position)[..., None], np.asarray(length)[..., None]
    low, high = ROOTS - np.pi + 1e-3 + 0 * a * length, ROOTS + 0 * a * length
    for _ in range(30):
        z = (low + high) / 2
        hinge = np.sin(z) * np.sinh(z * a) * np.sinh(z - z * a) / np.sinh(z) - np.sin(z * a) * np.sin(
            z - z * a
        )
        below = (2 * np.sin(z) + z * length * hinge) * np.cos(ROOTS) < 0
        low, high = np.where(below, z, low), np.where(below, high, z)
    return low**2 * np.sqrt(RIGIDITY / LINE_MASS) / (2 * np.pi)


HEALTHY = cracked(0.5, 0)


def states(now, before=HEALTHY):
    return [MeasuredModes(hertz, frequency_std=NOISE * hertz) for hertz in (now, before)]


def problem_for(beam, now, parameters=None):
    return UpdatingProblem(beam, parameters or Crack(beam, THICKNESS), *states(now))


def holds(places, *positions):
    return all(any(place.start <= at <= place.end for place in places) for at in positions)


@pytest.mark.parametrize(("position", "length"), [(0.31, 0.02), (0.12, 0.012)])
def test_the_sampled_places_agree_with_a_brute_force_grid(beam, position, length):
    now = cracked(position, length) * 1.01 * (1 + NOISE * np.array([0.5, -1, 0.3, 0.8]))
    problem, exact = problem_for(beam, now), Allowances(model_error=0)
    found = diagnose(problem, allowances=exact, max_places=1, samples=512).diagnosis

    survey = Survey(problem.with_objective("misfit"), exact)
    positions, lengths = (
        (np.arange(300) + 0.5) / 300,
        np.geomspace(survey.least, survey.damage.ladder.max(), 150),
    )
    misses = np.log(cracked(positions[:, None], lengths) / now)
    drifts = np.r_[0, np.linspace(np.log(0.9), np.log(1.1), 100) / 2]
    squares = ((misses[:, :, None] + drifts[:, None]) ** 2).sum(3) / (2 * NOISE**2)
    grid = logsumexp(-squares / 2, (1, 2), np.r_[0.25, [0.75 / 100] * 100])
    grid = np.exp(grid - logsumexp(grid))
    sampled = found.profile.probability.reshape(100, -1).sum(1)
    assert np.abs(sampled / sampled.sum() - grid.reshape(100, 3).sum(1)).sum() / 2 < 0.1
    inside = sum(
        np.interp([p.start, p.end], np.arange(301) / 300, np.r_[0, grid.cumsum()]) @ [-1, 1]
        for p in found.places
    )
    assert inside == pytest.approx(0.9, abs=0.04)


def test_a_crack_on_a_cold_day_is_found_with_its_depth_and_its_mirror_image(beam):
    # A crack through 0.4 of the thickness, by integrating the stress intensity of Tada's handbook.
    depths = np.linspace(1e-6, 0.4, 400)
    angles = np.pi * depths / 2
    intensity = (
        np.sqrt(np.tan(angles) / angles) * (0.923 + 0.199 * (1 - np.sin(angles)) ** 4) / np.cos(angles)
    )
    length = 6 * np.pi * THICKNESS * np.trapezoid(depths * intensity**2, depths)
    found = diagnose(problem_for(beam, 1.02 * cracked(0.31, length)))
    diagnosis = found.diagnosis
    assert (
        diagnosis.verdict == "ambiguous"
        and len(diagnosis.places) == 2
        and holds(diagnosis.places, 0.31, 0.69)
    )
    assert all(str(place) in diagnosis.message for place in diagnosis.places)
    assert found.estimate["depth"] == pytest.approx(0.008, rel=0.08)
    assert diagnosis.drift.called_for and diagnosis.drift.low < 1.02**2 - 1 < diagnosis.drift.high
    assert not diagnosis.model_error.called_for and not found.warnings


def test_two_cracks_are_two_places(beam):
    truth = TrueBeam(1.0, np.full(ELEMENTS, RIGIDITY), LINE_MASS, [(0.0, 1e13, 0.0), (1.0, 1e13, 0.0)])
    weakened = np.where(np.arange(ELEMENTS) == 160, 0.05, 1)
    now = truth.modes(4, np.zeros(1), weakened, (50, 0.06 / RIGIDITY))[0]
    found = diagnose(
        problem_for(beam, now), allowances=Allowances(drift=0, model_error=0), samples=64
    ).diagnosis
    assert (found.explanation, found.verdict) == ("two places", "ambiguous")
    assert holds(found.places, 0.125, 0.4, 0.6, 0.875)


def test_a_drift_alone_is_no_damage_unless_it_is_ruled_out(beam):
    problem = problem_for(beam, 0.97 * HEALTHY)
    found = diagnose(problem, samples=64).diagnosis
    assert (found.verdict, found.places) == ("no damage", []) and found.p_value > 0.1
    assert "unseen from 0 to" in found.detection.message
    assert diagnose(problem, allowances=Allowances(drift=0.01), samples=64).diagnosis.verdict != "no damage"


def test_changes_that_no_damage_can_cause_are_no_fit(beam):
    found = assess(problem_for(beam, HEALTHY * [1.1, 0.9, 1.12, 1.0]), front([0.5, 0.001]), samples=64)
    assert (found.verdict, found.places, found.damaged) == ("no fit", [], True)


def test_damage_at_the_limit_of_detection_is_detected_and_a_third_of_it_is_not(beam):
    limits = detectability(problem_for(beam, HEALTHY))
    loss, position = limits.loss[30], limits.positions[30]
    for share, alarm in ((1, True), (1 / 3, False)):
        problem = problem_for(beam, cracked(position, share * 0.05 * loss / (1 - loss)))
        assert (diagnose(problem, samples=64).diagnosis.verdict != "no damage") == alarm
    assert limits.rivals(30)[69] and not limits.rivals(30)[50]


def test_an_unknown_mass_or_spring_takes_the_blame_from_damage(beam):
    loaded = HEALTHY / np.sqrt(1 + 2 * 0.05 / LINE_MASS * np.sin(ROOTS * 0.3) ** 2)
    supports = [(0.0, 3e6, 0.0), (1.0, 1e13, 0.0)]
    sagging = TrueBeam(1.0, np.full(ELEMENTS, RIGIDITY), LINE_MASS, supports).modes(4, np.zeros(1))[0]
    for now, name, truth, allowances in (
        (loaded, "mass_1", 0.05, Allowances(masses=[UnknownMass(0.3, 0, 0.2)])),
        (sagging, "spring_1", 3e6, Allowances(springs=[UnknownSpring(0.0, 1e5, 1e9, new=True)])),
    ):
        assert diagnose(problem_for(beam, now), samples=64).diagnosis.verdict != "no damage"
        found = diagnose(problem_for(beam, now), allowances=allowances, samples=64).diagnosis
        assert found.verdict == "no damage" and found.unknowns[name].value == pytest.approx(truth, rel=0.15)
    with pytest.raises(ValueError, match="no support or spring against rotation"):
        diagnose(
            problem_for(beam, now), allowances=Allowances(springs=[UnknownSpring(0.0, 1, 2, rotation=True)])
        )


def test_a_sparse_search_of_a_beam_gives_stretches(beam):
    found = sparse(beam, *states(0.98 * cracked(0.2875, 0.025)))
    assert found.verdict == "ambiguous" and holds(found.places, 0.2875, 0.7125)
    assert {"element_12", "element_29"} <= {
        name for candidate in found.candidates for name in candidate.damage
    }


def test_the_reported_solution_agrees_with_the_places_whatever_the_front_says(beam):
    exact = beam.modes(np.where(np.arange(40) == 11, 0.5, 1), 4).frequencies
    for drift in (1.0, 1.015):
        problem = problem_for(beam, drift * exact, Gaussian(beam))
        poor = front([0.02, 0.45, 0.03], problem.full_order([0.02, 0.45, 0.03]))
        result = with_local_fits(problem, poor, None, 0)[0]
        found = assess(problem, result, samples=128)
        x, f, best, listed = solutions_of(problem, result, found)
        assert holds(found.places, 0.2875, 0.7125, x[best, 1])
        assert all(
            low <= value <= high for value, (low, high) in zip(x[best], found.intervals.values(), strict=True)
        )
        assert (best < listed and f[best, 0] < 1e-4) if drift == 1 else best == listed
