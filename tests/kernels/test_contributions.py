import jax
import moocore
import numpy as np
import pytest

from jaxopt_mo.kernels.contributions import _measurer, thin_by_hypervolume

SIZE = 70


def fronts(m):
    """Round, hollow, on a lattice full of ties, and degenerate; each among rows that are no members."""
    rng = np.random.default_rng(m)
    for _ in range(3):
        flat = rng.dirichlet(np.ones(m), SIZE)
        ball, line = flat / np.linalg.norm(flat, axis=1, keepdims=True), flat[:, :1]
        for f in (ball, 1 - ball, np.round(flat * 8) / 8, np.hstack([line, 1 - line, line])[:, :m]):
            members = moocore.is_nondominated(f) & (rng.random(SIZE) < 0.9)
            yield np.where(members[:, None], f, np.nan), members


@pytest.mark.parametrize(("m", "path"), [(2, "cpu"), (3, "cpu"), (3, "accelerator")], indirect=["path"])
def test_contributions_and_thinning_are_those_of_removing_one_by_one(m, path, x64):
    ref = np.array([1.5, 2.0, 1.25])[:m]
    both = jax.jit(
        lambda f, rows, keep: (_measurer(f, rows, ref)(rows)[0], thin_by_hypervolume(f, rows, keep, ref))
    )
    for number, (f, members) in enumerate(fronts(m)):
        keep, left = int(members.sum()) * (number % 3) // 3, np.flatnonzero(members)
        volumes, kept = map(np.asarray, both(f, members, keep))
        np.testing.assert_allclose(volumes[left], moocore.hv_contributions(f[left], ref=ref), atol=1e-14)
        while len(left) > keep:
            least = moocore.hv_contributions(f[left], ref=ref).round(12).argmin()  # the first of equals
            left = np.delete(left, least)
        assert np.flatnonzero(kept).tolist() == left.tolist()
