"""Diagnosing a long series of measurements, with the most care where the answer changes."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from jaxopt_mo.diagnosis.regions import Region
from jaxopt_mo.diagnosis.verdict import Diagnosis


class Judged(NamedTuple):
    """A measurement's diagnosis, the parameters that fit it best, and whether it had the full effort."""

    diagnosis: Diagnosis
    estimate: dict[str, float]
    warnings: list[str]
    evals: int
    in_full: bool


def judged_in_turn(
    count: int, judge: Callable[[int, bool], Judged | str]
) -> Iterator[tuple[int, Judged | str]]:
    """Each measurement's number with its answer, and again if a fuller answer replaces that.

    `judge(number, in_full)` gives the reason as text where it fails. All are judged quickly, the latest
    first. That one, those that did not converge, and both neighbours wherever the answer changes are judged
    in full.
    """
    known = dict[int, Judged | str]()
    batch = [(number, number == count - 1) for number in reversed(range(count))]
    while batch:
        for number, in_full in batch:
            known[number] = judge(number, in_full)
            yield number, known[number]
        batch = [(number, True) for number in _doubtful(known)]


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
