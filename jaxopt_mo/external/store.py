"""The SQLite file that holds every finished external evaluation."""

import contextlib
import json
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from jaxopt_mo.external.outcome import Answer, Outcome
from jaxopt_mo.files.writing import atomic_write
from jaxopt_mo.storage.errors import StorageError, cannot_write, too_new
from jaxopt_mo.storage.lock import locked

FILE_NAME = "evaluations.sqlite"
FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"jxmo")

_SCHEMA = f"""
CREATE TABLE evaluations (
    model TEXT NOT NULL,
    x TEXT NOT NULL,
    answer TEXT,
    failure TEXT,
    log TEXT NOT NULL,
    folder TEXT,
    retry INTEGER NOT NULL DEFAULT 0,
    finished TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
    PRIMARY KEY (model, x)
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
"""


def key_of(x: np.ndarray) -> str:
    """A point (n,) as JSON with all its digits; -0.0 is 0.0."""
    return json.dumps((np.asarray(x, float) + 0.0).tolist())


class Store:
    """One model's evaluations, by point. Any number of models and processes may share the file."""

    def __init__(self, folder: Path, model: str) -> None:
        self._path, self._model = folder / FILE_NAME, model
        with self._explained():
            folder.mkdir(parents=True, exist_ok=True)
            if not self._path.exists():
                _create(self._path)
            self._database = sqlite3.connect(self._path, timeout=60, isolation_level=None)
            try:
                self._check()
            except BaseException:
                self.close()
                raise

    def _check(self) -> None:
        query = (
            "SELECT * FROM pragma_application_id, pragma_user_version, pragma_page_count, pragma_page_size"
        )
        application, version, pages, page_size = self._database.execute(query).fetchone()
        if pages == 0:
            raise sqlite3.DatabaseError("it is empty")
        if application != _APPLICATION_ID:
            raise StorageError(f"{self._path} is no evaluation store of jaxopt-mo")
        if version > FORMAT:
            raise too_new(self._path, version, FORMAT)
        if self._path.stat().st_size < pages * page_size:
            raise sqlite3.DatabaseError("its last page is incomplete")
        if (report := self._database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(report)

    def get(self, key: str) -> tuple[Outcome, bool] | None:
        """The stored outcome at a point, and whether it is to be tried again should it be a failure."""
        query = "SELECT answer, failure, log, folder, retry FROM evaluations WHERE model = ? AND x = ?"
        with self._explained():
            row = self._database.execute(query, (self._model, key)).fetchone()
            if row is None:
                return None
            answer, failure, log, folder, retry = row
            return Outcome(answer and _from_json(json.loads(answer)), failure, log, folder), bool(retry)

    def put(self, key: str, outcome: Outcome) -> None:
        """Store an outcome. It is on the disk when this returns."""
        answer = None if outcome.answer is None else json.dumps(_to_json(outcome.answer))
        texts = [_valid_text(text) for text in (outcome.reason, outcome.log, outcome.folder)]
        with self._explained():
            self._database.execute(
                "REPLACE INTO evaluations (model, x, answer, failure, log, folder) VALUES (?, ?, ?, ?, ?, ?)",
                (self._model, key, answer, *texts),
            )

    def mark_for_retry(self, keys: Iterable[str]) -> None:
        """Let the next run try these failed points again."""
        with self._explained():
            self._database.executemany(
                "UPDATE evaluations SET retry = 1 WHERE model = ? AND x = ?", [(self._model, k) for k in keys]
            )

    def close(self) -> None:
        self._database.close()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.OperationalError) as error:
            raise cannot_write(self._path, error) from error
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            raise StorageError(
                f"{self._path} is cut short or damaged ({error}). Restore it from a copy, or move it away"
            ) from error


def _create(path: Path) -> None:
    """The file appears whole, so one without pages has lost them. Of several processes, one writes it."""
    with locked(path.parent, f".{path.name}.lock", wait=60), tempfile.TemporaryDirectory() as scratch:
        if not path.exists():
            with contextlib.closing(sqlite3.connect(empty := Path(scratch, FILE_NAME))) as database:
                database.executescript(_SCHEMA)
            with atomic_write(path) as file:
                file.write(empty.read_bytes())


def _valid_text(text: str | None) -> str | None:
    return text and text.encode(errors="backslashreplace").decode()


def _to_json(answer: Answer | None) -> object:
    if isinstance(answer, dict):
        return {"named": {name: _to_json(item) for name, item in answer.items()}}
    if isinstance(answer, tuple):
        return {"parts": list(map(_to_json, answer))}
    return None if answer is None else answer.tolist()


def _from_json(value: object) -> Answer | None:
    match value:
        case {"named": named}:
            return {name: _from_json(item) for name, item in named.items()}
        case {"parts": parts}:
            return tuple(map(_from_json, parts))
    return None if value is None else np.array(value, float)
