"""The design space: bounds, and the map between a user's parameters and an algorithm's coordinates."""

import math
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.kernels.pytree import Node, is_traced, static


class Space(Node):
    """Flat bounds (n,) in the user's units, and how each variable is searched.

    Algorithms work in search coordinates: the logarithm of a log-scaled variable, and a real number
    that rounds to an integer variable. `layout` rebuilds a pytree of parameters from a flat point.
    """

    lower: Array
    upper: Array
    layout: tuple[Any, tuple[tuple[int, ...], ...]] | None = static(default=None)
    log: tuple[bool, ...] = static(default=())
    integer: tuple[bool, ...] = static(default=())

    @classmethod
    def from_bounds(cls, lower: Any, upper: Any, *, log: Any = False, integer: Any = False) -> Self:
        """Check and flatten bounds given as numbers, vectors or two pytrees of one structure."""
        xp: Any = jnp if is_traced((lower, upper)) else np
        lows, tree = jax.tree.flatten(lower, is_leaf=_is_vector)
        highs, upper_tree = jax.tree.flatten(upper, is_leaf=_is_vector)
        if tree != upper_tree or not lows:
            raise ValueError(f"lower and upper must have one, non-empty structure: {tree} and {upper_tree}")
        dtype = _float_dtype(lows + highs)
        lows, highs = ([xp.asarray(leaf, dtype) for leaf in side] for side in (lows, highs))
        for low, high in zip(lows, highs, strict=True):
            if low.ndim and high.ndim and low.shape != high.shape:
                raise ValueError(f"lower has shape {low.shape} where upper has shape {high.shape}")
        shapes = tuple(low.shape or high.shape for low, high in zip(lows, highs, strict=True))

        def flat(leaves: list[Any], xp: Any) -> Any:
            return xp.concatenate(
                [xp.broadcast_to(a, s).ravel() for a, s in zip(leaves, shapes, strict=True)]
            )

        def flags(name: str, value: Any) -> tuple[bool, ...]:
            try:
                chosen = flat(
                    [value] * len(shapes) if isinstance(value, bool) else tree.flatten_up_to(value), np
                )
            except ValueError as error:
                raise ValueError(f"{name} must be True, False, or flags shaped like the bounds") from error
            return tuple(map(bool, chosen)) if chosen.any() else ()

        is_vector = jax.tree_util.treedef_is_leaf(tree) and len(shapes[0]) <= 1
        layout = None if is_vector else (tree, shapes)
        space = cls(flat(lows, xp), flat(highs, xp), layout, flags("log", log), flags("integer", integer))
        if xp is np:
            space._check()
        return space

    def _check(self) -> None:
        lower, upper = np.asarray(self.lower), np.asarray(self.upper)
        if lower.size == 0:
            raise ValueError("the bounds are empty: a problem needs at least one variable")
        log, integer = np.array(self.log or False), np.array(self.integer or False)
        for cause, wrong in {
            "bounds must be finite": ~(np.isfinite(lower) & np.isfinite(upper)),
            "the lower bound is above the upper bound": lower > upper,
            "a log-scaled variable needs positive bounds": log & (lower <= 0),
            "no integer lies between the bounds": integer & (np.ceil(lower) > np.floor(upper)),
        }.items():
            if wrong.any():
                i = int(wrong.argmax())
                raise ValueError(f"{cause}: the variable at index {i} has [{lower[i]:g}, {upper[i]:g}]")

    def search_bounds(self) -> tuple[Array, Array]:
        """The box (n,), (n,) in search coordinates. Each integer gets a cell of its own."""
        lower, upper = jnp.asarray(self.lower), jnp.asarray(self.upper)
        lower = _apply(self.integer, lambda v: jnp.ceil(v) - 0.5, lower)
        upper = _apply(self.integer, lambda v: jnp.floor(v) + 0.5, upper)
        return self.encode(lower), self.encode(upper)

    def encode(self, x: Array) -> Array:
        """Points (..., n) in the user's units, in search coordinates."""
        return _apply(self.log, jnp.log, x)

    def decode(self, u: Array) -> Array:
        """Search coordinates (..., n) in the user's units: inside the bounds, and rounded where declared."""
        x = _apply(self.integer, jnp.round, _apply(self.log, jnp.exp, u))
        lower = _apply(self.integer, jnp.ceil, jnp.asarray(self.lower))
        upper = _apply(self.integer, jnp.floor, jnp.asarray(self.upper))
        return jnp.clip(x, jnp.broadcast_to(lower, x.shape), jnp.broadcast_to(upper, x.shape))

    def unflatten(self, x: Any) -> Any:
        """Flat points (..., n) as the pytree that the bounds were given in."""
        if self.layout is None:
            return x
        tree, shapes = self.layout
        leaves, start = [], 0
        for shape in shapes:
            stop = start + math.prod(shape)
            leaves.append(x[..., start:stop].reshape(*x.shape[:-1], *shape))
            start = stop
        return tree.unflatten(leaves)

    def flatten(self, points: Any) -> Array:
        """One point or many, flat or as a pytree with a leading axis, as an array (N, n)."""
        n, dtype = self.lower.shape[-1], jnp.result_type(self.lower)
        if self.layout is not None and (not _is_vector(points) or self.layout[1][0] == np.shape(points)[-2:]):
            tree, shapes = self.layout
            parts = zip(tree.flatten_up_to(points), shapes, strict=True)
            return jnp.hstack(
                [jnp.asarray(leaf, dtype).reshape(-1, math.prod(shape)) for leaf, shape in parts]
            )
        flat = jnp.atleast_2d(jnp.asarray(points, dtype))
        if flat.ndim != 2 or flat.shape[1] != n:
            raise ValueError(f"expected points of shape (N, {n}), not {flat.shape}")
        return flat


def _apply(flags: tuple[bool, ...], function: Any, x: Array) -> Array:
    if not flags:
        return x
    chosen = jnp.broadcast_to(np.array(flags), x.shape)
    return jnp.where(chosen, function(jnp.where(chosen, x, 1)), x)


def _is_vector(value: Any) -> bool:
    """Arrays, and plain lists or tuples of numbers, are leaves."""
    if type(value) in (list, tuple):
        return all(np.isscalar(v) or getattr(v, "ndim", None) == 0 or type(v) is list for v in value)
    return hasattr(value, "ndim")


def _float_dtype(leaves: list[Any]) -> Any:
    """The widest floating type among the arrays. Plain numbers and integers take JAX's default."""
    given = [
        leaf.dtype for leaf in leaves if hasattr(leaf, "dtype") and jnp.issubdtype(leaf.dtype, np.floating)
    ]
    return (
        np.result_type(np.float32, *given)
        if given
        else jnp.result_type(float)
        if is_traced(leaves)
        else float
    )
