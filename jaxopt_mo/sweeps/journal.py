"""A folder of finished runs, from which a sweep goes on."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import jax
import numpy as np
from jax.experimental import multihost_utils

from jaxopt_mo.result import Result
from jaxopt_mo.storage.archive import StorageError, read_archive, write_archive
from jaxopt_mo.storage.digest import digest
from jaxopt_mo.storage.fingerprint import describe, describe_problem, despite_side_effects
from jaxopt_mo.storage.lock import locked
from jaxopt_mo.sweeps.execution import Outcome
from jaxopt_mo.sweeps.plan import Job

_KIND = "sweep's runs"


class Journal:
    """Runs are filed under a hash of all that decides them, so no run is ever taken for another."""

    def __init__(self, folder: Path, keys: Mapping[int, str], writes: bool) -> None:
        self._folder, self._keys, self._writes = folder, keys, writes

    def read(self) -> dict[int, Outcome]:
        """The stored outcomes of this sweep's runs, by number."""
        wanted, found = set(self._keys.values()), {}
        for path in sorted(self._folder.glob("runs-*.npz")):
            try:
                arrays, meta = read_archive(path, _KIND)
            except StorageError as error:
                raise StorageError(f"{error}. Remove the file to repeat its runs") from error
            parts: dict[str, dict[str, np.ndarray]] = {}
            for name, array in arrays.items():
                key, _, rest = name.partition("/")
                parts.setdefault(key, {})[rest] = array
            for key in wanted & meta.keys():
                own = parts[key]
                evals, sizes, fronts = (own.pop(f"marks.{name}") for name in ("evals", "sizes", "fronts"))
                result = Result.from_arrays(own, meta[key])
                found[key] = Outcome(result, evals, tuple(np.split(fronts, sizes.cumsum()[:-1])))
        return {number: found[key] for number, key in self._keys.items() if key in found}

    def write(self, outcomes: Mapping[int, Outcome]) -> None:
        """Add a file with these outcomes."""
        if not self._writes:
            return
        arrays: dict[str, np.ndarray] = {}
        meta = {}
        for number, (result, evals, fronts) in outcomes.items():
            key = self._keys[number]
            own, meta[key] = result.to_arrays()
            marks = {"evals": evals, "sizes": [len(f) for f in fronts], "fronts": np.concatenate(fronts)}
            own |= {f"marks.{name}": np.asarray(array) for name, array in marks.items()}
            arrays |= {f"{key}/{name}": array for name, array in own.items()}
        write_archive(self._folder / f"runs-{digest(sorted(meta))[:16]}.npz", _KIND, arrays, meta)


@contextlib.contextmanager
def open_journal(
    folder: str | os.PathLike[str], jobs: Sequence[Job], marks: np.ndarray, *, together: bool
) -> Iterator[tuple[Journal, dict[int, Outcome]]]:
    """The journal and what it holds. Of processes that run `together`, all read and the first writes."""
    writes = not together or jax.process_index() == 0
    problems = {id(job.case.problem): job.case.problem for job in jobs}
    cases = {id(job.case): job.case for job in jobs}

    def describe_problems() -> dict[str, str]:
        return {str(place): digest(describe_problem(problem)) for place, problem in problems.items()}

    with (
        locked(folder) if writes else contextlib.nullcontext(),
        despite_side_effects(describe_problems) as ids,
    ):
        names = {
            place: digest([ids[str(id(problem))], describe("algorithm", algorithm), target, start, marks])
            for place, (problem, algorithm, target, start) in cases.items()
        }
        keys = {job.number: f"{names[id(job.case)]}-{job.seed}" for job in jobs}
        journal = Journal(Path(folder), keys, writes)
        stored = journal.read()
        if together:
            held = multihost_utils.process_allgather(np.array([job.number in stored for job in jobs]))
            stored = {number: outcome for number, outcome in stored.items() if held[:, number].all()}
        yield journal, stored
