"""The measured footbridge, and how a front of its frequency and shape errors is scored."""

import moocore
import numpy as np

FOLDER = "cases/footbridge"
#: Hypervolumes are shares of the box from zero to these errors, which holds the nominal model's.
BOX = np.array([0.13, 0.06])
#: The errors of the best update that the data's authors publish.
PUBLISHED = np.array([0.00303, 0.04543])


def scores(f: np.ndarray) -> dict[str, float]:
    """Of a front (k, 2)."""
    return {
        "hypervolume_share": moocore.hypervolume(f, ref=BOX) / BOX.prod(),
        "dominating_the_published_point": int((f < PUBLISHED).all(1).sum()),
    }
