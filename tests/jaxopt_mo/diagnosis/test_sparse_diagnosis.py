import numpy as np
import pytest

from jaxopt_mo.diagnosis import sparse
from jaxopt_mo.problems import structures
from jaxopt_mo.problems.updating import MeasuredModes

CASES = structures.published_cases("truss25")


@pytest.fixture(scope="module")
def truss():
    return structures.truss25()


def published(case):
    return MeasuredModes(CASES[case].frequencies, frequency_std=3e-5)


def scale_of(truss, damage):
    return np.array([1 - damage.get(part, 0) for part in truss.parts])


def losses(found):
    return {
        tuple((int(name[7:]), round(100 * loss)) for name, loss in c.damage.items()) for c in found.candidates
    }


def test_healthy_data_need_no_damage(truss):
    found = sparse(truss, published("healthy"))
    assert (found.verdict, found.candidates) == ("no damage", [])


def test_every_mirror_image_of_the_smallest_size_is_listed(truss):
    assert losses(sparse(truss, published("case1"))) == {((member, 35),) for member in (6, 7, 8, 9)}
    found = sparse(truss, published("case2"))
    assert losses(found) == {((a, x), (a + 2, y)) for a in (6, 7) for x, y in ((35, 40), (40, 35))}
    assert found.verdict == "ambiguous" and "cannot tell them apart" in found.message and not found.warnings


def test_with_shapes_the_true_members_alone_remain(truss):
    shapes = truss.modes(scale_of(truss, CASES["case2"].damage), 6).shapes
    found = sparse(truss, MeasuredModes(CASES["case2"].frequencies, shapes, frequency_std=3e-5))
    assert found.verdict == "located" and losses(found) == {((7, 35), (9, 40))}
    assert "No shape_std" in found.warnings[0]


def test_random_pairs_are_found_with_honest_uncertainties(truss):
    rng, scores = np.random.default_rng(0), []
    for _ in range(12):
        damage = {truss.parts[m]: rng.uniform(0.1, 0.9) for m in np.sort(rng.choice(25, 2, replace=False))}
        frequencies = truss.modes(scale_of(truss, damage), 6).frequencies + 3e-5 * rng.normal(size=6)
        found = sparse(truss, MeasuredModes(frequencies, frequency_std=3e-5))
        matches = [c for c in found.candidates if c.damage.keys() == damage.keys()]
        scores.append(min(sum(((c.damage[m] - damage[m]) / c.std[m]) ** 2 for m in damage) for c in matches))
    assert 0.7 < np.mean(scores) < 5


def test_too_much_damage_fits_nothing_and_a_partial_search_says_so(truss):
    frequencies = truss.modes(
        scale_of(truss, {"member_2": 0.3, "member_14": 0.4, "member_23": 0.5}), 6
    ).frequencies
    found = sparse(truss, MeasuredModes(frequencies, frequency_std=3e-5), max_sets=50)
    assert (found.verdict, found.candidates) == ("no fit", [])
    assert found.closest[0].misfit > 3 and "closest" in found.message
    assert "Another set may fit" in found.warnings[0]


def test_a_reference_state_cancels_a_wrong_modulus(truss):
    before, after = (
        MeasuredModes([1.1 * f for f in CASES[c].frequencies], frequency_std=4e-5)
        for c in ("healthy", "case1")
    )
    found = sparse(truss, after, before)
    assert losses(found) == {((member, 35),) for member in (6, 7, 8, 9)}
    assert "model_error" in found.warnings[0]


def test_a_warm_day_neither_hides_a_member_nor_blames_one(truss):
    def warm(case):
        return MeasuredModes(0.98 * np.array(CASES[case].frequencies), frequency_std=3e-5)

    assert sparse(truss, warm("healthy"), published("healthy")).verdict == "no damage"
    found = sparse(truss, warm("case1"), published("healthy"))
    assert losses(found) == {((member, 35),) for member in (6, 7, 8, 9)}
    assert found.diagnosis.drift.value == pytest.approx(0.98**2 - 1, abs=1e-4)


def test_bad_settings_are_named(truss):
    with pytest.raises(ValueError, match="max_damaged"):
        sparse(truss, published("case1"), max_damaged=0)
