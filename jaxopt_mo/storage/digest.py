"""Hashes of data and of functions that are equal in every process."""

import copyreg
import dis
import functools
import hashlib
import re
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

from jaxopt_mo.storage.archive import is_key

_DEEPEST = 100


def digest(value: Any) -> str:
    """A hash of what a value holds, never of where it lies in memory or in a file.

    A function counts with its byte code, its defaults and the variables and helpers that it names.
    Installed packages count by name. An object may say what identifies it with a `_fingerprint()` method.
    """
    return _Hasher().hash(value).hex()[:32]


class _Hasher:
    def __init__(self) -> None:
        self._seen: dict[int, tuple[Any, bytes]] = {}  # holds each value, so that its id is not reused
        self._depth = 0

    def hash(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"cycle"
            if self._depth < _DEEPEST:
                self._depth += 1
                total = hashlib.sha256()
                for part in self._parts(value):
                    total.update(part if isinstance(part, memoryview) else self.hash(part))
                self._seen[id(value)] = value, total.digest()
                self._depth -= 1
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        match value:
            case type():
                yield value.__qualname__
                if not _is_installed(value.__module__):
                    yield value.__bases__, {k: v for k, v in vars(value).items() if _is_behaviour(k, v)}
            case _ if hasattr(type(value), "_fingerprint"):
                yield value._fingerprint()
            case np.ndarray() | np.generic() | jax.Array():
                yield from _array_parts(value)
            case list() | tuple():
                yield from ("sequence", *value)
            case dict():
                yield from ("mapping", *sorted(self.hash(k) + self.hash(v) for k, v in value.items()))
            case set() | frozenset():
                yield from ("set", *sorted(map(self.hash, value)))
            case PurePath():
                yield str(value)
            case types.ModuleType():
                yield value.__name__
            case types.CodeType():
                yield value.co_code, value.co_consts, value.co_names, value.co_argcount
            case types.FunctionType():
                yield from _function_parts(value)
            case types.MethodType():
                yield value.__func__, value.__self__
            case property():
                yield value.fget
            case functools.cached_property():
                yield value.func
            case ClosedJaxpr():
                yield value.jaxpr, value.consts
            case Jaxpr():
                yield from _program_parts(value)
            case _ if callable(value) and hasattr(value, "__wrapped__"):
                yield value.__wrapped__
            case _:
                yield type(value), _state(value)


def _array_parts(array: Any) -> Iterator[Any]:
    array = np.asarray(jax.random.key_data(array) if is_key(array) else array)
    yield str(array.dtype), array.shape
    yield array.tolist() if array.dtype.hasobject else np.ascontiguousarray(array).ravel().view(np.uint8).data


def _function_parts(function: types.FunctionType) -> Iterator[Any]:
    if _is_installed(function.__globals__.get("__name__", "")):
        yield function.__module__, function.__qualname__, _closure(function)
        return
    instructions = [step for code in _nested(function.__code__) for step in dis.get_instructions(code)]
    read = sorted({step.argval for step in instructions if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
    named = [function.__globals__[name] for name in read if name in function.__globals__] + _closure(function)
    yield function.__code__, function.__defaults__, function.__kwdefaults__, named
    attributes = {name for code in _nested(function.__code__) for name in code.co_names}
    for module in named:  # grows by the user's own submodules
        if isinstance(module, types.ModuleType) and not _is_installed(module.__name__):
            used = {name: value for name, value in vars(module).items() if name in attributes}
            yield used
            inner = (used[name] for name in sorted(used) if isinstance(used[name], types.ModuleType))
            named.extend(new for new in inner if not any(new is old for old in named))


def _closure(function: types.FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _is_behaviour(name: str, value: Any) -> bool:
    """Methods and constants of a class, without what Python itself keeps there."""
    return isinstance(value, types.FunctionType) or not name.startswith(("__", "_abc_"))


def _state(value: Any) -> Any:
    """What a copy of the object would be made from. Handles such as locks and open files have nothing."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:
        return None
    if isinstance(recipe, str):
        return recipe
    return [list(part) if isinstance(part, Iterator) else part for part in recipe[1:]]


@functools.cache
def _is_installed(module_name: str) -> bool:
    """Whether a module belongs to Python, to an installed package or to this library."""
    package = module_name.partition(".")[0]
    if package == "jaxopt_mo" or package in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(module_name), "__file__", None)
    if file is None or package == "__main__":
        return False
    path = Path(file)
    return path.is_relative_to(sysconfig.get_path("stdlib")) or bool(
        {"site-packages", "dist-packages"} & set(path.parts)
    )


def _program_parts(jaxpr: Jaxpr) -> Iterator[Any]:
    """A traced function's operations and constants, with its variables numbered in order."""
    numbers: dict[Any, int] = {}

    def numbered(atoms: Any) -> list[Any]:
        return [
            np.asarray(atom.val) if isinstance(atom, Literal) else numbers.setdefault(atom, len(numbers))
            for atom in atoms
        ]

    yield numbered([*jaxpr.constvars, *jaxpr.invars])
    for equation in jaxpr.eqns:
        parameters = {key: _parameter(key, value) for key, value in equation.params.items() if key != "name"}
        yield equation.primitive.name, numbered(equation.invars), numbered(equation.outvars), parameters
    yield numbered(jaxpr.outvars)


def _parameter(key: str, value: Any) -> Any:
    if key == "callback" or isinstance(value, Jaxpr | ClosedJaxpr | np.ndarray):
        return getattr(value, "callback_func", value)
    if type(value) in (tuple, list):
        return [_parameter(key, item) for item in value]
    # Any other function is a rule for derivatives, which does not change the value.
    return None if callable(value) else re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
