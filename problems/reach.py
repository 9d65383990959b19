"""What a function can reach from its code: its globals, closures, defaults and the objects in them."""

import dataclasses
import dis
import functools
import hashlib
import pickle
import random
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator
from pathlib import Path

import jax
import numpy as np

RandomStream = np.random.BitGenerator | np.random.RandomState | random.Random
Recipe = tuple[Callable[..., object], tuple[object, ...], object]

#: Packages whose functions give the same for the same arguments.
_PURE = frozenset({
    "abc", "builtins", "collections", "copyreg", "dataclasses", "enum", "equinox", "functools", "itertools",
    "jax", "jaxlib", "jaxopt_mo", "math", "numpy", "operator", "optax", "scipy", "types", "typing",
    "_functools", "_operator",
})  # fmt: skip

#: Names by which code reads what is not among its variables: files and other namespaces.
_WAYS_OUT = frozenset({
    "__import__", "eval", "exec", "files", "fromfile", "genfromtxt", "getattr", "globals", "input", "io",
    "load", "loadmat", "loadtxt", "memmap", "open", "vars",
})  # fmt: skip

#: Random numbers outside JAX come from these packages, through these names.
_DICE, _CHANCE = {"numpy", "random", "scipy"}, {"default_rng", "random", "rvs"}


@dataclasses.dataclass(frozen=True)
class Reach:
    """The state of all that a value reaches, to tell within one process whether any of it has changed.

    Attributes:
        state: a hash, which holds addresses. `kept` keeps those from being used again.
        closed: whether the value can depend on nothing else, such as a file or the clock.
        draws: whether it may draw random numbers outside JAX.
        streams, arrays: the random generators and the NumPy arrays on the way.
    """

    state: bytes
    closed: bool = dataclasses.field(compare=False)
    draws: bool = dataclasses.field(compare=False)
    streams: list[RandomStream] = dataclasses.field(compare=False)
    arrays: list[np.ndarray] = dataclasses.field(compare=False)
    kept: list[object] = dataclasses.field(compare=False)


def reach_of(value: object) -> Reach:
    """Walk all that a value reaches, in time linear in its NumPy arrays and containers."""
    walk = _Walk()
    try:
        walk.dump(value)
    except RecursionError:
        walk.closed = False
    draws = bool(walk.streams) or (walk.names_chance and walk.has_dice)
    return Reach(walk.hash.digest(), walk.closed and not draws, draws, walk.streams, walk.arrays, walk.kept)


class _Walk(pickle.Pickler):
    """Pickle knows what a copy of each object needs. Its stream is hashed, and never loaded."""

    def __init__(self) -> None:
        self.hash, self.closed = hashlib.sha256(), True
        self.names_chance = self.has_dice = False
        self.streams: list[RandomStream] = []
        self.arrays: list[np.ndarray] = []
        self.kept: list[object] = []
        super().__init__(types.SimpleNamespace(write=self.hash.update), protocol=5)

    def reducer_override(self, value: object) -> Recipe:
        if value is id:
            return NotImplemented  # type: ignore[return-value]
        if isinstance(value, RandomStream):
            self.streams.append(value)
        elif isinstance(value, np.ndarray):
            self.arrays.append(value)
        match value:
            case jax.Array() | types.CodeType():  # they cannot change
                return self._by_address(value)
            case types.ModuleType():
                self.closed &= _is_pure(value.__name__)
                self.has_dice |= value.__name__.partition(".")[0] in _DICE
                self.names_chance |= value.__name__.endswith("random")
                return self._by_address(value, None if is_installed(value.__name__) else _variables(value))
            case types.FunctionType():
                return self._by_address(value, self._read_by(value))
            case type():
                if is_installed(value.__module__):
                    self.closed &= _is_pure(value.__module__)
                    return self._by_address(value)
                return self._by_address(value, (value.__bases__, _variables(value)))
            case property():
                return self._by_address(value, value.fget)
            case functools.cached_property():
                return self._by_address(value, value.func)
            case classmethod() | staticmethod():
                return self._by_address(value, value.__func__)
            case types.MethodType():
                return id, (0,), (value.__func__, value.__self__)
            case _ if hasattr(type(value), "__call__") and is_installed(type(value).__module__):  # noqa: B004
                if (inner := getattr(value, "__wrapped__", None)) is not None:
                    return self._by_address(value, inner)
        return self._as_copied(value)

    def _by_address(self, value: object, state: object = None) -> Recipe:
        self.kept.append(value)
        return id, (id(value),), state

    def _read_by(self, function: types.FunctionType) -> object:
        module = function.__globals__.get("__name__", "")
        if is_installed(module):
            self.closed &= _is_pure(module) and function.__name__ not in _WAYS_OUT
            return closure_of(function)
        code = function.__code__
        names, imports = names_in(code), bool(arguments_of(code, "IMPORT_NAME"))
        self.closed &= _WAYS_OUT.isdisjoint(names) and not imports
        self.names_chance |= not _CHANCE.isdisjoint(names)
        self.has_dice |= imports or "default_rng" in names
        return code, function.__defaults__, function.__kwdefaults__, vars(function), named_by(function)

    def _as_copied(self, value: object) -> Recipe:
        kind = type(value)
        if not is_installed(kind.__module__) and kind.__getstate__ is not object.__getstate__:
            self.closed = False  # it may leave something out
        try:
            recipe = value.__reduce_ex__(5)
        except Exception:
            recipe = ""
        if isinstance(recipe, str):  # known by name or not at all
            self.closed &= bool(recipe) and _is_pure(getattr(value, "__module__", None) or kind.__module__)
            return self._by_address(value)
        return id, (0,), [list(part) if isinstance(part, Iterator) else part for part in recipe]


def named_by(function: types.FunctionType) -> list[object]:
    """The globals that a function's code reads, by name, and then its closure."""
    names, scope = arguments_of(function.__code__, "LOAD_GLOBAL", "LOAD_NAME"), function.__globals__
    return [scope[name] for name in names if name in scope] + closure_of(function)


def closure_of(function: types.FunctionType) -> list[object]:
    """The values that a function closes over."""
    values = []
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:  # not yet assigned
            continue
    return values


def names_in(code: types.CodeType) -> set[str]:
    """Every global and attribute name in the code and the functions inside it."""
    return {name for part in _nested(code) for name in part.co_names}


@functools.lru_cache(4096)
def arguments_of(code: types.CodeType, *operations: str) -> list[str]:
    """The names, in order, that these operations of the byte code work on."""
    steps = (step for part in _nested(code) for step in dis.get_instructions(part))
    return sorted({step.argval for step in steps if step.opname in operations})


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _variables(owner: type | types.ModuleType) -> dict[str, object]:
    """Those of a user's class or module, without what Python itself keeps there."""
    return {name: value for name, value in vars(owner).items() if is_behaviour(name, value)}


def is_behaviour(name: str, value: object) -> bool:
    """Whether an attribute of a class is one of its methods and constants."""
    return isinstance(value, types.FunctionType) or not name.startswith(("__", "_abc_"))


def _is_pure(module: str) -> bool:
    return module.partition(".")[0] in _PURE and not module.startswith(("numpy.random", "scipy.io"))


@functools.cache
def is_installed(module: str) -> bool:
    """Whether a module belongs to Python, to an installed package or to this library."""
    package = module.partition(".")[0]
    if package == "jaxopt_mo" or package in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None or package == "__main__":
        return False
    path = Path(file)
    return path.is_relative_to(sysconfig.get_path("stdlib")) or bool(
        {"site-packages", "dist-packages"} & set(path.parts)
    )
