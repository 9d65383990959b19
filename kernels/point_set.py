"""A set of integer points on the device: a hash table with linear probing over an append-only list."""

from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from jaxopt_mo.kernels.keys import mix
from jaxopt_mo.kernels.platform import by_platform, item, with_item
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.scans import marked_positions
from jaxopt_mo.kernels.sorting import take

_EMPTY = np.int32(2**31 - 1)


class PointSet(Node):
    """Distinct int32 points, in the order of their first appearance.

    Attributes:
        points: (rows, n); those from `count` on are scratch.
        table: a power of two of slots that hold rows of `points`, and one more for writes that do not count.
    """

    points: Array
    table: Array
    count: Array

    @classmethod
    def empty(cls, rows: int, n: int) -> Self:
        """A set in which `count` plus the size of one `add` may reach `rows`."""
        slots = 1 << (3 * rows // 2).bit_length()
        return cls(jnp.zeros((rows, n), np.int32), jnp.full(slots + 1, _EMPTY), jnp.zeros((), np.int32))

    def add(self, candidates: Array, wanted: Array) -> Self:
        """Append those candidates (K, n) that are `wanted` (K,) and new. O(K n) expected work.

        Whole points are compared, so a collision of hashes never loses one.
        """
        size, spare = len(candidates), len(self.table) - 1
        salt = lax.iota(np.uint32, candidates.shape[1])[None] * np.uint32(0x9E3779B9)
        hashes = mix(mix(candidates.astype(np.uint32) + salt).sum(1, dtype=np.uint32))
        home = jnp.where(wanted, (hashes & (spare - 1)).astype(np.int32), spare)
        # Candidates wait in the scratch rows, where the table can name them like any other point.
        points = with_item(self.points, self.count, candidates)
        table, slots = by_platform(
            self.table, points, self.count, home, cpu=_claim_in_turn, accelerator=_claim_at_once
        )
        new, count = marked_positions(slots != spare)
        final_slots = jnp.where(lax.iota(np.int32, size) < count, take(slots, new), spare + 1)
        table = table.at[final_slots].set(self.count + lax.iota(np.int32, size), mode="drop")
        points = with_item(points, self.count, take(candidates, new))
        return self.replace(points=points, table=table, count=self.count + count)


@jax.jit
@sequential_vmap
def _claim_in_turn(table: Array, points: Array, first: Array, home: Array) -> tuple[Array, Array]:
    """The table, and the slot (K,) that each candidate claimed: the spare one if it is not new."""
    spare = np.int32(len(table) - 1)
    # Most known points lie in their home slots. Looking there for all at once overlaps the waits for memory.
    holders = take(table, home)
    held, candidates = holders < first, lax.dynamic_slice_in_dim(points, first, len(home))
    home = jnp.where(held & (take(points, jnp.where(held, holders, 0)) == candidates).all(1), spare, home)

    def claim(carry: tuple[Array, Array, Array], slot: Array) -> tuple[tuple[Array, Array, Array], Array]:
        table, row, last_slot = carry
        # The previous claim is written before this one reads: the other order makes XLA copy the table.
        table = with_item(table, last_slot, row - 1)

        def probe(search: tuple[Array, Array]) -> tuple[Array, Array]:
            slot = search[0]
            holder = item(table, slot)
            free = holder == _EMPTY
            known = (item(points, lax.select(free, row, holder)) == item(points, row)).all()
            return lax.select(free, slot, lax.select(known, spare, (slot + 1) & (spare - 1))), ~known

        slot = lax.while_loop(lambda search: search[1], probe, (slot, slot != spare))[0]
        return (table, row + 1, slot), slot

    (table, _, _), slots = lax.scan(claim, (table, first, jnp.asarray(spare)), home)
    return table, slots


def _claim_at_once(table: Array, points: Array, first: Array, home: Array) -> tuple[Array, Array]:
    """The same in as many rounds as the longest probe. Equal candidates move together; the first one wins."""
    spare, rows = len(table) - 1, first + lax.iota(np.int32, len(home))
    candidates = take(points, rows)

    def probe(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        table, slots, searching = carry
        free = searching & (take(table, slots) == _EMPTY)
        table = table.at[jnp.where(free, slots, spare + 1)].min(rows, mode="drop")
        holder = jnp.where(searching, take(table, slots), rows)
        known = (take(points, holder) == candidates).all(1)
        slots = jnp.where(holder == rows, slots, jnp.where(known, spare, (slots + 1) & (spare - 1)))
        return table, slots, ~known

    return lax.while_loop(lambda carry: carry[2].any(), probe, (table, home, home != spare))[:2]
