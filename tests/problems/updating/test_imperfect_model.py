"""A nominal mast against simulated ones, in which damage changes a faint mode beyond recognition."""

import pytest
from scipy.stats import chi2

from benchmarks.diagnosis import SimulatedMast
from jaxopt_mo.problems.updating import ModalErrors


@pytest.fixture(scope="module")
def mast():
    return SimulatedMast()


@pytest.mark.parametrize("seed", [3, 23, 173, 267])
def test_the_removed_member_fits_and_the_one_below_it_does_not(mast, seed):
    removed, after, before = mast.trial(seed)
    errors = ModalErrors(after, before, mast.modes(k=19), objective="misfit", model_error=0.05)
    true, below = (errors(*mast.modes(members, k=19))[0][0] ** 2 for members in (removed, removed - 9))
    assert true < chi2.isf(1e-3, errors.degrees_of_freedom) < below
