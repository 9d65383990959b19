"""The indicators beside moocore's C code, on fronts in float64."""

import functools

import jax
import moocore
import numpy as np

from benchmarks.timing import measure, record
from jaxopt_mo import assessment


def front(size: int, m: int) -> np.ndarray:
    points = np.abs(np.random.default_rng(size).normal(size=(size, m)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def main() -> None:
    cases = [
        (assessment.hypervolume, moocore.hypervolume, front(size, m), np.full(m, 1.1))
        for size, m in [(30_000, 2), (1000, 3), (100, 4), (1000, 6)]
    ] + [
        (assessment.igd_plus, moocore.igd_plus, 1.01 * front(10_000, 3), front(1000, 3)),
        (assessment.epsilon_additive, moocore.epsilon_additive, 1.01 * front(10_000, 3), front(1000, 3)),
    ]
    figures = []
    for ours, theirs, points, reference in cases:
        calls = functools.partial(ours, points, reference), functools.partial(theirs, points, ref=reference)
        with jax.enable_x64():
            (seconds, compiling), (peer_seconds, _) = measure(calls[0]), measure(calls[1])
            difference = abs(float(calls[0]()) / calls[1]() - 1)
        figures.append(
            {
                "case": f"{ours.__name__} {len(points)} x {points.shape[1]}",
                "ms": round(1e3 * seconds, 2),
                "moocore_ms": round(1e3 * peer_seconds, 2),
                "compile_s": round(compiling, 2),
                "relative_difference": difference,
            }
        )
        print(figures[-1])
    record("indicators", figures)


if __name__ == "__main__":
    main()
