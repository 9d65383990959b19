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
    """Declare a field that is part of the compiled program. Its value is compared with `==`."""
    return dataclasses.field(default=default, metadata={"static": True})


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static,))
class Node:
    """A frozen dataclass whose fields are pytree children, except those declared `static()`.

    `__init__` and `__post_init__` run only when a user builds the object, never when JAX rebuilds it
    from tracers, so they may validate freely. A hand-written `__init__` calls `set_fields`.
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
        """A copy with some fields changed. The new values are not validated."""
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


def leaf_name(path: jax.tree_util.KeyPath) -> str:
    """A leaf's path as a name, such as "memory.population.x"."""
    return jax.tree_util.keystr(path, simple=True, separator=".")
