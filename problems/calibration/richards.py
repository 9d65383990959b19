"""Richards' equation in one or two pore domains, by finite volumes. Arrays are (domains, cells)."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.block_tridiagonal import solve_blocks
from jaxopt_mo.kernels.platform import by_path
from jaxopt_mo.kernels.typing import Scalar
from jaxopt_mo.problems.calibration.column import Column, Steps
from jaxopt_mo.problems.calibration.pores import Pores, Side

_STORAGE = 1e-7  # per cm of head, which gives saturated cells a head of their own
_MOST_HEAD = 1e6  # cm. Only a flux that the column cannot carry needs more.
_TOLERANCE = 1e-6  # of Newton's last change, which leaves an error of about its square
_ITERATIONS_A_CELL = 10  # a front may cross the whole column in one step


class State(NamedTuple):
    """The heads, and each cell's water above θr in cm.

    `rates` and `totals` (3,) are of the water that enters at the top, leaves at the bottom, and passes from
    the fractures to the matrix.
    """

    head: Array
    water: Array
    rates: Array
    totals: Array


class _Balance(NamedTuple):
    """One step's equations, water = `known` + `span` × inflow, with the ends' values `top` and `bottom`."""

    pores: Pores
    transfer: Scalar
    column: Column
    top: Scalar
    bottom: Scalar
    known: Scalar = 0.0
    span: Scalar = 1.0

    @jax.jit
    def within_cells(self, head: Array) -> tuple[Array, Array, Array, Array]:
        """The water, the conductivity, the inflow that depends on no neighbour, and the `State.rates`."""
        pores, column, width = self.pores, self.column, jnp.diff(self.column.edges)[None]
        saturation, relative = pores.at(head)
        k, cell = pores.ks * relative, np.arange(width.size)[None]
        first, last = Side(head[:, :1], k[:, :1]), Side(head[:, -1:], k[:, -1:])
        top = pores.through(column.top, self.top, first, width[:, :1] / 2, is_top=True)
        bottom = pores.through(column.bottom, self.bottom, last, width[:, -1:] / 2, is_top=False)
        inflow = jnp.where(cell == 0, top, 0) - jnp.where(cell == cell.max(), bottom, 0)
        exchange = jnp.zeros_like(width)
        if len(head) == 2:
            at_walls = (relative[:1] + Pores(*(part[:1] for part in pores)).at(head[1:])[1]) / 2
            exchange = self.transfer * width * at_walls * (head[1:] - head[:1])
            inflow += exchange * np.array([[1.0], [-1.0]])
        water = width * (pores.capacity * saturation + _STORAGE * head)
        return water, k, inflow, jnp.stack([top.sum(), bottom.sum(), exchange.sum()])

    @jax.jit
    def linearised(self, head: Array) -> tuple[Array, tuple[Array, Array, Array]]:
        """The imbalance, and the three bands (domains, domains, cells) of its derivative by the heads."""

        def own_terms(head: Array) -> tuple[Array, Array]:
            water, k, inflow, _ = self.within_cells(head)
            return (water - self.known) / self.span - inflow, k

        identity = jnp.broadcast_to(jnp.eye(len(head))[:, :, None], (len(head), *head.shape))
        by_domain = jax.vmap(lambda unit: jax.jvp(own_terms, (head,), (unit,)), out_axes=(None, 1))
        (imbalance, k), (diagonal, slope) = by_domain(identity)
        cells, slopes = Side(head, k), Side(jnp.ones_like(head), slope.sum(1))
        upper, upper_slopes = jax.tree.map(lambda part: part[:, :-1], (cells, slopes))
        lower, lower_slopes = jax.tree.map(lambda part: part[:, 1:], (cells, slopes))
        darcy = functools.partial(self.pores.flux, gap=jnp.diff(self.column.depth)[None])
        flux, by_upper = jax.jvp(lambda side: darcy(side, lower), (upper,), (upper_slopes,))
        _, by_lower = jax.jvp(lambda side: darcy(upper, side), (lower,), (lower_slopes,))
        flux, by_upper, by_lower = jnp.pad(jnp.stack([flux, by_upper, by_lower]), ((0, 0), (0, 0), (1, 1)))
        diagonal += identity * (by_upper[:, 1:] - by_lower[:, :-1])[None]
        below, above = -identity * by_upper[None, :, :-1], identity * by_lower[None, :, 1:]
        return imbalance + jnp.diff(flux), (below, diagonal, above)


def simulate(pores: Pores, transfer: Scalar, column: Column, steps: Steps) -> State:
    """The states at the start and after each step. From one that does not converge onwards, they are NaN.

    A step is the backward difference formula of second order in the water content. The totals follow the
    same formula, so no water is lost.
    """
    width = jnp.diff(column.edges)[None]

    def advance(states: tuple[State, State], step: Steps) -> tuple[tuple[State, State], State]:
        now, last = states[1], jax.tree.map(jnp.subtract, states[1], states[0])
        # The formula carries on a share of the last step's change, but here never beyond full or empty.
        carried = step.growth**2 / (1 + 2 * step.growth)
        room = jnp.where(last.water > 0, width * pores.capacity - now.water, now.water / 2)
        carried /= jnp.maximum(1, (carried * abs(last.water) / (jnp.maximum(room, 0) + 1e-6 * width)).max())
        span = step.length * (1 - carried / jnp.maximum(step.growth, 1e-30))
        known = now.water + carried * last.water
        balance = _Balance(pores, transfer, column, step.top, step.bottom, known, span)
        head = _solved(balance, _moved(now.head, jnp.minimum(step.growth, 1.5) * last.head, pores.alpha))
        water, _, _, rates = balance.within_cells(head)
        after = State(head, water, rates, now.totals + carried * last.totals + span * rates)
        return (now, after), after

    head = jnp.broadcast_to(column.initial, (len(pores.n), width.size))
    water, _, _, rates = _Balance(pores, transfer, column, steps.top[0], steps.bottom[0]).within_cells(head)
    start = State(head, water, rates, jnp.zeros_like(rates))
    later = lax.scan(advance, (start, start), steps)[1]
    return jax.tree.map(lambda first, rest: jnp.concatenate([first[None], rest]), start, later)


@jax.custom_jvp
@jax.jit
def _solved(balance: _Balance, guess: Array) -> Array:
    """The heads that balance a step, or NaN."""

    def on_path(wide: bool, balance: _Balance, guess: Array) -> Array:
        # A CPU takes a population's members in turn, so that none waits for the slowest.
        return (_newton if wide else jax.custom_batching.sequential_vmap(_newton))(balance, guess)

    return by_path(on_path, balance, guess)


@_solved.defjvp
def _with_derivative(given: tuple[_Balance, Array], tangents: tuple[_Balance, Array]) -> tuple[Array, Array]:
    """The heads change so as to keep the balance, whichever way they were found."""
    head = _solved(*given)
    _, upset, bands = jax.jvp(lambda own: own.linearised(head), given[:1], tangents[:1], has_aux=True)
    return head, solve_blocks(bands, -upset)


def _newton(balance: _Balance, guess: Array) -> Array:
    alpha, most = balance.pores.alpha, _ITERATIONS_A_CELL * max(guess.shape[1], 20)

    def improve(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        head, _, count = state
        imbalance, bands = balance.linearised(head)
        change = solve_blocks(bands, -imbalance)
        return _moved(head, change, alpha), (abs(change) / (1 / alpha + abs(head))).max(), count + 1

    start = guess, jnp.array(np.inf, guess.dtype), jnp.array(0)
    head, size, _ = lax.while_loop(lambda state: (state[1] > _TOLERANCE) & (state[2] < most), improve, start)
    return jnp.where((size <= _TOLERANCE) & (abs(head) < _MOST_HEAD).all(), head, jnp.nan)


def _moved(head: Array, change: Array, alpha: Array) -> Array:
    """Changed heads. 1 + α|h| at most doubles or halves, and a saturated cell first stops at saturation."""
    scale = 1 / alpha - jnp.minimum(head, 0)
    driest = jnp.where(head < 0, head - scale, -1e-12 / alpha)
    return (head + change).clip(driest, jnp.where(alpha * head < -0.05, head + scale / 2, jnp.inf))
