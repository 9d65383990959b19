"""A simulated nanoindentation of cement paste."""

import numpy as np

PASTE = {"modulus": 25.0, "hardness": 0.9, "exponent": 1.4, "offset": 5.0, "poisson_ratio": 0.2}
PASTE |= {"creep_modulus": 150.0, "creep_time": 1.5}


def indentation_cycles():
    """Times in s and loads in mN: five rising peaks, each reached in 10 s, held for 20 and left in 10."""
    corners = (40 * np.arange(5)[:, None] + [10, 30, 40]).ravel()
    loads = (2 * np.arange(1, 6)[:, None] * [1, 1, 0.1]).ravel()
    time = np.arange(401) / 2
    return time, np.interp(time, np.r_[0, corners], np.r_[0, loads])
