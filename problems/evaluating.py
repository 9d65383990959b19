"""The traced evaluation of a problem, in parts that derivatives and diagnoses also build on."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.kernels.platform import by_path, force_path
from jaxopt_mo.problems.answers import as_numbers, split_outputs
from jaxopt_mo.problems.batching import Answers, Rows, calls_the_host, even_chunk, map_wanted
from jaxopt_mo.problems.calling import precision_for
from jaxopt_mo.problems.constraints import constraints_of, summed, values_of, worth_solving
from jaxopt_mo.problems.evaluation import Evaluation
from jaxopt_mo.problems.mending import repaired_rows
from jaxopt_mo.problems.sharding import map_shares
from jaxopt_mo.problems.snapshot import preview

if TYPE_CHECKING:
    from jaxopt_mo.problems.problem import Problem


@jax.jit
def evaluate_rows(problem: Problem, x: Array, valid: Array | None, key: Array | None) -> Evaluation:
    """`Problem.evaluate` for flat points (N, n)."""
    constraints, chunk = constraints_of(problem, x), costly_chunk(problem)
    wanted = valid if chunk is None else worth_solving(problem, constraints, valid)
    rows = x, None if key is None else jax.random.split(key, len(x))
    f, outputs = map_rows(problem, lambda problem, part: solve_rows(problem, *part), rows, wanted, chunk)
    f, solved = (
        (f, jnp.ones(len(x), bool)) if wanted is None else (jnp.where(wanted[:, None], f, jnp.inf), wanted)
    )
    return Evaluation(f, summed(constraints, x), outputs, problem.measured, solved, constraints=constraints)


def solve_rows(problem: Problem, x: Array, keys: Array | None = None) -> tuple[Array, Array | None]:
    """Objectives (N, m) and outputs (N, p) of every row, in one piece and differentiable."""
    return _model(problem, x, keys) if problem.batched else jax.vmap(_model, (None, 0, 0))(problem, x, keys)


def costly_chunk(problem: Problem) -> int | None:
    """How many rows a costly model gets at once; None for a cheap one, which gets them all."""
    return problem.chunk or (1 if calls_host(problem) else None)


def is_costly(problem: Problem) -> bool:
    """Whether the model runs outside JAX, calls the host or is marked with a `chunk`."""
    return not problem.traceable or costly_chunk(problem) is not None


def calls_host(problem: Problem) -> bool:
    """Whether the model leaves JAX through a callback."""
    return calls_the_host(traced_model(problem).jaxpr)


def map_rows(
    problem: Problem,
    model: Callable[[Problem, Rows], Answers],
    rows: Rows,
    wanted: Array | None,
    chunk: int | None,
    copies: int = 1,
) -> Answers:
    """`model(problem, rows)` over the mesh, if there is one: on `chunk` wanted rows at once, or on all.

    An accelerator's batch is sized by its memory, in which `model` holds so many `copies` of each row.
    """

    def work(problem: Problem, rows: Rows, wanted: Array | None) -> Answers:
        if chunk is None:
            return model(problem, rows)
        most, size = problem.accelerator_chunk, len(jax.tree.leaves(rows)[0])

        def in_batches(wide: bool, rows: Rows, wanted: Array | None) -> Answers:
            at_once = even_chunk(size, max(most // copies, 1)) if wide and most else chunk
            return map_wanted(lambda part: model(problem, part), rows, wanted, at_once)

        return in_batches(False, rows, wanted) if most is None else by_path(in_batches, rows, wanted)

    if len(jax.tree.leaves(rows)[0]) == 0:
        return model(problem, rows)
    if problem.mesh is not None:
        return map_shares(work, problem, rows, wanted, problem.mesh)
    if wanted is not None and calls_host(problem):
        # Under `vmap` every run would make as many calls as the busiest, on rows that it does not want.
        return jax.custom_batching.sequential_vmap(work)(problem, rows, wanted)
    return work(problem, rows, wanted)


def traced_model(problem: Problem) -> jax.stages.Traced:
    """The model, traced for one point or batch. It does not run."""
    with _as_evaluated(problem):
        return _model.trace(problem, *_one_call(problem))


def take_present_values(problem: Problem) -> None:
    """Trace a new problem's functions, so that it keeps its values if another is built on later ones."""

    def take(function: object, trace: Callable[..., object], *arguments: object) -> None:
        # A function of its own each time, since JAX would skip a trace that it knows.
        preview(function, lambda: jax.eval_shape(lambda *given: trace(*given), problem, *arguments))

    with _as_evaluated(problem):
        x = jax.ShapeDtypeStruct((1, problem.n_var), jnp.result_type(problem.lower))
        take(problem.fn, _call_model, *_one_call(problem))
        take(problem.constraints, functools.partial(values_of, kind="constraints"), x)
        take(problem.equalities, functools.partial(values_of, kind="equalities"), x)
        take(problem.repair, repaired_rows, x)


@contextlib.contextmanager
def _as_evaluated(problem: Problem) -> Iterator[None]:
    """The settings under which `map_rows` traces a batch, so that it finds the trace made."""
    path = contextlib.nullcontext() if problem.accelerator_chunk is None else force_path("cpu")
    with precision_for(problem), path:
        yield


def _one_call(problem: Problem) -> tuple[jax.ShapeDtypeStruct, jax.ShapeDtypeStruct | None]:
    lead = (problem.chunk or 1,) if problem.batched else ()
    x = jax.ShapeDtypeStruct((*lead, problem.n_var), jnp.result_type(problem.lower))
    if not problem.stochastic:
        return x, None
    return x, jax.ShapeDtypeStruct(lead, jax.random.key(0, impl="threefry2x32").dtype)


def _call_model(problem: Problem, x: Array, key: Array | None) -> object:
    return problem.call_model(x) if key is None else problem.call_model(x, key)


@jax.jit  # so that asking for shapes and running share one trace
def _model(problem: Problem, x: Array, key: Array | None) -> tuple[Array, Array | None]:
    value, outputs = _call_model(problem, x, key), None
    if problem.measured is not None:
        value, outputs = split_outputs(value, (*x.shape[:-1], *jnp.shape(problem.measured.values)), x.dtype)
    f = jnp.asarray(as_numbers(value, x.dtype, "fn"))
    if problem.batched and isinstance(value, tuple | list):
        f = f.T  # one array (N,) for each objective
    f = f[:, None] if problem.batched and f.ndim == 1 else f
    if f.shape[:-1] != x.shape[:-1] or f.shape[-1] == 0:
        raise ValueError(f"fn must return a scalar or a vector of objectives for each point, not {f.shape}")
    return f, None if outputs is None else jnp.asarray(outputs)
