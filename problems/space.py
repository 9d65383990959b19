"""The design space: bounds, and the map between a user's parameters and an algorithm's coordinates."""

import math
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxopt_mo.kernels.pytree import Node, is_traced, static
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.points import Layout, Shape, columns_of, flat_points, is_vector
from jaxopt_mo.problems.wording import listing


class Space(Node):
    """Flat bounds (n,) in the user's units, and how each variable is searched.

    Algorithms work in search coordinates: the logarithm of a log-scaled variable, and a real number
    that rounds to an integer variable. `layout` rebuilds a pytree of parameters from a flat point, and
    `names` are those of a plain vector's variables, if it has any.
    """

    lower: Array
    upper: Array
    layout: Layout | None = static(default=None)
    log: tuple[bool, ...] = static(default=())
    integer: tuple[bool, ...] = static(default=())
    names: tuple[str, ...] = static(default=())

    @classmethod
    def from_bounds(
        cls,
        lower: object,
        upper: object,
        *,
        log: object = False,
        integer: object = False,
        float64: bool = False,
    ) -> Self:
        """Check and flatten bounds given as numbers, vectors or two pytrees of one structure."""
        xp = jnp if is_traced((lower, upper)) else np
        names = tuple(columns_of(lower) or ()) if getattr(lower, "ndim", None) == 1 else ()
        upper = _in_order(names, upper, "upper")
        lows, tree = jax.tree.flatten(lower, is_leaf=is_vector)
        highs, upper_tree = jax.tree.flatten(upper, is_leaf=is_vector)
        if tree != upper_tree or not lows:  # type: ignore[operator]
            raise ValueError(f"lower and upper must have one, non-empty structure: {tree} and {upper_tree}")
        dtype = float if float64 else _float_dtype(lows + highs)
        lows, highs = ([xp.asarray(leaf, dtype) for leaf in side] for side in (lows, highs))
        for low, high in zip(lows, highs, strict=True):
            if low.ndim and high.ndim and low.shape != high.shape:
                raise ValueError(f"lower has shape {low.shape} where upper has shape {high.shape}")
        shapes = tuple(low.shape or high.shape for low, high in zip(lows, highs, strict=True))

        def flat(leaves: list[AnyArray], xp: ModuleType) -> Array:
            return xp.concatenate(
                [xp.broadcast_to(a, s).ravel() for a, s in zip(leaves, shapes, strict=True)]
            )

        def flags(name: str, value: object) -> tuple[bool, ...]:
            try:
                chosen = flat(jax.tree.leaves(_spread(_in_order(names, value, name), lower)), np)
            except ValueError as error:
                raise ValueError(
                    f"{name} must be True, False, or flags shaped like the bounds: {error}"
                ) from None
            return tuple(map(bool, chosen)) if chosen.any() else ()

        is_flat = jax.tree_util.treedef_is_leaf(tree) and len(shapes[0]) <= 1
        layout = None if is_flat else (tree, shapes)
        space = cls(
            flat(lows, xp), flat(highs, xp), layout, flags("log", log), flags("integer", integer), names
        )
        if xp is np:
            space._check()
        return space

    def __reduce__(self) -> tuple[object, ...]:
        # Equinox's structures hold a marker that is known by its address, so an example is pickled instead.
        example = self.layout and (self.layout[0].unflatten([0] * len(self.layout[1])), self.layout[1])
        return _from_example, (vars(self) | {"layout": None}, example)

    def _check(self) -> None:
        lower, upper = np.asarray(self.lower), np.asarray(self.upper)
        if lower.size == 0:
            raise ValueError("the bounds are empty: a problem needs at least one variable")
        log, integer = np.array(self.log or False), np.array(self.integer or False)
        faults = {
            "bounds must be finite": ~(np.isfinite(lower) & np.isfinite(upper)),
            "the lower bound is above the upper bound": lower > upper,
            "a log-scaled variable needs positive bounds": log & (lower <= 0),
            "no integer lies between the bounds": integer & (np.ceil(lower) > np.floor(upper)),
        }
        if fault := first_fault(self, faults):
            raise ValueError(fault)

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

    def unflatten(self, x: AnyArray) -> Any:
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

    def flatten(self, points: object) -> AnyArray:
        """Points as an array (N, n): one or many, flat, as pytrees, as a table with names or as a result."""
        return flat_points(points, self.lower.shape[-1], jnp.result_type(self.lower), self.layout, self.names)


def _from_example(fields: dict[str, Any], example: tuple[object, tuple[Shape, ...]] | None) -> Space:
    return Space(**fields).replace(layout=example and (jax.tree.structure(example[0]), example[1]))


def first_fault(space: Space, faults: Mapping[str, np.ndarray]) -> str | None:
    """The first cause whose flags (n,) mark a variable, with that variable's bounds."""
    for cause, wrong in faults.items():
        if wrong.any():
            i = int(wrong.argmax())
            return f"{cause}: the variable at index {i} has [{space.lower[i]:.15g}, {space.upper[i]:.15g}]"
    return None


def _in_order(names: Sequence[str], values: object, what: str) -> object:
    """A series beside a series of lower bounds is read by its names."""
    if not names or (given := columns_of(values)) is None:
        return values
    if given.keys() != set(names):
        raise ValueError(f"lower names {listing(names)}, but {what} names {listing(given)}")
    return np.array([given[name] for name in names])


def _spread(flags: object, bounds: object) -> object:
    """An array of flags for each leaf of the bounds. One flag covers a subtree; a missing key is false."""
    if isinstance(flags, bool | np.bool_):
        return jax.tree.map(lambda _: np.array(flags), bounds, is_leaf=is_vector)
    if is_vector(bounds) or jax.tree_util.all_leaves([bounds]):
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


def _apply(flags: tuple[bool, ...], function: Callable[[Array], Array], x: Array) -> Array:
    if not flags:
        return x
    chosen = jnp.broadcast_to(np.array(flags), x.shape)
    return jnp.where(chosen, function(jnp.where(chosen, x, 1)), x)


def _float_dtype(leaves: list[object]) -> DTypeLike:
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
