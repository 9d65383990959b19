"""The time limits of a run. Compiled code cannot read a clock, so the host marks them in the state."""

import math
import time

import jax.numpy as jnp
from jax.sharding import Mesh

from jaxopt_mo.core.state import State
from jaxopt_mo.core.stopping import Rule, StopRule, as_rule
from jaxopt_mo.running.meshes import least_of_all, on_every_device
from jaxopt_mo.stop import Time


def clockless(stop: StopRule | None, place: str) -> Rule | None:
    """The rule, for a place where no clock can be read."""
    rule = None if stop is None else as_rule(stop)
    if _timers(rule):
        raise ValueError(f"{place} cannot read a clock, so stop.Time works in minimize alone")
    return rule


class Clock:
    """The time limits of a rule, counted from the moment at which the clock is made."""

    def __init__(self, rule: Rule | None) -> None:
        self._limits = sorted(float(timer.seconds) for timer in _timers(rule))
        self._began = time.perf_counter()

    def seconds_left(self) -> float:
        """Until the first limit; infinite if there is none."""
        return min(self._limits, default=math.inf) - (time.perf_counter() - self._began)

    def expired_in(self, state: State, mesh: Mesh | None) -> State | None:
        """The state with the limits that have passed marked in it, or None if none has."""
        if not self._limits or state.stopping is None:
            return None
        elapsed = time.perf_counter() - self._began
        (passed,) = least_of_all(mesh, sum(limit <= elapsed for limit in self._limits))
        if not passed:
            return None
        latest, yes = self._limits[passed - 1], on_every_device(jnp.array(True), mesh)

        def marked(rule: Rule, memory: object) -> object:
            return yes.copy() if isinstance(rule, Time) and rule.seconds <= latest else memory

        return state.replace(stopping=state.stopping.map(marked))


def _timers(rule: Rule | None) -> list[Time]:
    clauses = () if rule is None else rule.clauses
    return [each for clause in clauses for each in clause if isinstance(each, Time)]
