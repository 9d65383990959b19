"""pyOMA2's automatic route, as a script that needs nothing of this project.

`python peer.py RECORD.npy RATE DECIMATION ROWS ORDER PRESET...` prints each preset's modes as JSON.
"""

import json
import logging
import sys
import time

import numpy as np
from pyoma2.algorithms import SSI
from pyoma2.algorithms.data.run_params import Clustering
from pyoma2.setup import SingleSetup


def identify(samples, rate, decimation, rows, order, presets):
    """Each preset's frequencies, damping ratios and shapes. A preset that fails finds none."""
    logging.disable(logging.CRITICAL)
    setup = SingleSetup(samples / samples.std(0), fs=rate)
    if decimation > 1:
        setup.decimate_data(q=decimation)
    ssi = SSI(name="ssi", method="cov", br=rows, ordmax=order, step=2)
    setup.add_algorithms(ssi)
    setup.run_all()
    found = {}
    for preset in presets:
        ssi.add_clustering(Clustering(name=preset, quick=preset))
        try:
            ssi.run_clustering(preset)
            modes = ssi.result.clustering_results[preset]
            shapes = np.reshape(modes.Phi, (samples.shape[1], -1)).T * samples.std(0)
            found[preset] = np.ravel(modes.Fn), np.ravel(modes.Xi), shapes
        except (ValueError, IndexError, TypeError, AttributeError):
            found[preset] = np.zeros(0), np.zeros(0), np.zeros((0, samples.shape[1]))
    return found


if __name__ == "__main__":
    record, rate, *sizes = sys.argv[1:6]
    started = time.perf_counter()
    found = identify(np.load(record), float(rate), *map(int, sizes), sys.argv[6:])
    frequencies = {preset: np.sort(modes[0]).tolist() for preset, modes in found.items()}
    print(json.dumps({"seconds": time.perf_counter() - started, "frequencies": frequencies}))
