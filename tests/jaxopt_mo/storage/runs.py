"""One small problem and two algorithms, shared so that each is compiled once."""

import dataclasses
import itertools
import signal

import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo
from jaxopt_mo.running import loop
from jaxopt_mo.running.segments import Whole


def two_bowls(x, centre):
    return jnp.stack([(x**2).sum(), ((x - centre) ** 2).sum()])


PROBLEM = mo.Problem(two_bowls, [-2, -2], [3, 3], args=np.array([1.0, 2.0]))
ALGORITHMS = {"nsga2": mo.NSGA2(pop_size=12), "mogps": mo.MOGPS(tracked=4, resolution=10)}


def assert_same(result, expected):
    for field in dataclasses.fields(expected):
        if not field.name.startswith("_"):
            found, wanted = getattr(result, field.name), getattr(expected, field.name)
            np.testing.assert_array_equal(found, wanted, field.name, strict=True)


def interrupt_after_segments(monkeypatch, chunks, presses=1, number=signal.SIGINT):
    """Make a chunk one step long, and press Ctrl-C before the given one has returned."""
    advance, count = Whole.__call__, itertools.count(1)

    def pressing(*arguments):
        state = advance(*arguments)
        if next(count) == chunks:
            for _ in range(presses):
                signal.raise_signal(number)
        return state

    monkeypatch.setattr(loop, "_SEGMENT_SECONDS", 0.0)
    monkeypatch.setattr(Whole, "__call__", pressing)
