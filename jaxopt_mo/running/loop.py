"""A run with pauses, in which it is shown, stored and can be stopped."""

import contextlib
import time
from collections.abc import Callable

import jax

from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.state import State
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.result import Result
from jaxopt_mo.running.checkpoint import Checkpoint
from jaxopt_mo.running.clock import Clock
from jaxopt_mo.running.host import steps_on_host
from jaxopt_mo.running.interruption import InterruptedBatch, Interrupts, signals_held
from jaxopt_mo.running.memory import bytes_of
from jaxopt_mo.running.meshes import laid_out, least_of_all, on_every_device, readable
from jaxopt_mo.running.pacing import paced
from jaxopt_mo.running.segments import Segment, segment_for
from jaxopt_mo.running.steps import never
from jaxopt_mo.running.summary import summarise
from jaxopt_mo.running.watching import Watcher

_SEGMENT_SECONDS = 0.2
_MAPPED_BYTES_A_SEGMENT = 6_000_000


class Loop:
    """Steps a run from a state to its end. It should be the only holder of that state, which may be large."""

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm,
        state: State,
        *,
        segment: Segment | None,
        checkpoint: Checkpoint | None,
        watcher: Watcher,
        show: Callable[[int | None], object],
        clock: Clock,
        interrupts: Interrupts,
    ) -> None:
        self._problem, self._algorithm, self._segment = problem, algorithm, segment
        self._checkpoint, self._watcher, self._show = checkpoint, watcher, show
        self._clock, self._interrupts = clock, interrupts
        # Placed as a segment leaves it, or the second one would be compiled anew.
        self._state = on_every_device(state, problem.mesh) if state.context.mesh is None else laid_out(state)
        self._mark = watcher.next_mark(int(state.context.spent), never(state))
        self._unfinished = "interrupted"

    def run(self) -> Result:
        """Step to the end, or until something stops the run."""
        shown = None
        with contextlib.suppress(KeyboardInterrupt):
            if self._problem.traceable:
                self._run_compiled()
            else:
                shown = self._run_on_host()
        self._interrupts.at_once = False
        self._save()
        unfinished = None if _is_done(self._state) else self._unfinished
        # Part of a batch adds points, and is no reason for the end.
        shown = (shown or self._state).replace(stopping=self._state.stopping, converged=self._state.converged)
        result = summarise(self._algorithm, readable(shown), unfinished=unfinished)
        if unfinished is None:
            self._watcher.wants_to_stop(result)
        return result

    def on_answer(self) -> None:
        """Count one answer of a model on the host, whose batch may outlast the time that is left."""
        self._show(None)
        if self._read_clock() and _is_done(self._state):
            raise KeyboardInterrupt

    def _run_compiled(self) -> None:
        problem, steps, most = self._problem, 1, never(self._state)
        if _is_done(self._state):  # a finished run need not be compiled
            return
        with stage("Compiling"):
            segment = self._segment or segment_for(problem, self._algorithm, self._state)
            for program in segment.programs:
                program.size()
        seconds = _SEGMENT_SECONDS
        if in_place := segment.in_place:
            # Each segment maps its working memory anew, so a larger state gets longer ones.
            seconds *= max(1, bytes_of(self._state) / _MAPPED_BYTES_A_SEGMENT)
            # These may share arrays with the user's problem and rules, which must not be used up.
            context, stopping = jax.tree.map(jax.numpy.copy, (self._state.context, self._state.stopping))
            self._state = self._state.replace(context=context, stopping=stopping)
        going = 1
        while not _is_done(self._state):
            steps, going = least_of_all(problem.mesh, steps, going and not self._interrupts.pressed)
            if not going:
                break
            until, started = min(int(self._state.context.step) + steps, most), time.perf_counter()
            with signals_held() if in_place else contextlib.nullcontext():
                state = segment(problem, self._algorithm, self._state, until, self._mark)
                if in_place:  # the old state is gone, so nothing may come between the call and this
                    self._state = state
            if int(state.context.step) == until:  # a segment that ended at a mark says little about the pace
                left = self._clock.seconds_left()
                steps = paced(steps, started, min(seconds, max(left, _SEGMENT_SECONDS / 4)), most)
            going = self._pause_at(state)

    def _run_on_host(self) -> State | None:
        """The state with part of a batch, if one was cut short."""
        self._interrupts.at_once = True  # a batch may take hours
        try:
            if not self._interrupts.pressed:
                for state in steps_on_host(self._problem, self._algorithm, self._state, self._discard):
                    if not self._pause_at(state) or self._interrupts.pressed or _is_done(self._state):
                        break
        except InterruptedBatch as cut:
            return cut.state
        return None

    def _discard(self) -> None:
        """The checkpoint of a model that only failed holds nothing, and would refuse the repaired one."""
        if self._checkpoint is not None:
            self._checkpoint.discard()

    def _pause_at(self, state: State) -> bool:
        """Keep and show the state, and say whether the run may continue."""
        self._state, spent = state, int(state.context.spent)
        self._show(spent)
        self._read_clock()
        if self._checkpoint is not None:
            self._checkpoint.save_when_due(self._state)
        if spent < self._mark or _is_done(self._state):
            return True
        self._mark = self._watcher.next_mark(spent, never(state))
        try:
            if self._watcher.wants_to_stop(summarise(self._algorithm, readable(state), unfinished="running")):
                self._unfinished = "callback"
        except Exception:
            self._save()
            raise
        return self._unfinished != "callback"

    def _save(self) -> None:
        if self._checkpoint is not None:
            self._checkpoint.save(self._state)

    def _read_clock(self) -> bool:
        """Mark the time limits that have passed in the state, and say whether there are any."""
        expired = self._clock.expired_in(self._state, self._problem.mesh)
        self._state = expired or self._state
        return expired is not None


_is_done = jax.jit(lambda state: state.done)
