"""Diagnosing a long series of measurements, with the most care where the answer changes."""

import concurrent.futures
import contextlib
import itertools
from collections.abc import Callable, Generator
from typing import NamedTuple

import jax

from jaxopt_mo.diagnosis.regions import Region
from jaxopt_mo.diagnosis.verdict import Diagnosis
from jaxopt_mo.kernels.platform import force_path, forced_path

_MOST_THREADS = 4  # beyond these, they only wait for Python's lock


class Judged(NamedTuple):
    """A measurement's diagnosis, the parameters that fit it best, and whether it had the full effort."""

    diagnosis: Diagnosis
    estimate: dict[str, float]
    warnings: list[str]
    evals: int
    in_full: bool


def judged_in_batches(
    count: int, judge: Callable[[int, bool], Judged | str], threads: int
) -> Generator[tuple[int, Judged | str], None, None]:
    """Each measurement's number with its answer, and again if a fuller answer replaces that.

    `judge(number, in_full)` gives the reason as text where it fails. All are judged quickly, and in full the
    latest, those that did not converge, and both neighbours wherever the answer changes. The result does not
    depend on the number of threads.
    """
    known, path = dict[int, Judged | str](), forced_path()

    def work(job: tuple[int, bool]) -> Judged | str:
        with jax.enable_x64(), force_path(path) if path else contextlib.nullcontext():  # both are by thread
            return judge(*job)

    threads = min(threads, _MOST_THREADS)
    pool = concurrent.futures.ThreadPoolExecutor(threads)
    try:
        # The latest goes first and alone, so that nothing is compiled twice.
        batches = [[(count - 1, True)], [(number, False) for number in range(count - 1)]]
        while batches:
            batch = batches.pop(0)
            for (number, _), answer in zip(
                batch, (pool.map if threads > 1 else map)(work, batch), strict=True
            ):
                known[number] = answer
                yield number, answer
            if not batches and (doubtful := _doubtful(known)):
                batches.append([(number, True) for number in doubtful])
    finally:
        pool.shutdown(cancel_futures=True)


def say_the_same(first: Diagnosis, second: Diagnosis) -> bool:
    """Whether both find no damage, or no fit, or as many damaged places with the likeliest ones in common."""
    if not (first.places and second.places):
        return first.verdict == second.verdict
    return first.explanation == second.explanation and all(
        any(_overlap(one.places[0], place) for place in other.places)
        for one, other in ((first, second), (second, first))
    )


def _overlap(a: Region, b: Region) -> bool:
    if a.start is None or a.end is None or b.start is None or b.end is None:
        return not set(a.parts).isdisjoint(b.parts)
    return a.start <= b.end and b.start <= a.end


def _doubtful(known: dict[int, Judged | str]) -> list[int]:
    answers = {number: answer for number, answer in sorted(known.items()) if isinstance(answer, Judged)}
    numbers = list(answers)
    doubtful = {*numbers[-1:], *(number for number in numbers if answers[number].diagnosis.unconverged)}
    for pair in itertools.pairwise(numbers):
        if not say_the_same(*(answers[number].diagnosis for number in pair)):
            doubtful.update(pair)
    return sorted(number for number in doubtful if not answers[number].in_full)
