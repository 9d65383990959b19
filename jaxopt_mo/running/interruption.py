"""Ctrl-C, and any signal that is set to act like it, as a request to stop with the result so far."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

from jaxopt_mo.core.state import State
from jaxopt_mo.problems.evaluation import Evaluation

Handler = Callable[[int, FrameType | None], object]

#: What terminals, schedulers and timers send.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGXCPU", "SIGBREAK")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


class InterruptedBatch(KeyboardInterrupt):
    """Ctrl-C in a batch that runs on the host. `evaluation.solved` marks the rows that were finished."""

    def __init__(self, evaluation: Evaluation) -> None:
        super().__init__()
        self.evaluation = evaluation
        self.state: State | None = None


class Interrupts:
    """While `noted`, the first Ctrl-C only sets `pressed`, unless `at_once` is set; a second one raises.

    A KeyboardInterrupt inside JAX can get lost: a garbage collector's hook swallows it, and a callback turns
    it into another error. A signal handler of the user's own is left alone.
    """

    def __init__(self) -> None:
        self.pressed = self.at_once = False

    def noted(self) -> contextlib.AbstractContextManager[object]:
        return _handled_by(self._note, lambda handler: handler is signal.default_int_handler)

    def _note(self, number: int, frame: FrameType | None) -> None:
        again, self.pressed = self.pressed, True
        if again or self.at_once:
            raise KeyboardInterrupt


@contextlib.contextmanager
def signals_held() -> Iterator[None]:
    """Put off Python's signal handlers to the end of a block that no exception may cut short."""
    held: list[int] = []
    with _handled_by(lambda number, frame: held.append(number), callable):
        yield
    for number in held:
        signal.raise_signal(number)


@contextlib.contextmanager
def _handled_by(handler: Handler, replaces: Callable[[object], bool]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for number in _SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if replaces(signal.getsignal(number)):
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
