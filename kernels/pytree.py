"""The frozen pytree that problems, algorithms and states are made of."""

import dataclasses
from typing import Any, Self, dataclass_transform

import jax


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """Declare a field that is part of the compiled program. Its value is compared with `==`."""
    return dataclasses.field(default=default, metadata={"static": True})


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static,))
class Node:
    """A frozen dataclass whose fields are pytree children, except those declared `static()`.

    `__init__` and `__post_init__` run only when a user builds the object, never when JAX rebuilds it
    from tracers, so they may validate freely. A hand-written `__init__` stores its fields with `_set`.
    """

    def __init_subclass__(cls) -> None:
        own_init = "__init__" in cls.__dict__ or getattr(cls, "_has_own_init", False)
        cls._has_own_init = own_init  # type: ignore[attr-defined]
        dataclasses.dataclass(frozen=True, eq=False, init=not own_init)(cls)
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        fixed = [field.name for field in fields if field.metadata.get("static")]
        traced = [field.name for field in fields if not field.metadata.get("static")]

        def flatten(node: Self) -> tuple[list[Any], tuple[Any, ...]]:
            children = [(jax.tree_util.GetAttrKey(name), getattr(node, name)) for name in traced]
            return children, tuple(getattr(node, name) for name in fixed)

        def unflatten(settings: Any, children: Any) -> Any:
            node = object.__new__(cls)
            node.__dict__.update(zip(fixed + traced, (*settings, *children), strict=True))
            return node

        jax.tree_util.register_pytree_with_keys(cls, flatten, unflatten)

    def _set(self, **values: Any) -> None:
        self.__dict__.update(values)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. The new values are not validated."""
        unknown = changes.keys() - self.__dataclass_fields__.keys()  # type: ignore[attr-defined]
        if unknown:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(sorted(unknown))}")
        node = object.__new__(type(self))
        node.__dict__.update(self.__dict__, **changes)
        return node


def is_traced(tree: Any) -> bool:
    """Whether any leaf is a tracer, so that its value cannot be checked."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))
