import moocore
import numpy as np
import pytest

from jaxopt_mo.kernels import fronts_blocks, fronts_peeled, pareto_rank
from jaxopt_mo.kernels.platform import force_path
from tests.kernels.clouds import clouds, up_to


@pytest.mark.parametrize(("m", "blocks_a_stage"), [(2, 3), (3, 3), (4, 2)])
def test_peeling_and_blocks_equal_moocore(m, blocks_a_stage, monkeypatch):
    """With small blocks, few points take every way that a million would."""
    monkeypatch.setattr(fronts_peeled, "BLOCK", 256)
    monkeypatch.setattr(fronts_blocks, "BLOCK", 256)
    monkeypatch.setattr(fronts_blocks, "_BLOCKS_A_STAGE", blocks_a_stage)
    with force_path("accelerator"):
        for f in list(clouds(701, m))[:-1]:
            for enough in len(f), 180:
                np.testing.assert_array_equal(
                    pareto_rank(f, enough=enough), up_to(enough, moocore.pareto_rank(f))
                )
