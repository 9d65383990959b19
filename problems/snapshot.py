"""Users' functions as parts of compiled programs.

JAX finds a program by the function's identity, and the program holds whatever the function read when it was
traced. A `Snapshot` stands in for the function for as long as tracing it again would give the same program.
"""

import contextlib
import dataclasses
import functools
import itertools
import types
import warnings
import weakref
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Literal

from jaxopt_mo.kernels.precision import is_x64
from jaxopt_mo.kernels.pytree import is_traced
from jaxopt_mo.problems.batching import callbacks_in
from jaxopt_mo.problems.digest import Digest
from jaxopt_mo.problems.reach import Reach, reach_of

# Part of the key of every trace, so that `jit`, `scan` and their like trace a user's helpers afresh too.
_edition = jax.make_user_context(default_value=None)
_editions = itertools.count()
_newest = weakref.WeakValueDictionary[Hashable, "Snapshot"]()

_FROZEN_NOISE = (
    "{} draws random numbers outside JAX, so one draw is compiled in and serves every evaluation. Draw them "
    "from a key with jax.random (for an objective: Problem(..., stochastic=True)), or use a BlackBox"
)


def snapshot(function: Callable[..., Any]) -> Callable[..., Any]:
    """What to keep in a static field: the same object as before, unless what the function reads differs."""
    if isinstance(function, Snapshot):
        function = function.__wrapped__
    if _is_ours(function):
        return function
    known = _newest.get(name := _identity(function))
    if known is None or not known.is_current():
        known = _newest[name] = Snapshot(function)
    return known


def preview(function: object, trace: Callable[[], object]) -> None:
    """Let a snapshot that was never traced take the present values, in a `trace` that compiles nothing."""
    if isinstance(function, Snapshot):
        function.preview(trace)


def warn_of_stale_functions(owner: object) -> None:
    """Say so if a run is about to use values that the user has changed since."""
    for name, value in vars(owner).items():
        function = (
            getattr(value, "function", None) if dataclasses.is_dataclass(value) else value
        )  # an operator's
        if isinstance(function, Snapshot) and function.is_left_behind():
            kind = type(owner).__name__
            warnings.warn(
                f"{name} reads values or helpers that have changed since this {kind} was first used, and the "
                f"run uses the earlier ones. Build a new {kind}",
                stacklevel=4,
            )


class _Call(NamedTuple):
    """The part of a call that is not arrays: the arguments' structure, and the leaves of other types."""

    tree: jax.tree_util.PyTreeDef
    others: tuple[object, ...]


class _Trace(NamedTuple):
    """A program, and how to trace it again."""

    call: _Call
    shapes: list[jax.ShapeDtypeStruct]
    x64: bool
    program: ClosedJaxpr
    operations: Digest


class Snapshot:
    """A function with the values that it read. It is equal only to itself."""

    _reach: Reach | None  # of the function, when it was last known to give the programs

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__ = function
        self._previewing = self._used = False
        self._forget_traces()

    def __call__(self, *arguments: object, **keywords: object) -> Any:
        leaves, tree = jax.tree.flatten((arguments, keywords))
        if not is_traced(leaves):
            return self.__wrapped__(*arguments, **keywords)
        if not (self._used or self._previewing):
            self._used = True
            if self._is_newest() and not self.is_current():  # the user has since set the function's data
                self._forget_traces()
        call = _Call(tree, tuple(None if hasattr(leaf, "dtype") else leaf for leaf in leaves))
        arrays = [leaf for leaf in leaves if hasattr(leaf, "dtype")]
        self._record(call, arrays)
        if self._is_noisy and not self._previewing:
            warnings.warn(_FROZEN_NOISE.format(getattr(self, "__name__", "the function")), stacklevel=2)
        return self._jitted(call, arrays)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__wrapped__, name)

    def __reduce__(self) -> tuple[object, ...]:
        return snapshot, (self.__wrapped__,)

    def __repr__(self) -> str:
        return repr(self.__wrapped__)

    def preview(self, trace: Callable[[], object]) -> None:
        if not self._traces:
            self._previewing = True
            # The function may still lack its data. Any other error comes again when it is used.
            with contextlib.suppress(Exception):
                trace()
            self._previewing = False

    def is_current(self) -> bool:
        """Whether the function would be traced to the same programs now."""
        if not self._traces or ((reach := reach_of(self.__wrapped__)).closed and reach == self._reach):
            return True
        if current := all(map(self._repeats, list(self._traces.values()))):
            self._reach = reach_of(self.__wrapped__)
        return current

    def is_left_behind(self) -> bool:
        """Whether the function's variables have changed its program, and no newer snapshot was taken."""
        if not (self._used and self._traces and self._is_newest()) or self._is_noisy:
            return False
        first = next(iter(self._traces.values()))
        return (
            reach_of(self.__wrapped__) != self._reach
            and first.operations.is_sure
            and not self._repeats(first)
        )

    def _is_newest(self) -> bool:
        return _newest.get(_identity(self.__wrapped__)) is self

    def _forget_traces(self) -> None:
        self._jitted = _jit(self.__wrapped__)
        self._traces: dict[tuple[_Call, tuple[object, ...], bool], _Trace] = {}
        self._reach = None
        self._is_noisy = False

    def _record(self, call: _Call, arrays: list[Any]) -> None:
        kinds = tuple(map(jax.typeof, arrays))
        if (call, kinds, is_x64()) in self._traces:
            return
        before = reach_of(self.__wrapped__)
        program = self._jitted.trace(call, arrays).jaxpr
        shapes = [jax.ShapeDtypeStruct(kind.shape, kind.dtype, weak_type=kind.weak_type) for kind in kinds]
        trace = _Trace(call, shapes, is_x64(), program, Digest.of(program, callbacks=False))
        if not self._traces and before.draws and trace.operations.is_sure:
            self._is_noisy = not self._repeats(trace)
        # What the function itself changes while it is traced, such as a count of its calls, is no change.
        in_step = not self._traces or before == self._reach
        self._reach = reach_of(self.__wrapped__) if in_step else None
        self._traces[call, kinds, is_x64()] = trace

    def _repeats(self, trace: _Trace) -> bool:
        try:
            with jax.enable_x64(trace.x64):
                program = _jit(self.__wrapped__).trace(trace.call, trace.shapes).jaxpr
        except Exception:
            return False
        # A callback reads its variables when it runs, so the old one is judged as it is now.
        old, new = (Digest.of(list(callbacks_in(each))) for each in (trace.program, program))
        return (
            trace.operations.is_sure
            and trace.operations == Digest.of(program, callbacks=False)
            and old == new
        )


def _jit(function: Callable[..., Any]) -> jax.stages.Wrapped:
    edition = next(_editions)

    def users_function(call: _Call, arrays: list[jax.Array]) -> object:
        given = iter(arrays)
        arguments, keywords = call.tree.unflatten([next(given) if o is None else o for o in call.others])
        _renew_rounded_copies(reach_of(function).arrays)
        with _edition(edition):
            return function(*arguments, **keywords)

    return jax.jit(users_function, static_argnums=0, inline=True)


def _renew_rounded_copies(arrays: list[np.ndarray]) -> None:
    """JAX keeps its 32-bit copy of a 64-bit array while any program holds it, and misses changes in place."""
    for array in () if is_x64() else arrays:
        if type(array) is np.ndarray and array.dtype in (np.float64, np.int64, np.uint64, np.complex128):
            with np.errstate(all="ignore"):
                program = jax.make_jaxpr(functools.partial(jax.numpy.add, array, array))()
                atoms = (atom for equation in program.eqns for atom in equation.invars)
                for copy in *program.consts, *(atom.val for atom in atoms if isinstance(atom, Literal)):
                    np.copyto(np.asarray(copy), array, casting="unsafe")


def _identity(function: Callable[..., Any]) -> Hashable:
    """As JAX would compare it. A function that holds arrays can only be told by its address."""
    try:
        hash(function)
    except TypeError:
        return id(function)
    return function


def _is_ours(function: object) -> bool:
    """This library's functions read nothing that changes."""
    if isinstance(function, functools.partial):
        fixed = jax.tree.leaves((function.args, function.keywords))
        return _is_ours(function.func) and all(isinstance(value, int | float | str) for value in fixed)
    return isinstance(function, types.FunctionType) and function.__globals__.get("__name__", "").startswith(
        "jaxopt_mo."
    )
