"""What `Bayesian` has observed, and what it expects of a point from that."""

import functools
from collections.abc import Callable
from typing import Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.algorithms.parts.box import to_unit_box
from jaxopt_mo.algorithms.parts.comparing import not_failed
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.gaussian_process import GaussianProcess, Scales, squared_distances
from jaxopt_mo.kernels.improvement import log_expected_improvement, random_rays, volumes_along
from jaxopt_mo.kernels.permutations import inverses
from jaxopt_mo.kernels.platform import by_platform
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import Key
from jaxopt_mo.problems.variables import Choice, Permutation

T = TypeVar("T")

_RAYS = 512
_TRUST_BEYOND_THE_BEST = 0.1
#: In shares of the box. A nearer point has been evaluated already.
_SAME_POINT = 1e-6
#: The logarithm of a gain that is less than any that counts.
_NO_GAIN = -60.0


def inputs_at(u: Array, context: Context) -> Array:
    """The inputs (N, n): shares of the box, an option's position, and each entry's place in an order."""
    inputs = jnp.where(context.space.marks(Choice)[None], u, to_unit_box(context, u))
    for columns, kind in context.space.blocks(Permutation):
        places = inverses(u[:, columns].astype(np.int32))
        inputs = inputs.at[:, columns].set(places.astype(u.dtype) / kind.count)
    return inputs


class Observations(Node):
    """The data of P processes: the objectives', then the limits', which are at most 0 where points count.

    The limits are the inequalities, and last a barrier for failures and for any other violation.

    Attributes:
        x: (C, n) their inputs.
        y, held: (P, C) their values, and which rows have one. Each objective is 0 at its best feasible
            value, and 1 a little beyond the front.
    """

    x: Array
    y: Array
    held: Array
    n_obj: int = static()

    @classmethod
    def of(
        cls, points: Population, inequalities: Array | None, evaluated: Array, front: Array, context: Context
    ) -> Self:
        """From the `evaluated` ones (C,) of some points, of which `front` (C,) are the best.

        Their `inequalities` (C, c) are infinite where they are not known.
        """
        solved, is_explained = evaluated & not_failed(points), jnp.zeros_like(evaluated)
        front = jnp.where((front & solved).any(), front & solved, solved)
        y = [jax.vmap(_scaled_objective, (1, None, None))(points.f, solved, front)]
        held = [jnp.tile(solved, (context.n_obj, 1))]
        if inequalities is not None:
            known = evaluated[None] & jnp.isfinite(inequalities.T)
            is_explained = (known & (inequalities.T > 0)).any(0)
            y.append(jax.vmap(_scaled_inequality)(inequalities.T, known))
            held.append(known)
        values = jnp.vstack([*y, _barrier(jnp.where(is_explained, 0, points.violation))])
        counted = jnp.vstack([*held, solved | (evaluated & ~is_explained)])
        return cls(inputs_at(points.x, context), jnp.where(counted, values, 0), counted, context.n_obj)

    @property
    def needed(self) -> Array:
        """Which processes (P,) matter. A limit does once a point has broken it."""
        return (self.y > 0).any(1) | (np.arange(len(self.y)) < self.n_obj)

    def fitted(self, scales: Scales, steps: int) -> Scales:
        """The processes' scales (P, ...), some steps nearer to those that suit the data."""
        # Variables that bring points nearer a front matter little beside those that move them along it, and
        # a free fit would ignore them.
        doubts = np.full(len(self.y), 0.75 if self.n_obj == 1 else 0.25, self.y.dtype)
        doubts[self.n_obj : -1] = 0.75

        def fit(scales: Scales, y: Array, held: Array, doubt: Array) -> Scales:
            return scales.fitted(self.x, y, held, steps, doubt)

        new, needed = self.for_each_process(fit, scales, self.y, self.held, doubts), self.needed[:, None]
        return jax.tree.map(lambda a, b: jnp.where(needed, a, b), new, scales)

    def for_each_process(self, work: Callable[..., T], *parts: object) -> T:
        """`work` along the parts' first axis. A CPU leaves zeros for the processes that are not `needed`."""

        def in_turn(*parts: object) -> T:
            def skip(*own: object) -> T:
                return jax.tree.map(jnp.zeros_like, jax.eval_shape(work, *own))

            return lax.map(lambda own: lax.cond(own[0], work, skip, *own[1]), (self.needed, parts))

        work = jax.jit(work)  # so that it is traced once
        return by_platform(*parts, cpu=in_turn, accelerator=jax.vmap(work))

    def with_room(self, rows: int) -> Self:
        """With unused rows at the end."""
        y, held = (jnp.pad(part, ((0, 0), (0, rows))) for part in (self.y, self.held))
        return self.replace(x=jnp.pad(self.x, ((0, rows), (0, 0))), y=y, held=held)

    def with_row(self, row: Array, x: Array, y: Array) -> Self:
        """As if values (P,) had been observed at these inputs (n,)."""
        return self.replace(
            x=self.x.at[row].set(x), y=self.y.at[:, row].set(y), held=self.held.at[:, row].set(True)
        )


def _scaled_objective(f: Array, solved: Array, front: Array) -> Array:
    ideal, nadir = jnp.where(front, f, jnp.inf).min(), jnp.where(front, f, -jnp.inf).max()
    quartile = _upper_quartile(f, solved)
    span = nadir - ideal + jnp.maximum((nadir - ideal) / 4, (quartile - nadir) / 2)
    span = jnp.where(span > 0, span, jnp.where(solved, jnp.abs(f - ideal), 0).max())
    y, knee = ((value - ideal) / jnp.where(span > 0, span, 1) for value in (f, quartile))
    return _compressed(y, jnp.maximum(knee, 1))


def _scaled_inequality(g: Array, known: Array) -> Array:
    size = _upper_quartile(jnp.abs(g), known & (g != 0))
    return jnp.sign(g) * _compressed(jnp.abs(g) / size, jnp.ones_like(size))


def _upper_quartile(values: Array, counted: Array) -> Array:
    is_high = 4 * (counted[None] & (values[None] <= values[:, None])).sum(1) >= 3 * counted.sum()
    return jnp.where(counted & is_high, values, jnp.inf).min()


def _compressed(y: Array, knee: Array) -> Array:
    """Logarithmic above the knee, so that a few huge values do not hide the rest."""
    return jnp.where(y > knee, knee * (1 + jnp.log(y / knee)), y)


def _barrier(violation: Array) -> Array:
    """(C,) -1 if feasible, and else positive and growing with the violation, if that is known."""
    is_known = (violation > 0) & jnp.isfinite(violation)
    typical = jnp.exp(
        jnp.where(is_known, jnp.log(violation), 0).sum() / is_known.sum().clip(1).astype(violation.dtype)
    )
    return jnp.where(is_known, 0.5 + jnp.log1p(violation / typical), jnp.where(violation > 0, 1, -1))


def acquisition(
    data: Observations, logs: Array, exploration: Array, key: Key
) -> Callable[[Array], tuple[Array, Array]]:
    """The function from inputs (Q, n) to their merits (Q,) and their expected values (Q, P)."""
    y, m, needed = data.y, data.n_obj, data.needed[:, None]
    counts = data.held[0] & (y[m:] <= 0).all(0)
    processes = data.for_each_process(functools.partial(GaussianProcess.through, data.x), y, data.held, logs)
    log_gain = _single_gain(y[0], counts) if m == 1 else _volume_gain(y[:m].T, counts, key)

    def merits(x: Array) -> tuple[Array, Array]:
        mean, deviation = data.for_each_process(lambda process: process.predict(x), processes)
        gain, risk = log_gain(mean[:m].T, exploration * deviation[:m].T), mean[m:] / deviation[m:]
        # Objectives may be unknown beyond a limit, so no promise there may outweigh a likely violation.
        log_chances = jax.nn.log_sigmoid(-1.7 * risk) - 1e3 * jnp.maximum(risk - 0.25, 0)
        merit = jnp.where(counts.any(), gain, 0) + jnp.where(needed[m:], log_chances, 0).sum(0)
        is_near = squared_distances(x, data.x, jnp.ones_like(x[0])) < _SAME_POINT**2
        is_useless = (is_near & data.held.any(0)[None]).any(1) | jnp.isnan(merit)
        return jnp.where(is_useless, -jnp.inf, merit), jnp.where(needed, jnp.nan_to_num(mean), 0).T

    return merits


def _single_gain(y: Array, counts: Array) -> Callable[[Array, Array], Array]:
    best = jnp.where(counts, y, jnp.inf).min()
    return lambda mean, deviation: log_expected_improvement(mean[:, 0], deviation[:, 0], best)


def _volume_gain(y: Array, counts: Array, key: Key) -> Callable[[Array, Array], Array]:
    """The hypervolume that a point adds if it is somewhat better than expected (Ponweiser et al., 2008)."""
    ray_key, draw_key = jax.random.split(key)
    reach, daring = jax.random.uniform(draw_key, (2,), y.dtype)
    # A near reference point pushes the front's middle forward, and a rare far one lets a short front grow.
    corner = (1 + reach) / 2 + (y.max(0) - 1).clip(0) * reach**16
    optimism = 1.5 * daring**12  # mostly little: a front needs many good points, and few surprises
    rays = random_rays(ray_key, _RAYS, corner)
    covered = jnp.where(counts[:, None], volumes_along(rays, 1 - y / corner[None]), 0).max(0)

    def log_gain(mean: Array, deviation: Array) -> Array:
        hope = mean - optimism * deviation
        # An objective at its least value would keep promising less, and draw every point there.
        hope = jnp.where(hope < 0, hope * _TRUST_BEYOND_THE_BEST, hope)
        added = (volumes_along(rays, 1 - hope / corner[None]) - covered[None]).clip(0).mean(1)
        return jnp.where(added > 0, jnp.log(added), _NO_GAIN + jnp.log(deviation.sum(1)))

    return log_gain
