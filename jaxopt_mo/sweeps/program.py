"""The compiled program that advances a batch of like runs."""

import contextlib
import functools
import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxopt_mo.core.state import State
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.sharding import map_blocks
from jaxopt_mo.problems.threads import blocking_programs_at_once, blocks_threads
from jaxopt_mo.running.memory import bytes_of, require_memory
from jaxopt_mo.running.meshes import put, readable
from jaxopt_mo.running.steps import advance, begin, with_rule
from jaxopt_mo.sweeps.plan import Case, Job

#: The most runs in a batch and the most bytes of their states, on each device, in a loop and in a `vmap`.
_LIMITS = {False: (32, 2**25), True: (4096, 2**28)}

Leaves = list[AnyArray]
Rows = tuple[Leaves, *tuple[object, ...]]
Tree = TypeVar("Tree")

_BLOCKING_TURNS = threading.Semaphore(blocking_programs_at_once())


class _Layout(NamedTuple):
    """What a compilation depends on, apart from shapes. A case's leaves are its own or shared by all runs."""

    tree: jax.tree_util.PyTreeDef
    is_own: tuple[bool, ...]
    vectorize: bool
    mesh: Mesh | None


def signature(case: Case) -> tuple[object, ...]:
    """Cases with equal signatures can share a program."""
    leaves, tree = jax.tree.flatten(case)
    return tree, tuple((np.shape(leaf), getattr(leaf, "dtype", type(leaf))) for leaf in leaves)


class Program:
    """Starts and advances up to `size` runs at a time. It is traced here and compiles in the background."""

    def __init__(
        self,
        jobs: Sequence[Job],
        max_evals: int,
        *,
        chunk: int | None,
        vectorize: bool,
        mesh: Mesh | None,
        compiler: Executor,
    ) -> None:
        first = jobs[0].case
        cases = {id(job.case): job.case for job in jobs}.values()
        # The settings are always a run's own, so that which of them a grid varies makes no difference.
        is_setting = jax.tree.leaves(
            Case(*(jax.tree.map(lambda _, p=part: p is first.algorithm, part) for part in first))
        )
        columns = list(zip(*map(jax.tree.leaves, cases), strict=True))
        is_own = [setting or _varies(column) for setting, column in zip(is_setting, columns, strict=True)]
        self._layout = _Layout(jax.tree.structure(first), tuple(is_own), vectorize, mesh)
        self._shared = self._place([c[0] for c, own in zip(columns, is_own, strict=True) if not own], False)
        self.size = self._batch_size(first, len(jobs), max_evals, chunk)

        own, seeds = self._inputs(jobs[:1])
        start = _start.trace(self._layout, max_evals, self._shared, (own, seeds))
        state = jax.tree.map(
            lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=self._sharding(True)),
            start.out_info,
        )
        onward = _advance.trace(self._layout, self._shared, (own, state, self._limits(0, 0, 0)))
        self._advance = compiler.submit(onward.lower().compile)  # the slower one first
        self._start = compiler.submit(start.lower().compile)
        blocks = blocks_threads(start.jaxpr) or blocks_threads(onward.jaxpr)
        self._turn: contextlib.AbstractContextManager[object] = (
            _BLOCKING_TURNS if blocks else contextlib.nullcontext()
        )

    def start(self, jobs: Sequence[Job]) -> tuple[Leaves, State]:
        """The jobs' own leaves and their first states, padded to `size`."""
        own, seeds = self._inputs(jobs)
        self._advance.result()  # so that no step is timed with a compilation in it
        return own, self._call(self._start.result(), (own, seeds))

    def advance(self, own: Leaves, state: State, count: int, steps: int, mark: int) -> tuple[State, bool]:
        """Take the first `count` runs up to `steps` steps on, and say whether any is short of `mark`."""
        state, short = self._call(self._advance.result(), (own, state, self._limits(count, steps, mark)))
        return state, bool(np.asarray(readable(short)).any())

    def unstack(self, state: State, count: int) -> list[State]:
        """The first `count` runs' states, in NumPy."""
        leaves, tree = jax.tree.flatten(jax.tree.map(np.asarray, readable(state)))
        return [jax.tree.unflatten(tree, row) for row in zip(*(leaf[:count] for leaf in leaves), strict=True)]

    def _call(self, compiled: Callable[..., Tree], rows: tuple[object, ...]) -> Tree:
        with self._turn:
            return jax.block_until_ready(compiled(self._shared, rows))

    def _batch_size(self, case: Case, count: int, max_evals: int, chunk: int | None) -> int:
        plain = case._replace(algorithm=jax.tree.map(np.asarray, case.algorithm))
        state = jax.eval_shape(lambda: _first_state(plain, jax.random.key(0), max_evals))
        size = bytes_of((state, [leaf for leaf in self._own_leaves(case) if hasattr(leaf, "dtype")]))
        _, _, vectorize, mesh = self._layout
        devices, (most_runs, most_bytes) = 1 if mesh is None else mesh.size, _LIMITS[vectorize]
        chunk = chunk or devices * max(1, min(most_runs, most_bytes // size))
        if mesh is not None or vectorize:  # a lone loop skips its padding, so any sweep can share it
            chunk = math.ceil(count / math.ceil(count / chunk) / devices) * devices
        require_memory(2 * size * chunk // devices, "use a smaller chunk, population or max_evals")
        return chunk

    def _own_leaves(self, case: Case) -> Leaves:
        return [leaf for leaf, own in zip(jax.tree.leaves(case), self._layout.is_own, strict=True) if own]

    def _inputs(self, jobs: Sequence[Job]) -> tuple[Leaves, AnyArray]:
        rows = np.minimum(np.arange(self.size), len(jobs) - 1)
        columns = zip(*(self._own_leaves(job.case) for job in jobs), strict=True)
        own = [(jnp.stack if isinstance(c[0], Array) else np.stack)(c)[rows] for c in columns]
        return self._place((own, np.array([job.seed for job in jobs])[rows]), True)

    def _limits(self, count: int, steps: int, mark: int) -> AnyArray:
        limits = np.outer(np.arange(self.size) < count, [steps, mark])
        return limits if self._layout.mesh is None else self._place(limits, True)

    def _sharding(self, by_run: bool) -> NamedSharding | None:
        mesh = self._layout.mesh
        return None if mesh is None else NamedSharding(mesh, PartitionSpec(*[mesh.axis_names] * by_run))

    def _place(self, tree: Tree, by_run: bool) -> Tree:
        return put(tree, self._sharding(by_run))


def _varies(column: Sequence[object]) -> bool:
    first = column[0]
    return not all(leaf is first or np.all(leaf == first) for leaf in column)


def _each_run(layout: _Layout, work: Callable[..., Tree], shared: Leaves, rows: Rows) -> Tree:
    """`work(case, *row)` for each run, where `rows` starts with the runs' own leaves."""

    def on_device(shared: Leaves, rows: Rows) -> Tree:
        def one(row: Rows) -> Tree:
            sources = {True: iter(row[0]), False: iter(shared)}
            return work(layout.tree.unflatten([next(sources[own]) for own in layout.is_own]), *row[1:])

        return jax.vmap(one)(rows) if layout.vectorize else lax.map(one, rows)

    if layout.mesh is None:
        return on_device(shared, rows)
    return map_blocks(on_device, shared, rows, layout.mesh)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _start(layout: _Layout, max_evals: int, shared: Leaves, rows: Rows) -> State:
    def start(case: Case, seed: Array) -> State:
        return _first_state(case, jax.random.key(seed), max_evals)

    return _each_run(layout, start, shared, rows)


@functools.partial(jax.jit, static_argnums=0)
def _advance(layout: _Layout, shared: Leaves, rows: Rows) -> tuple[State, Array]:
    def onward(case: Case, state: State, limits: Array) -> tuple[State, Array]:
        steps, mark = limits
        state = advance(case.problem, case.algorithm, state, state.context.step + steps, mark)
        return state, ~state.done & (state.context.spent < mark)

    return _each_run(layout, onward, shared, rows)


def _first_state(case: Case, key: Array, max_evals: int) -> State:
    return with_rule(begin(case.problem, case.algorithm, key, max_evals, case.target, case.start), case.stop)
