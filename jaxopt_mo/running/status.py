"""The line on a terminal that names the present stage. It needs no JAX, so it can show JAX loading too."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

from jaxopt_mo.problems.stages import has_listener, listening

_TICK_SECONDS = 0.25


def is_shown(progress: bool | None) -> bool:
    """Whether to show progress: as asked, and by default only on a terminal."""
    return (hasattr(sys.stderr, "isatty") and sys.stderr.isatty()) if progress is None else progress


@contextlib.contextmanager
def stages_shown(progress: bool | None) -> Iterator[None]:
    """Show the innermost stage and its seconds, unless an outer block does. False hides them all."""
    if not is_shown(progress):
        with listening(None) if progress is False else contextlib.nullcontext():
            yield
    elif has_listener():
        yield
    else:
        with contextlib.closing(_Line()) as line, listening(line.show):
            yield


class _Line:
    """Redrawn by a thread, since compiling and solving keep the caller busy. Brief stages never appear."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._name, self._began, self._width = "", 0.0, 0
        threading.Thread(target=self._tick, daemon=True).start()

    def show(self, names: tuple[str, ...]) -> None:
        with self._lock:
            self._name, self._began = names[-1] if names else "", time.monotonic()
            if not names:
                self._draw("")

    def close(self) -> None:
        self._closed.set()
        self.show(())

    def _tick(self) -> None:
        while not self._closed.wait(_TICK_SECONDS):
            with self._lock:
                if self._name:
                    name = "".join(letter if letter.isprintable() else " " for letter in self._name[:66])
                    self._draw(f"{name} ... {time.monotonic() - self._began:.0f} s")

    def _draw(self, text: str) -> None:
        if text or self._width:
            with contextlib.suppress(OSError, ValueError):
                print(f"\r{text:{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = len(text)
