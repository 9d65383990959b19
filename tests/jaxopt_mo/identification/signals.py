"""Records from a recursion in time, which shares nothing with the library's simulation."""

import numpy as np
import scipy.signal

RATE, HERTZ, DAMPING = 40.0, np.array([2.0, 5.5, 11.0]), 0.01
SHAPES = np.array([[0.4, 0.8, 1.0], [1.0, 0.5, -0.8], [-0.7, 1.0, -0.5]])


def vibration(seed=0, count=6000, hertz=HERTZ, damping=DAMPING, shapes=SHAPES, noise=0.05):
    random = np.random.default_rng(seed)
    poles = np.exp(2 * np.pi * np.asarray(hertz) / RATE * (-damping + 1j * np.sqrt(1 - damping**2)))
    modal = [scipy.signal.lfilter([1], [1, -pole], random.standard_normal(count + 2000)) for pole in poles]
    record = np.imag(modal).T[2000:] @ shapes
    return record + noise * record.std() * random.standard_normal(record.shape)
