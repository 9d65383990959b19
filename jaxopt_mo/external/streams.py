"""Random numbers for a model that runs in copies, each of which would otherwise replay one stream."""

import os
import random
import secrets
from typing import NamedTuple

import numpy as np

from jaxopt_mo.problems.reach import RandomStream, reach_of


class Seed(NamedTuple):
    """One evaluation's entropy, and the process that drew it."""

    entropy: tuple[int, ...]
    process: int


class Streams:
    """The random generators that a model holds or names."""

    def __init__(self, model: object) -> None:
        self._streams = reach_of(model).streams

    def draw(self) -> Seed:
        """A seed from the original's generators. They move on, and if they were seeded the run repeats."""
        return Seed(tuple(map(_word, self._streams)) or (secrets.randbits(64),), os.getpid())

    def restart(self, seed: Seed) -> None:
        """Give each of a copy's generators a stream of its own for one evaluation."""
        *own, shared = np.random.SeedSequence(seed.entropy).spawn(len(self._streams) + 1)
        for stream, sequence in zip(self._streams, own, strict=True):
            _reseed(stream, sequence)
        if seed.process != os.getpid():  # a fork, or a module that seeds them, makes these alike too
            np.random.seed(shared.generate_state(4))  # noqa: NPY002
            random.seed(shared.generate_state(8)[4:].tobytes())


def _word(stream: RandomStream) -> int:
    if isinstance(stream, random.Random):
        return stream.getrandbits(64)
    return int(
        stream.random_raw() if isinstance(stream, np.random.BitGenerator) else stream.randint(2**31 - 1)
    )


def _reseed(stream: RandomStream, sequence: np.random.SeedSequence) -> None:
    if isinstance(stream, np.random.BitGenerator):
        stream.state = type(stream)(sequence).state
    elif isinstance(stream, random.Random):
        stream.seed(sequence.generate_state(4).tobytes())
    else:
        stream.seed(sequence.generate_state(4))
