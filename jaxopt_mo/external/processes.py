"""Child processes that end with all their descendants: on a time-out, on Ctrl-C and when we are killed."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any

# Leads the group and ends it when its input closes, which the system does for us even after SIGKILL.
_GUARD = "import os; os.read(0, 1); os.killpg(0, 9)"


class ProcessGroup:
    """A program, started without a shell, and everything that it starts."""

    def __init__(self, argv: Sequence[str], **popen: Any) -> None:
        self.timed_out_after: float | None = None
        self._lock = threading.Lock()
        self._guard = None
        if os.name == "posix":
            self._guard = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _GUARD],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
            popen["process_group"] = self._guard.pid
        try:
            self.process = subprocess.Popen(argv, **popen)
        except BaseException:
            if self._guard is not None:
                self._guard.communicate()
            raise

    def end(self) -> None:
        """Kill whatever still runs, and wait for it."""
        with self._lock:
            if self._guard is None:
                if self.process.poll() is None:
                    subprocess.run(
                        ["taskkill", "/F", "/T", "/PID", str(self.process.pid)], capture_output=True
                    )
            elif self._guard.returncode is None:  # until the guard is collected, the group's number is ours
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._guard.pid, signal.SIGKILL)
                self._guard.communicate()
            self.process.kill()  # it may have left the group
            self.process.wait()

    @contextlib.contextmanager
    def limited_to(self, seconds: float | None) -> Iterator[None]:
        """End the group if the block takes longer."""
        if seconds is None:
            yield
            return

        def expire() -> None:
            self.timed_out_after = seconds
            self.end()

        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()

    def how_it_ended(self) -> str:
        """The cause of an ended program's failure, in words."""
        code = self.process.returncode
        if self.timed_out_after is not None:
            return f"timed out after {self.timed_out_after:g} s"
        if code < 0:
            return f"was ended by signal {-code} ({signal.strsignal(-code)})"
        return f"ended with exit code {code}"


class Supervisor:
    """Starts process groups from any thread, and ends them all at once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._groups: set[ProcessGroup] = set()
        self._closed = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Supervisor, ()  # another machine supervises its own processes

    def start(self, argv: Sequence[str], **popen: Any) -> ProcessGroup:
        """Start a program, with the keywords of `subprocess.Popen`."""
        with self._lock:
            if self._closed:
                raise InterruptedError("the run has stopped")
            self._groups = {group for group in self._groups if group.process.returncode is None}
            self._groups.add(group := ProcessGroup(argv, **popen))
            return group

    def close(self) -> None:
        """End every group and start no more."""
        with self._lock:
            self._closed = True
            for group in self._groups:
                group.end()
