"""How much a second worker saves on a solver that sleeps: `python -m benchmarks.workers`."""

import tempfile
import time
from typing import Any

import jaxopt_mo as mo
from benchmarks.timing import record

SECONDS, EVALS = 0.5, 24
_SCRIPT = f"import time; time.sleep({SECONDS}); print({{{{a}}}}, 1 - {{{{a}}}} + {{{{b}}}})"


def seconds_of(model: Any, workers: int, evals: int) -> float:
    """A whole run, with its checkpoint, its store and the start of its workers."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        problem = mo.BlackBox(model, [0, 0], [1, 1], 2, workers)
        result = mo.minimize(
            problem, mo.NSGA2(pop_size=8), max_evals=evals, checkpoint=folder, progress=False
        )
        assert (result.evals, result.failed) == (evals, 0)
        return time.perf_counter() - started


def main() -> None:
    def sleeper(x: Any) -> Any:
        time.sleep(SECONDS)
        return x[0], 1 - x[0] + x[1]

    models = {"function": sleeper, "command": mo.Command(["{{python}}", "-S", "-c", _SCRIPT], ["a", "b"])}
    seconds_of(sleeper, 1, 1)  # compiles the optimiser
    figures = {}
    for name, model in models.items():
        one, two = (seconds_of(model, workers, EVALS) for workers in (1, 2))
        figures[name] = {"one_worker_s": one, "two_workers_s": two, "ratio": two / one}
        print(f"{name}: {one:.2f} s with one worker, {two:.2f} s with two ({two / one:.2f} of the time)")
    record("workers", {"evals": EVALS, "sleep_s": SECONDS, **figures})


if __name__ == "__main__":
    main()
