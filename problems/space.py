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
    def from_bounds(
        cls, lower: Any, upper: Any, *, log: Any = False, integer: Any = False, float64: bool = False
    ) -> Self:
        """Check and flatten bounds given as numbers, vectors or two pytrees of one structure."""
        xp: Any = jnp if is_traced((lower, upper)) else np
        tree: Any
        lows, tree = jax.tree.flatten(lower, is_leaf=_is_vector)
        highs, upper_tree = jax.tree.flatten(upper, is_leaf=_is_vector)
        if tree != upper_tree or not lows:
            raise ValueError(f"lower and upper must have one, non-empty structure: {tree} and {upper_tree}")
        dtype = float if float64 else _float_dtype(lows + highs)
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
                chosen = flat(jax.tree.leaves(_spread(value, lower)), np)
            except ValueError as error:
                raise ValueError(
                    f"{name} must be True, False, or flags shaped like the bounds: {error}"
                ) from None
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
        return _apply(self.log, lambda v: jnp.log(jnp.maximum(v, 0)), x)

    def decode(self, u: Array) -> Array:
        """Search coordinates (..., n) in the user's units: inside the bounds, and rounded where declared."""
        lower = _apply(self.integer, jnp.ceil, jnp.asarray(self.lower))
        upper = _apply(self.integer, jnp.floor, jnp.asarray(self.upper))
        x = _apply(self.log, jnp.exp, u)
        if self.log:  # exp(log(bound)) is not the bound, and optima often lie there
            x = jnp.where(u <= jnp.broadcast_to(self.encode(lower), u.shape), -jnp.inf, x)
            x = jnp.where(u >= jnp.broadcast_to(self.encode(upper), u.shape), jnp.inf, x)
        x = _apply(self.integer, jnp.round, x)
        return jnp.clip(x, jnp.broadcast_to(lower, x.shape), jnp.broadcast_to(upper, x.shape))

    def unflatten(self, x: Any) -> Any:
        """Flat points (..., n) as the pytree that the bounds were given in. Whole leaves become integers."""
        if self.layout is None:
            return x
        tree, shapes = self.layout
        leaves, start = [], 0
        for shape in shapes:
            stop = start + math.prod(shape)
            leaf = x[..., start:stop].reshape((*x.shape[:-1], *shape))
            is_whole = self.integer and all(self.integer[start:stop])
            leaves.append(leaf.round().astype(int) if is_whole else leaf)
            start = stop
        return tree.unflatten(leaves)

    def flatten(self, points: Any) -> Any:
        """Points as an array (N, n): one or many, flat, as a pytree, as a list of pytrees or as a result."""
        n, dtype = self.lower.shape[-1], jnp.result_type(self.lower)
        if (flat := self._from_pytree(points, dtype)) is not None:
            return flat
        if type(points) is list and self.layout is not None and points:
            rows = [self._from_pytree(point, dtype) for point in points]
            if all(row is not None for row in rows):
                return _module_for(rows).concatenate(rows)
        points = getattr(points, "x", points)
        xp = _module_for(points)
        try:
            flat = xp.atleast_2d(xp.asarray(points, dtype))
        except (TypeError, ValueError):
            like = "" if self.layout is None else f" or like {self.layout[0]} with shapes {self.layout[1]}"
            raise ValueError(f"expected points of shape (N, {n}){like}, not {points!r}") from None
        if flat.ndim != 2 or flat.shape[1] != n:
            raise ValueError(f"expected points of shape (N, {n}), not {flat.shape}")
        return flat

    def _from_pytree(self, points: Any, dtype: Any) -> Any:
        """The points (N, n), or None unless they are like the bounds, with at most a leading axis more."""
        if self.layout is None:
            return None
        (tree, shapes), xp = self.layout, _module_for(points)
        try:
            leaves = [xp.asarray(leaf, dtype) for leaf in tree.flatten_up_to(points)]
        except (TypeError, ValueError):
            return None
        lead = leaves[0].shape[: leaves[0].ndim - len(shapes[0])]
        if len(lead) > 1 or [leaf.shape for leaf in leaves] != [lead + shape for shape in shapes]:
            return None
        return xp.hstack(
            [a.reshape(math.prod(lead), math.prod(s)) for a, s in zip(leaves, shapes, strict=True)]
        )


def _module_for(data: Any) -> Any:
    """NumPy for host data, which can then be checked even while a function is traced."""
    return jnp if any(isinstance(leaf, Array) for leaf in jax.tree.leaves(data)) else np


def _spread(flags: Any, bounds: Any) -> Any:
    """An array of flags for each leaf of the bounds. One flag covers a subtree; a missing key is false."""
    if isinstance(flags, bool | np.bool_):
        return jax.tree.map(lambda _: np.array(flags), bounds, is_leaf=_is_vector)
    if _is_vector(bounds) or jax.tree_util.all_leaves([bounds]):
        if np.asarray(flags).dtype != bool:
            raise ValueError(f"{flags!r} is not True or False")
        return np.asarray(flags)
    if isinstance(flags, dict) and isinstance(bounds, dict):
        if unknown := flags.keys() - bounds.keys():
            raise ValueError(f"there is no variable {unknown.pop()!r}")
        flags = bounds.copy() | dict.fromkeys(bounds, False) | flags
    return jax.tree.map(
        lambda part, own: _spread(own, part), bounds, flags, is_leaf=lambda node: node is not bounds
    )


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
