"""A folder of finished runs, from which a sweep resumes."""

import contextlib
import functools
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils

from jaxopt_mo.problems.calling import precision_for
from jaxopt_mo.problems.digest import digest
from jaxopt_mo.result import Result
from jaxopt_mo.storage.archive import StorageError, read_archive, write_archive
from jaxopt_mo.storage.fingerprint import (
    UNREAD,
    Description,
    describe,
    describe_defaults,
    describe_problem,
    despite_side_effects,
    gives_values,
    hashed,
    release,
    release_dependent,
)
from jaxopt_mo.storage.lock import locked
from jaxopt_mo.sweeps.execution import Outcome
from jaxopt_mo.sweeps.plan import Job

_KIND = "sweep's runs"


class Journal:
    """Runs are filed under a hash of all that decides them, so no run is ever taken for another."""

    def __init__(
        self, folder: Path, jobs: Sequence[Job], cases: Mapping[int, Description], writes: bool
    ) -> None:
        self._folder, self._writes = folder, writes
        names = {place: digest(description) for place, description in cases.items()}
        self._cases = {names[place]: description for place, description in cases.items()}
        self._jobs = {job.number: (names[id(job.case)], job) for job in jobs}

    def read(self) -> dict[int, Outcome]:
        """The stored outcomes of this sweep's runs, by number."""
        stored: dict[str, Outcome] = {}
        doubtful: dict[tuple[str, int], list[tuple[Description, Outcome]]] = {}
        for path in sorted(self._folder.glob("runs-*.npz")):
            meta, outcomes = _read_runs(path)
            for key, run in meta["runs"].items():
                if UNREAD not in (case := meta["cases"][run["case"]]):
                    stored[key] = outcomes[key]
                if UNREAD in case or meta["release"] != release():
                    doubtful.setdefault((run["place"], run["seed"]), []).append((case, outcomes[key]))
        found = {}
        for number, (name, job) in self._jobs.items():
            candidates = doubtful.get((_place(job), job.seed), [])
            same = (
                outcome for case, outcome in candidates if _is_run_of(job, self._cases[name], case, outcome)
            )
            if outcome := stored.get(f"{name}-{job.seed}") or next(same, None):
                found[number] = outcome
        return found

    def write(self, outcomes: Mapping[int, Outcome]) -> None:
        """Add a file with these outcomes."""
        if not self._writes:
            return
        arrays: dict[str, np.ndarray] = {}
        cases, runs = {}, {}
        for number, (result, evals, fronts) in outcomes.items():
            name, job = self._jobs[number]
            key, (own, about) = f"{name}-{job.seed}", result.to_arrays()
            cases[name] = self._cases[name]
            runs[key] = {"case": name, "place": _place(job), "seed": int(job.seed), "result": about}
            marks = {"evals": evals, "sizes": [len(f) for f in fronts], "fronts": np.concatenate(fronts)}
            own |= {f"marks.{name}": np.asarray(array) for name, array in marks.items()}
            arrays |= {f"{key}/{name}": array for name, array in own.items()}
        meta = {"release": release(), "cases": cases, "runs": runs}
        write_archive(self._folder / f"runs-{digest(sorted(runs))[:16]}.npz", _KIND, arrays, meta)


def _read_runs(path: Path) -> tuple[dict[str, Any], dict[str, Outcome]]:
    try:
        arrays, meta = read_archive(path, _KIND)
    except StorageError as error:
        raise StorageError(f"{error}. Remove the file to repeat its runs") from error
    parts: dict[str, dict[str, np.ndarray]] = {}
    for name, array in arrays.items():
        key, _, rest = name.partition("/")
        parts.setdefault(key, {})[rest] = array
    outcomes = {}
    for key, own in parts.items():
        evals, sizes, fronts = (own.pop(f"marks.{name}") for name in ("evals", "sizes", "fronts"))
        result = Result.from_arrays(own, meta["runs"][key]["result"])
        outcomes[key] = Outcome(result, evals, tuple(np.split(fronts, sizes.cumsum()[:-1])))
    return meta, outcomes


def _place(job: Job) -> str:
    return f"{job.labels['problem']}, dataset {job.labels.get('dataset')}"


def _is_run_of(job: Job, current: Description, stored: Description, outcome: Outcome) -> bool:
    """Whether a run that no hash vouches for has the job's settings, and values that its problem gives."""
    stored = describe_defaults("algorithm", job.case.algorithm) | stored
    changed = {name for name, value in current.items() if stored.get(name, value) != value}
    changed |= {"stop"} if stored.get("stop") != current.get("stop") else set()
    problem, result = job.case.problem, outcome.result
    if not changed and UNREAD not in current:
        return True
    # A black box's run is repeated from its stored evaluations, at no cost.
    if not problem.traceable or problem.stochastic or len(result.x) == 0:
        return False
    if changed - set(release_dependent(problem)):
        return False
    with precision_for(problem):
        x, f = np.vstack([result.x, result.population_x]), np.vstack([result.f, result.population_f])
        return gives_values(problem, x, f, result.history_f)


@contextlib.contextmanager
def open_journal(
    folder: str | os.PathLike[str], jobs: Sequence[Job], marks: np.ndarray, *, together: bool
) -> Iterator[tuple[Journal, dict[int, Outcome]]]:
    """The journal and what it holds. Of processes that run `together`, all read and the first writes."""
    writes = not together or jax.process_index() == 0
    with contextlib.ExitStack() as stack:
        if writes:
            stack.enter_context(locked(folder))
        problems = {
            place: stack.enter_context(despite_side_effects(functools.partial(describe_problem, problem)))
            for place, problem in {id(job.case.problem): job.case.problem for job in jobs}.items()
        }
        cases = {}
        for place, (problem, algorithm, target, start, rule) in {
            id(job.case): job.case for job in jobs
        }.items():
            cases[place] = problems[id(problem)] | ({} if rule is None else {"stop": hashed(rule)})
            for name, value in {
                "algorithm": algorithm,
                "target": target,
                "start": start,
                "marks": marks,
            }.items():
                cases[place] |= describe(name, value)
        journal = Journal(Path(folder), jobs, cases, writes)
        stored = journal.read()
        if together:
            held = multihost_utils.process_allgather(np.array([job.number in stored for job in jobs]))
            stored = {number: outcome for number, outcome in stored.items() if held[:, number].all()}
        yield journal, stored
