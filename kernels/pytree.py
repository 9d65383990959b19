"""The frozen pytree that problems, algorithms and states are made of."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, ParamSpec, Self, TypeVar, dataclass_transform

import jax
import numpy as np

P = ParamSpec("P")
T = TypeVar("T")


def static(*, default: object = dataclasses.MISSING) -> Any:
    """Declare a field of a `Node` that is part of the compiled program, such as a size or a name.

    Its value must be hashable. Equal values share a compilation, and a different one compiles anew.

    Args:
        default: The field's default value. Without one, the field is required.
    """
    return dataclasses.field(default=default, metadata={"static": True})


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static,))
class Node:
    """The base class of frozen dataclasses that are JAX pytrees, such as algorithms and their memories.

    Annotate the fields in a subclass, with no decorator. Each field is a child of the pytree unless it is
    declared with `static`. `__init__` and `__post_init__` run only when a user builds the object, and never
    when JAX rebuilds it from traced values, so they may check their arguments freely.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own_init = "__init__" in cls.__dict__ or getattr(cls, "_has_own_init", False)
        cls._has_own_init = own_init  # type: ignore[attr-defined]
        dataclasses.dataclass(frozen=True, eq=False, init=not own_init)(cls)
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        fixed = [field.name for field in fields if field.metadata.get("static")]
        traced = [field.name for field in fields if not field.metadata.get("static")]

        def flatten(node: Node) -> tuple[list[tuple[object, object]], tuple[object, ...]]:
            children = [(jax.tree_util.GetAttrKey(name), getattr(node, name)) for name in traced]
            return children, tuple(getattr(node, name) for name in fixed)

        def unflatten(settings: tuple[object, ...], children: Iterable[object]) -> Node:
            node = object.__new__(cls)
            node.__dict__.update(zip(fixed + traced, (*settings, *children), strict=True))
            return node

        jax.tree_util.register_pytree_with_keys(cls, flatten, unflatten)

    def replace(self, **changes: object) -> Self:
        """Return a copy with some fields changed. The new values are not checked.

        Args:
            **changes: The new values, by the names of their fields.
        """
        unknown = changes.keys() - self.__dataclass_fields__.keys()  # type: ignore[attr-defined]
        if unknown:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(sorted(unknown))}")
        node = object.__new__(type(self))
        node.__dict__.update(self.__dict__, **changes)
        return node


def set_fields(node: Node, /, **values: object) -> None:
    """Store the fields of a node that is still being built."""
    node.__dict__.update(values)


def is_traced(tree: object) -> bool:
    """Whether any leaf is a tracer, so that its value cannot be checked."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def is_key(leaf: object) -> bool:
    """Whether a leaf holds typed random keys, which NumPy cannot."""
    return hasattr(leaf, "dtype") and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def array_module(tree: object) -> ModuleType:
    """NumPy for host data, which can then be checked even while a function is traced; else `jax.numpy`."""
    return jax.numpy if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(tree)) else np


def over_leading_axes(function: Callable[P, T], count: int) -> Callable[P, T]:
    """The function for arguments that have so many more axes in front."""
    for _ in range(count):
        function = jax.vmap(function)
    return function


def where_rows(keep: jax.Array, chosen: T, other: T) -> T:
    """Row by row in every leaf: `chosen` where `keep` (N,) or () is true, and `other` elsewhere."""

    def choose(a: jax.Array, b: jax.Array) -> jax.Array:
        return jax.numpy.where(jax.numpy.expand_dims(keep, range(keep.ndim, a.ndim)), a, b)

    return jax.tree.map(choose, chosen, other)


def in_groups(tree: T, count: int) -> T:
    """Each leaf's rows (count N, ...) as `count` groups of consecutive ones (count, N, ...)."""
    return jax.tree.map(lambda leaf: leaf.reshape(count, -1, *leaf.shape[1:]), tree)


def ungrouped(tree: T, axis: int = 0) -> T:
    """The inverse of `in_groups`, for groups along an axis."""
    return jax.tree.map(lambda leaf: leaf.reshape(*leaf.shape[:axis], -1, *leaf.shape[axis + 2 :]), tree)


def leaf_name(path: jax.tree_util.KeyPath) -> str:
    """A leaf's path as a name, such as "memory.population.x"."""
    return jax.tree_util.keystr(path, simple=True, separator=".")
