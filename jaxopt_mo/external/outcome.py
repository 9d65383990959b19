"""What one call of an external model leaves behind."""

import dataclasses
import os
import traceback
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import numpy as np

_LOG_BYTES = 8_000

#: A model: one point, as a vector or in the structure of the bounds, to whatever it answers.
Model: TypeAlias = Callable[[Any], object]

#: An answer as the store gives it back.
Answer: TypeAlias = np.ndarray | tuple["Answer | None", ...] | dict[str, "Answer | None"]


class SolverError(ValueError):
    """An external model has failed in a way that leaves nothing to work with. The message holds its log."""


@dataclasses.dataclass(frozen=True)
class Outcome:
    """A model's answer, or the reason why there is none, with the end of its log and its folder."""

    answer: Answer | None = None
    reason: str | None = None
    log: str = ""
    folder: str | None = None


class Failure(NamedTuple):
    """A failed evaluation: the flat point (n,), the reason, the end of the log, and a command's folder."""

    x: np.ndarray
    reason: str
    log: str
    folder: str | None

    def __str__(self) -> str:
        lines = [f"At x = {self.x.tolist()}: {self.reason}", self.log.strip()]
        if self.folder:
            lines.append(f"Its files are in {self.folder}")
        return "\n".join(filter(None, lines))


def attempt(function: Model, argument: object) -> Outcome:
    """Call a function. Whatever it raises, Ctrl-C apart, becomes the reason of a failure."""
    try:
        return Outcome(as_answer(function(argument)))
    except (Exception, SystemExit) as error:
        return failure_from(error)


def failure_from(error: BaseException) -> Outcome:
    """The outcome of a call that raised."""
    log = "".join(traceback.format_exception(error))
    return Outcome(reason=f"{type(error).__name__}: {error}", log=log[-_LOG_BYTES:])


def as_answer(value: object) -> Answer:
    """A value as the store gives it back: a float64 array, or tuples and dictionaries of such."""
    if isinstance(value, Mapping):
        return {str(key): _part(item) for key, item in value.items()}
    if isinstance(value, tuple) or (isinstance(value, list) and len(set(map(np.shape, value))) > 1):
        return tuple(_part(item) for item in value)
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"the model must give real numbers, not {value!r:.200}")
    return array.astype(float)


def _part(value: object) -> Answer | None:
    return None if value is None else as_answer(value)


def end_of(log: BinaryIO) -> str:
    """The last lines of a log, which may be huge and in any encoding."""
    log.seek(max(0, log.seek(0, os.SEEK_END) - _LOG_BYTES))
    return log.read(_LOG_BYTES).decode(errors="replace")
