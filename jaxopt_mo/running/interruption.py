"""Ctrl-C as a request to stop with the result so far."""

import signal
import threading
from typing import Any, Self


class InterruptedBatch(KeyboardInterrupt):
    """Ctrl-C in a batch that runs on the host. `evaluation.solved` marks the rows that were finished."""

    def __init__(self, evaluation: Any) -> None:
        super().__init__()
        self.evaluation = evaluation


class Interrupts:
    """In its block the first Ctrl-C only sets `pressed`, unless `at_once` is set; a second one raises.

    A KeyboardInterrupt inside JAX can get lost: a garbage collector's hook swallows it, and a callback turns
    it into another error. A signal handler of the user's own is left alone.
    """

    def __init__(self) -> None:
        self.pressed = self.at_once = False
        self._handles = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

    def __enter__(self) -> Self:
        if self._handles:
            signal.signal(signal.SIGINT, self._note)
        return self

    def __exit__(self, *_: Any) -> None:
        if self._handles:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _note(self, *_: Any) -> None:
        again, self.pressed = self.pressed, True
        if again or self.at_once:
            raise KeyboardInterrupt
