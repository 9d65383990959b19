"""The square-root unscented Kalman filter for parameters (van der Merwe and Wan, 2001), inside a box.

An estimate is a `mean` (n,) and the lower Cholesky factor `root` (n, n) of its covariance. `spread` is
the unscented transform's λ, above -n. Use `jax.vmap` for many estimates at once.
"""

import jax.numpy as jnp
import lazy_loader
from jax import Array, lax
from jax.scipy.linalg import solve_triangular
from jax.typing import ArrayLike

from jaxopt_mo.kernels.precision import product

chex = lazy_loader.load("chex")  # which takes longer to load than all the kernels


def cholesky_update(root: Array, vector: Array, sign: ArrayLike) -> tuple[Array, Array]:
    """The lower factor (n, n) of `root root' + sign vector vector'`, for a sign of 1 or -1, and success.

    A down-date fails, and returns `root`, if the result is not safely positive definite. O(n²) work without
    a loop over columns (Gill, Golub, Murray and Saunders, 1974).
    """
    sign = jnp.asarray(sign, root.dtype)
    p = solve_triangular(root, vector, lower=True)
    after = 1 + sign * jnp.cumsum(p**2)
    before = jnp.pad(after[:-1], (1, 0), constant_values=1)
    later = jnp.pad(lax.cumsum(root * p[None], 1, reverse=True)[:, 1:], ((0, 0), (0, 1)))
    updated = root * jnp.sqrt(after / before)[None] + later * (sign * p / jnp.sqrt(after * before))[None]
    success = (after[-1] > float(jnp.finfo(root.dtype).eps) ** 0.5) & jnp.isfinite(updated).all()
    return jnp.where(success, updated, root), success


def sigma_points(mean: Array, root: Array, lower: Array, upper: Array, spread: ArrayLike = 1e-4) -> Array:
    """Return the points at which an unscented Kalman filter evaluates its model, all within the bounds.

    They are the mean and n pairs of points around it (van der Merwe and Wan, 2001). Where the pairs would
    cross a bound they move inwards together, and they shrink if they still do not fit. `unscented_update`
    undoes both, so the bounds do not bias the estimate as clipping would. It takes O(n²) work.

    Args:
        mean: The estimate (n,) of the parameters.
        root: The lower Cholesky factor (n, n) of its covariance.
        lower: The lower bounds (n,).
        upper: The upper bounds (n,).
        spread: The parameter λ of the unscented transform, above -n. The pairs of points lie sqrt(n + λ)
            standard deviations from the mean.

    Returns:
        The points (2 n + 1, n), with the mean first.
    """
    centre, arms, _ = _placement(mean, root, lower, upper, jnp.asarray(spread, mean.dtype))
    points = jnp.vstack([mean[None], centre[None] + arms, centre[None] - arms])
    return jnp.clip(points, lower[None], upper[None])


def unscented_update(
    mean: Array, root: Array, residuals: Array, lower: Array, upper: Array, spread: ArrayLike = 1e-4
) -> tuple[Array, Array]:
    """Update an estimate of parameters with one measurement, by a square-root unscented Kalman filter.

    For a linear model this is the ordinary Kalman filter. From van der Merwe and Wan (2001). For p outputs it
    takes O(p n² + n³) work. Use `jax.vmap` for many estimates at once.

    Args:
        mean: The estimate (n,) of the parameters.
        root: The lower Cholesky factor (n, n) of its covariance.
        residuals: The model's outputs at the `sigma_points` less the measured values, divided by the standard
            deviation of the noise, with shape (2 n + 1, p). A row that is not finite is left out, together
            with the other point of its pair.
        lower: The lower bounds (n,).
        upper: The upper bounds (n,).
        spread: The value that was given to `sigma_points`.

    Returns:
        The new mean (n,), clipped to the bounds, and the new factor (n, n).
    """
    n, spread = len(mean), jnp.asarray(spread, mean.dtype)
    chex.assert_shape(residuals, (2 * n + 1, None))
    centre_weight, scale = spread / (n + spread), jnp.sqrt(2 * (n + spread))
    own, level, offsets = _without_bounds(mean, root, residuals, lower, upper, spread)
    predicted = level + centre_weight * (own - level)
    rows = jnp.vstack([(offsets + (level - predicted)[None]) / scale, own - predicted, predicted])
    if rows.shape[1] > len(rows):
        # The noise is alike in every direction, so only the span of these rows matters.
        rows = jnp.linalg.qr(rows.T, mode="r").T
    outputs, own, predicted = rows[:-2], rows[-2], rows[-1]
    inputs = jnp.vstack([root.T, -root.T]) * 0.5**0.5

    output_root = _root_of(jnp.vstack([outputs, jnp.eye(len(own), dtype=own.dtype)]))
    output_root, _ = cholesky_update(output_root, jnp.sqrt(jnp.abs(centre_weight)) * own, jnp.sign(spread))
    loss = solve_triangular(output_root, product(outputs.T, inputs), lower=True)
    gain = solve_triangular(output_root, loss, lower=True, trans="T")

    downdated, successes = lax.scan(lambda root, vector: cholesky_update(root, vector, -1), root, loss)
    # Joseph's form is a sum of squares, so it cannot fail where cancellation defeats a down-date.
    centre_part = jnp.sqrt(jnp.maximum(centre_weight, 0)) * product(own, gain)
    joseph = _root_of(jnp.vstack([inputs - product(outputs, gain), gain, centre_part]))
    new_mean = jnp.clip(mean - product(predicted, gain), lower, upper)
    new_root = jnp.where(successes.all(), downdated, joseph)
    sound = jnp.isfinite(new_mean).all() & jnp.isfinite(new_root).all()
    return jnp.where(sound, new_mean, mean), jnp.where(sound, new_root, root)


def _placement(mean: Array, root: Array, lower: Array, upper: Array, spread: Array) -> tuple[Array, ...]:
    """The pairs' centre (n,), their arms (n, n), and the factor by which the arms were shrunk."""
    chex.assert_shape(root, (len(mean), len(mean)))
    arms = jnp.sqrt(len(mean) + spread) * root.T
    reach = jnp.abs(arms).max(0)
    shrink = jnp.minimum(1, ((upper - lower) / (2 * reach)).min())
    return jnp.clip(mean, lower + shrink * reach, upper - shrink * reach), shrink * arms, shrink


def _without_bounds(
    mean: Array, root: Array, residuals: Array, lower: Array, upper: Array, spread: Array
) -> tuple[Array, Array, Array]:
    """Residuals at the mean (p,), the pairs' average (p,) and their offsets (2 n, p), as if never moved."""
    centre, arms, shrink = _placement(mean, root, lower, upper, spread)
    plus, minus = jnp.split(residuals[1:], 2)
    usable = jnp.isfinite(plus + minus).all(1, keepdims=True)
    middle, slope = jnp.where(usable, (plus + minus) / 2, 0), jnp.where(usable, (plus - minus) / 2, 0)
    level = middle.sum(0) / jnp.maximum(usable.sum(dtype=mean.dtype), 1)
    bend = jnp.where(usable, middle - level[None], 0)
    level += product(solve_triangular(arms.T, mean - centre, lower=True), slope)
    own = jnp.where(jnp.isfinite(residuals[0]).all(), residuals[0], level)
    return own, level, jnp.vstack([bend + slope / shrink, bend - slope / shrink])


def _root_of(rows: Array) -> Array:
    """The lower Cholesky factor of `rows' rows`, by QR."""
    upper = jnp.linalg.qr(rows, mode="r")
    return jnp.where(jnp.diagonal(upper)[:, None] < 0, -upper, upper).T
