"""Sparse matrices that are linear in the factors, laid out as block-tridiagonal ones."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import scipy.sparse as sparse
from jax import Array
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.repeats import Sums, read

# Below these sizes, a step's overhead outweighs the arithmetic that smaller blocks would save.
_SMALLEST_BLOCK = 24
_ONE_BLOCK = 80


class Entries(NamedTuple):
    """Matrix entries; repeated ones add up. Each is multiplied by its part's factor, or by 1 for part −1."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    parts: np.ndarray

    @classmethod
    def of_matrix(cls, matrix: csr_array, part: int = -1) -> "Entries":
        entries = sparse.coo_array(matrix)
        return cls(entries.row, entries.col, entries.data, np.full(entries.nnz, part))

    @classmethod
    def of_elements(cls, matrices: np.ndarray, unknowns: np.ndarray, *, scaled: bool) -> "Entries":
        """From one matrix (parts, d, d) a part on its unknowns (parts, d), where −1 marks a held one."""
        part, row, column = np.nonzero((unknowns[:, :, None] >= 0) & (unknowns[:, None, :] >= 0))
        owners = part if scaled else np.full(len(part), -1)
        return cls(unknowns[part, row], unknowns[part, column], matrices[part, row, column], owners)

    @classmethod
    def joined(cls, *pieces: "Entries") -> "Entries":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))


class Layout(NamedTuple):
    """Where each unknown goes (n,) among `tiers` blocks of `block`, so that only neighbours couple."""

    places: np.ndarray
    block: int
    tiers: int

    @classmethod
    def fitting(cls, size: int, pattern: Entries) -> "Layout":
        """The given order or reverse Cuthill–McKee's, whichever allows the smaller blocks."""
        if size <= _ONE_BLOCK:
            return cls(np.arange(size), max(size, 1), 1)
        graph = sparse.csr_array((np.ones(len(pattern.rows)), pattern[:2]), shape=(size, size))
        orders = np.arange(size), np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
        block, places = min(((_block(p, pattern), p) for p in orders), key=lambda option: option[0])
        count = -(-size // block)
        return cls(places, block, count) if count > 2 else cls(orders[0], size, 1)

    def slots(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Flat positions in (2, count, block, block); entries above the diagonal blocks fall outside it."""
        (tier, row), (other, column) = (
            divmod(self.places[rows], self.block),
            divmod(self.places[columns], self.block),
        )
        side = np.where(tier >= other, tier - other, 2)
        return ((side * self.tiers + tier) * self.block + row) * self.block + column


def half_bandwidth(matrix: csr_array) -> int:
    """How far a row reaches from the diagonal, in the given order or reverse Cuthill–McKee's."""
    entries, places = sparse.coo_array(matrix), np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    return int(min(np.max(entries.row - entries.col), np.max(places[entries.row] - places[entries.col])))


def _block(places: np.ndarray, pattern: Entries) -> int:
    reach = np.arange(len(places))
    np.maximum.at(reach, places[pattern.rows], places[pattern.columns])
    own = np.arange(len(places))
    block = max(_SMALLEST_BLOCK, int(np.max(reach - own)) // 2)
    while np.any(reach // block > own // block + 1):
        block += 1
    return block


class Banded(Node):
    """A symmetric matrix: `constant` (2, count, block, block), plus entries that the factors scale."""

    constant: np.ndarray
    slots: Sums
    values: np.ndarray
    parts: np.ndarray

    @classmethod
    def build(cls, layout: Layout, entries: Entries, padding: float) -> "Banded":
        """`padding` is put on the diagonal of the places that only fill up the last block."""
        constant = np.zeros((2, layout.tiers, layout.block, layout.block))
        spare = np.arange(len(layout.places), layout.tiers * layout.block) % layout.block
        constant[0, -1, spare, spare] = padding
        slots = layout.slots(entries.rows, entries.columns)
        kept = (slots < constant.size) & (entries.values != 0)
        fixed, scaled = kept & (entries.parts < 0), kept & (entries.parts >= 0)
        np.add.at(constant.reshape(-1), slots[fixed], entries.values[fixed])
        return cls(constant, Sums.onto(slots[scaled]), entries.values[scaled], entries.parts[scaled])

    def blocks(self, scale: Array) -> Array:
        """The diagonal blocks and those below them."""
        if len(self.values) == 0:
            return jnp.asarray(self.constant)
        flat = self.slots.add(jnp.ravel(self.constant), self.values * read(scale, self.parts))
        return flat.reshape(self.constant.shape)

    def to_sparse(self, scale: np.ndarray, places: np.ndarray) -> csr_array:
        """The matrix for SciPy, with the unknowns in their original order."""
        blocks = np.array(self.constant)
        terms = np.asarray(self.values) * scale[self.parts]
        np.add.at(blocks.reshape(-1), np.asarray(self.slots.rows), terms)
        _, count, block, _ = blocks.shape
        side, tier, row, column = np.nonzero(blocks)
        position = tier * block + row, (tier - side) * block + column
        lower = sparse.tril(sparse.coo_array((blocks[blocks != 0], position), shape=(count * block,) * 2))
        return sparse.csr_array(lower + sparse.tril(lower, -1).T)[np.asarray(places)][:, np.asarray(places)]
