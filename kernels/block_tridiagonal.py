"""Tridiagonal systems of 1 × 1 or 2 × 2 blocks that need not be symmetric."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.platform import by_platform

_Pair = tuple[Array, Array]
_Row = tuple[Array, Array, Array, Array]


def solve_blocks(bands: tuple[Array, Array, Array], right: Array) -> Array:
    """The solution (d, N) for `right` (d, N) and the bands (d, d, N) below, on and above the diagonal.

    The bands must be zero past the ends. Nothing is pivoted. A CPU eliminates row by row in O(N) work; an
    accelerator takes log₂ N rounds of parallel cyclic reduction.
    """
    return by_platform((*bands, right[:, None]), cpu=_eliminate, accelerator=_reduce)[:, 0]


def _eliminate(system: _Row) -> Array:
    def down(last: _Pair, row: _Row) -> tuple[_Pair, _Pair]:
        below, diagonal, above, right = row
        inverse = _inverse(diagonal - _product(below, last[0]))
        scaled = _product(inverse, above), _product(inverse, right - _product(below, last[1]))
        return scaled, scaled

    def up(following: Array, row: _Pair) -> _Pair:
        solved = row[1] - _product(row[0], following)
        return solved, solved

    rows: _Row = jax.tree.map(lambda part: jnp.moveaxis(part, -1, 0), system)
    nothing = jnp.zeros_like(rows[2][0]), jnp.zeros_like(rows[3][0])
    return jnp.moveaxis(lax.scan(up, nothing[1], lax.scan(down, nothing, rows)[1], reverse=True)[1], 0, -1)


def _reduce(system: _Row) -> Array:
    def double_reach(system: _Row, reach: Array) -> tuple[_Row, None]:
        below, diagonal, above, right = system
        inverse = _inverse(diagonal)
        scaled = [_product(inverse, part) for part in (below, above, right)]
        # What is rolled around an end meets a block of zeros.
        before = [_product(below, jnp.roll(part, reach, -1)) for part in scaled]
        after = [_product(above, jnp.roll(part, -reach, -1)) for part in scaled]
        return (-before[0], diagonal - before[1] - after[0], -after[1], right - before[2] - after[2]), None

    reaches = 2 ** np.arange((system[0].shape[-1] - 1).bit_length(), dtype=np.int32)
    _, diagonal, _, right = lax.scan(double_reach, system, jnp.asarray(reaches))[0]
    return _product(_inverse(diagonal), right)


def _product(a: Array, b: Array) -> Array:
    """Of blocks on the first two axes. Written out, so that it fuses with its neighbours."""
    first = a[:, :1] * b[:1]
    return first if len(b) == 1 else first + a[:, 1:] * b[1:]


def _inverse(a: Array) -> Array:
    if len(a) == 1:
        return 1 / a
    adjugate = jnp.stack([jnp.stack([a[1, 1], -a[0, 1]]), jnp.stack([-a[1, 0], a[0, 0]])])
    return adjugate / (a[:1, :1] * a[1:, 1:] - a[:1, 1:] * a[1:, :1])
