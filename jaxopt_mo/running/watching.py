"""Showing a run as it goes: the progress bar and the user's callback."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.result import Result
from jaxopt_mo.running.status import is_shown

Callback = Callable[[Result], object]


class Watcher:
    """Decides when the callback is due, and whether it has asked for the end."""

    def __init__(self, callback: Callback | None, every: int | None) -> None:
        if not (callback is None or callable(callback)):
            raise TypeError(f"callback must be a function of the result so far, not {callback!r}")
        if callback is None and every is not None:
            raise ValueError("callback_every needs a callback")
        self._callback = callback
        self._every = 1 if every is None else whole_number("callback_every", every, 1)

    def next_mark(self, spent: int, never: int) -> int:
        """The budget at which the callback is due next."""
        return never if self._callback is None else min((spent // self._every + 1) * self._every, never)

    def wants_to_stop(self, result: Result) -> bool:
        """Call back. Only True ends the run, as a function may return what `write` or `plot` gave it."""
        answer = None if self._callback is None else self._callback(result)
        return bool(answer) if np.dtype(getattr(answer, "dtype", type(answer))) == np.bool_ else False


@contextlib.contextmanager
def progress_bar(
    progress: bool | None, total: int, spent: int, name: str = "Searching", unit: str = " evals"
) -> Iterator[Callable[[int | None], object]]:
    """A function that moves the bar to a budget, or for None on by one."""
    if not is_shown(progress):
        yield lambda spent: None
        return
    from tqdm import tqdm

    with tqdm(desc=name, total=total, initial=spent, unit=unit, leave=False) as bar:
        yield lambda spent: bar.update(1 if spent is None else spent - bar.n)
