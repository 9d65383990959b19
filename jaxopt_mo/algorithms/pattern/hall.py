"""Pattern search's hall of fame: the best whole fronts, however many points they hold."""

import functools
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.platform import by_platform, largest_in_batch
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.ranking import fronts_needed, sorted_fronts
from jaxopt_mo.kernels.scans import running_sum
from jaxopt_mo.kernels.sorting import take

# Shapes are fixed, so a ranking runs in the smallest of a few windows that holds its points.
# Each window costs compilation, so a small budget gets only one.
_LARGEST_LONE_WINDOW = 4096
_SMALLEST_WINDOW = 512
_WINDOW_DIVISORS = (256, 32, 8, 3, 1)  # hall and newcomers seldom exceed a third of the budget


class Hall(Node):
    """Rows of a growing list of samples.

    Attributes:
        rows: the first `size` are the members, and the last `newcomers` of those came with the latest update.
        seen: how many samples have contended.
        front: the first `front_size` are the non-dominated ones among the first `front_seen` samples.
    """

    rows: Array
    size: Array
    newcomers: Array
    seen: Array
    front: Array
    front_size: Array
    front_seen: Array

    @classmethod
    def empty(cls, capacity: int) -> Self:
        rows, zero = jnp.zeros(capacity, np.int32), jnp.zeros((), np.int32)
        return cls(rows, zero, zero, zero, rows, zero, zero)

    def updated(
        self,
        f: Array,
        violation: Array | None,
        told: Array,
        least: int | Array,
        *,
        complete: Array,
        last: Array,
    ) -> "Hall":
        """The hall of at least `least` points after the samples up to row `told` have contended.

        Members change only when an iteration is `complete`, so that a run cut by its budget can resume as if
        it never was. For the `last` batch the front is brought up to date all the same.
        """
        windows = _windows(len(self.rows))

        def rank(window: int, carry: _Contest) -> _Contest:
            hall, contenders = carry
            return _ranked(hall, window, contenders, f, violation, least, complete), jnp.zeros_like(
                contenders
            )

        def fits(window: int, carry: _Contest) -> Array:
            return (carry[1] > 0) & (carry[1] <= window)

        def window_by_window(carry: _Contest) -> Hall:
            for window in windows:
                # A loop of at most one turn: unlike `cond`, it copies nothing, and vmap still skips it.
                carry = lax.while_loop(
                    functools.partial(fits, window), functools.partial(rank, window), carry
                )
            return carry[0]

        def in_one_window(carry: _Contest) -> Hall:
            """Each loop would make the host wait for an accelerator."""
            number = largest_in_batch((carry[1] > np.array([0, *windows[:-1]], np.int32)).sum(dtype=np.int32))
            rankings = (functools.partial(rank, window) for window in windows)
            ranked, _ = lax.switch(number, [lambda same: same, *rankings], carry)
            hall: Hall = jax.tree.map(lambda new, old: jnp.where(carry[1] > 0, new, old), ranked, carry[0])
            return hall

        due = (complete | last) & (told > self.seen)
        hall = self.replace(newcomers=jnp.where(complete, 0, self.newcomers))
        carry = hall, jnp.where(due, self.size + told - self.seen, 0)
        if len(windows) == 1:
            return window_by_window(carry)
        return by_platform(carry, cpu=window_by_window, accelerator=in_one_window)


_Contest = tuple[Hall, Array]  # with the number of contenders that are still to be ranked


@functools.partial(jax.jit, static_argnums=1)
def _ranked(
    hall: Hall,
    window: int,
    contenders: Array,
    f: Array,
    violation: Array | None,
    least: int | Array,
    complete: Array,
) -> Hall:
    place, members = lax.iota(np.int32, window), hall.rows[:window]
    told = hall.seen + contenders - hall.size
    # The samples end with a blank row, which fills the window and sorts last.
    rows = jnp.where(place < hall.size, members, hall.seen + place - hall.size)
    rows = jnp.where(place < contenders, rows, len(f) - 1)
    order, rank, *_ = sorted_fronts(
        take(f, rows), None if violation is None else take(violation, rows), least
    )
    rows = take(rows, order)
    stays = (rows < told) & (rank < fronts_needed(rank, least))

    # Members keep the sorted order, which makes the next sort a near merge.
    new, best = stays & (rows >= hall.seen), stays & (rank == 0)
    counts = running_sum(jnp.stack([stays & ~new, new, best], axis=1))
    veterans, newcomers, front_size = counts[-1]
    slots = jnp.where(
        stays & complete, jnp.where(new, veterans + counts[:, 1], counts[:, 0]) - 1, len(hall.rows)
    )
    return hall.replace(
        rows=hall.rows.at[slots].set(rows, mode="drop"),
        size=jnp.where(complete, veterans + newcomers, hall.size),
        newcomers=jnp.where(complete, newcomers, hall.newcomers),
        seen=jnp.where(complete, told, hall.seen),
        front=hall.front.at[jnp.where(best, counts[:, 2] - 1, len(hall.rows))].set(rows, mode="drop"),
        front_size=front_size,
        front_seen=told,
    )


def _windows(capacity: int) -> list[int]:
    if capacity <= _LARGEST_LONE_WINDOW:
        return [capacity]
    windows = [capacity // divisor for divisor in _WINDOW_DIVISORS]
    return [window for window in windows if window >= _SMALLEST_WINDOW]
