"""Everything that a trace can depend on in its arguments, as text, if none of it is a user's code."""

import functools
import sys
import types

import jax
import numpy as np
from jax.tree_util import PyTreeDef


class _Foreign(Exception):
    """A value whose text would not tell what it does."""


def spelled(*arguments: object) -> str | None:
    """The static fields, shapes and types of pytrees. None if any holds more than plain data and our code.

    Only what is listed here passes, so equal texts give equal programs under one copy of this library.
    """
    leaves, tree = jax.tree.flatten(arguments)
    try:
        kinds = [(kind.shape, str(kind.dtype), kind.weak_type) for kind in map(_kind, leaves)]
        return repr((_text(tree), kinds))
    except _Foreign:
        return None


def _kind(leaf: object) -> jax.ShapeDtypeStruct | jax.core.ShapedArray:
    return leaf if isinstance(leaf, jax.ShapeDtypeStruct) else jax.typeof(leaf)


def _text(value: object) -> object:
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if isinstance(value, str):
        return _name(type(value)), str(value)
    if isinstance(value, PyTreeDef):
        return _text(value.node_data()), [_text(child) for child in value.children()]
    if type(value) in (tuple, list) or (isinstance(value, tuple) and _name(type(value))):
        return type(value).__name__, [_text(item) for item in value]  # type: ignore[attr-defined]
    if type(value) is functools.partial:
        return _text((value.func, value.args, sorted(value.keywords.items())))
    if isinstance(value, np.number | np.bool_ | np.dtype):
        return repr(value)
    if value is type(None) or any(value is plain for plain in (tuple, list, dict)):
        return repr(value)
    if isinstance(value, type | types.FunctionType):
        return _name(value)
    raise _Foreign


def _name(code: type | types.FunctionType) -> str:
    """A closure, or what a user has put in the place of ours, is not found under its name."""
    module = code.__module__ or ""
    found = getattr(sys.modules.get(module), code.__qualname__, None)
    if found is not code or not module.startswith("jaxopt_mo."):
        raise _Foreign
    return f"<{module}.{code.__qualname__}>"
