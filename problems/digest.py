"""Hashes of data and of functions that are equal in every process.

Evaluation stores are keyed by them, so the hash of what release 0.1.0 could hash must never change. What a
hash cannot vouch for is listed beside it, and then the values have to be compared.
"""

import copyreg
import dataclasses
import functools
import hashlib
import io
import re
import types
from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import Self

import jax
import numpy as np
from jax.extend.core import Literal

from jaxopt_mo.kernels.pytree import is_key
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.batching import Program
from jaxopt_mo.problems.reach import arguments_of, closure_of, is_behaviour, is_installed, named_by, names_in

_DEEPEST = 100

#: Locks, queues and their like cannot be copied, and hold nothing that a model computes with.
_HANDLES = ("_thread", "_queue", "_contextvars", "weakref", "multiprocessing")

#: Parameters of operations that change no value: rules for derivatives and batching, and placements.
_RULES = frozenset({
    "bwd", "computation", "ctx_mesh", "fwd_jaxpr_thunk", "mesh", "out_trees", "policy", "rule", "transpose",
})  # fmt: skip

#: JAX's caches take `np.int64(1)` for `1`, so which one a program holds depends on earlier traces.
_NUMPY_SCALAR = re.compile(r"np\.(?:(?:u?int\d+|float64)\(([^()]+)\)|(True|False)_)")


@dataclasses.dataclass(frozen=True)
class Digest:
    """A hash of what a value holds, never of where it lies in memory or in a file.

    A function counts with its byte code, its defaults and the variables and helpers that it names.
    Installed packages count by name. An object may say what identifies it with a `__fingerprint__` method.

    Attributes:
        unread: the kinds of things whose contents are not in the hash.
        has_code: whether it covers a user's code, whose hash changes with Python and with this library.
    """

    text: str
    unread: tuple[str, ...]
    has_code: bool

    @classmethod
    def of(cls, value: object, *, callbacks: bool = True) -> Self:
        """The digest. Without `callbacks`, a traced program's functions on the host are left out."""
        hasher = _Hasher(callbacks)
        return cls(hasher.hash(value).hex()[:32], tuple(sorted(hasher.unread)), hasher.has_code)

    @property
    def is_sure(self) -> bool:
        """Whether an equal digest means an equal value."""
        return not self.unread


def digest(value: object) -> str:
    """The hash of plain data."""
    return Digest.of(value).text


class _Hasher:
    def __init__(self, callbacks: bool) -> None:
        self._seen: dict[int, tuple[object, bytes]] = {}  # holds each value, so that its id is not reused
        self._depth, self._callbacks = 0, callbacks
        self.unread: set[str] = set()
        self.has_code = False

    def hash(self, value: object) -> bytes:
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
            else:
                self.unread.add("deeply nested data")
        return self._seen[id(value)][1]

    def _parts(self, value: object) -> Iterator[object]:
        match value:
            case type():
                yield value.__qualname__
                if not is_installed(value.__module__):
                    yield value.__bases__, {k: v for k, v in vars(value).items() if is_behaviour(k, v)}
            case jax.core.Tracer():
                self.unread.add("traced value")
            case _ if fingerprint := getattr(type(value), "__fingerprint__", None):
                yield fingerprint(value)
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
                self.has_code = True
                yield value.co_code, value.co_consts, value.co_names, value.co_argcount
            case types.FunctionType():
                yield from self._function_parts(value)
            case types.MethodType():
                yield value.__func__, value.__self__
            case property():
                yield value.fget
            case functools.cached_property():
                yield value.func
            case _ if isinstance(value, Program):
                # In JAX 0.12 a program and its constants are one object.
                inner = getattr(value, "jaxpr", value)
                if inner is value:
                    yield from self._program_parts(value)
                if hasattr(value, "consts"):
                    yield (None if inner is value else inner), value.consts
            case _ if callable(value) and hasattr(value, "__wrapped__"):
                yield value.__wrapped__
            case _:
                yield type(value), self._state(value)

    def _function_parts(self, function: types.FunctionType) -> Iterator[object]:
        if is_installed(function.__globals__.get("__name__", "")):
            yield function.__module__, function.__qualname__, closure_of(function)
            return
        named, attributes = named_by(function), names_in(function.__code__)
        if any(not _is_log(name, value, function.__code__) for name, value in vars(function).items()):
            self.unread.add("attribute of a function")
        yield function.__code__, function.__defaults__, function.__kwdefaults__, named
        for module in named:  # grows by the user's own submodules
            if isinstance(module, types.ModuleType) and not is_installed(module.__name__):
                used = {name: value for name, value in vars(module).items() if name in attributes}
                yield used
                inner = (used[name] for name in sorted(used) if isinstance(used[name], types.ModuleType))
                named.extend(new for new in inner if not any(new is old for old in named))

    def _state(self, value: object) -> object:
        """What a copy of the object would be made from."""
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            if not _is_inert(value):
                self.unread.add(type(value).__name__)
            return None
        if isinstance(recipe, str):
            return recipe
        return [list(part) if isinstance(part, Iterator) else part for part in recipe[1:]]

    def _program_parts(self, program: Program) -> Iterator[object]:
        """A traced function's operations and constants, with its variables numbered in order."""
        numbers: dict[object, int] = {}

        def numbered(atoms: Iterable[object]) -> list[object]:
            return [
                np.asarray(atom.val) if isinstance(atom, Literal) else numbers.setdefault(atom, len(numbers))
                for atom in atoms
            ]

        yield numbered([*program.constvars, *program.invars])
        for equation in program.eqns:
            given = equation.params.items()
            parameters = {key: self._parameter(key, value) for key, value in given if key != "name"}
            yield equation.primitive.name, numbered(equation.invars), numbered(equation.outvars), parameters
        yield numbered(program.outvars)

    def _parameter(self, key: str, value: object) -> object:
        if key == "callback":
            return getattr(value, "callback_func", value) if self._callbacks else None
        if isinstance(value, Program | np.ndarray | jax.Array):
            return value
        if isinstance(value, list | tuple) and type(value) in (tuple, list):
            return [self._parameter(key, item) for item in value]
        if callable(value):
            return None if key in _RULES else value
        text = repr(value)
        if key not in ("effect", "impl") and (" object at 0x" in text or "..." in text):
            return value  # its text does not say what it holds
        return _NUMPY_SCALAR.sub(lambda found: found[1] or found[2], re.sub(r" at 0x[0-9a-fA-F]+", "", text))


def _is_inert(value: object) -> bool:
    """Whether something that cannot be copied is a handle, a file being written, or one of JAX's methods."""
    if isinstance(value, io.IOBase):
        return value.closed or value.writable()
    if type(value).__module__ == "nanobind":
        return (value.__module__ or "jax").startswith("jax")
    return type(value).__module__.startswith(_HANDLES)


def _is_log(name: str, value: object, code: types.CodeType) -> bool:
    """Whether a function's attribute is Python's own, or one in which the function counts its calls."""
    is_appended = isinstance(value, list) and "append" in names_in(code)
    return name.startswith("__") or is_appended or name in arguments_of(code, "STORE_ATTR")


def _array_parts(value: AnyArray | np.generic) -> Iterator[object]:
    array = np.asarray(
        jax.random.key_data(value) if isinstance(value, jax.Array) and is_key(value) else value
    )
    yield str(array.dtype), array.shape
    yield array.tolist() if array.dtype.hasobject else np.ascontiguousarray(array).ravel().view(np.uint8).data
