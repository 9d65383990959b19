"""Sizing the pieces of compiled work between which the host gets a turn."""

import time

_MOST_GROWTH = 8


def paced(amount: int, started: float, seconds: float, most: int) -> int:
    """How much to do next, for it to take about `seconds`, if `amount` was begun at `started`."""
    growth = min(_MOST_GROWTH, seconds / max(time.perf_counter() - started, 1e-6))
    return max(1, min(int(amount * growth), most))
