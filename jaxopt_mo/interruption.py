"""Ctrl-C as a request to stop with the result so far."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any


class InterruptedBatch(KeyboardInterrupt):
    """Ctrl-C in a batch that runs on the host. `evaluation.solved` marks the rows that were finished."""

    def __init__(self, evaluation: Any) -> None:
        super().__init__()
        self.evaluation = evaluation


@contextlib.contextmanager
def noted_interrupts(*, at_once: bool) -> Iterator[Callable[[], bool]]:
    """Gives a function that tells whether Ctrl-C was pressed. Unless `at_once`, only a second press raises.

    A KeyboardInterrupt inside JAX can get lost: a garbage collector's hook swallows it, and a callback turns
    it into another error. A signal handler of the user's own is left alone.
    """
    pressed = False

    def note(*_: Any) -> None:
        nonlocal pressed
        again, pressed = pressed, True
        if again or at_once:
            raise KeyboardInterrupt

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield lambda: pressed
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
