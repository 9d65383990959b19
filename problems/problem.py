"""The optimisation problem: a function, its bounds, its constraints and its data."""

import functools
import numbers
import warnings
from collections.abc import Callable
from typing import Any, ClassVar, Literal, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh

from jaxopt_mo.kernels.precision import in_float64, is_x64
from jaxopt_mo.kernels.pytree import Node, is_traced, static
from jaxopt_mo.problems.batching import calls_the_host, map_wanted
from jaxopt_mo.problems.evaluation import Evaluation, Measured
from jaxopt_mo.problems.sharding import automatic, map_shares
from jaxopt_mo.problems.space import Space
from jaxopt_mo.problems.threads import THREADS_A_PROGRAM, blocks_threads, is_crowded

Handling = Literal["feasibility", "barrier", "penalty"]


class Problem(Node):
    """Minimise `fn` over a box.

    Bounds, `args` and `measured` are pytree leaves: new data of the same shape compiles nothing.

    Args:
        fn: `fn(x)` or `fn(x, args)`, one point (n,) to objectives (m,) or a scalar.
        lower, upper: vectors (n,), or two pytrees of one structure, which `x` then has too.
        constraints: `constraints(x)` or `constraints(x, args)` to (c,); feasible where all are <= 0.
        args: any pytree of arrays.
        handling: "feasibility" ranks feasible points first and the rest by violation; "barrier" ranks all
            infeasible points last; "penalty" adds `penalty` times the violation to the objectives.
        penalty: a number, or one for each objective.
        measured: values (p,) or a `Measured`. `fn` then returns `(objectives, outputs)`.
        log, integer: True, or flags shaped like the bounds, for log-scaled and whole-number variables.
            A dictionary may leave keys out. A pytree's leaf of whole numbers reaches `fn` as integers.
        maximize: True, or a flag for each objective. Results keep the sign that `fn` gives.
        stochastic: `fn` takes a random key as its last argument.
        batched: `fn` takes points (N, n) and returns (N, m).
        chunk: marks `fn` as costly. It then gets at most this many points at once, and never a masked row
            or a design that the constraints reject. A function with a host callback gets one at a time.
        float64: the model is wrong in float32, so `minimize` turns on JAX's 64-bit mode for it.
    """

    space: Space
    args: Any
    measured: Measured | None
    penalty: Any
    fn: Callable[..., Any] = static()
    constraints: Callable[..., Any] | None = static()
    handling: Handling = static()
    maximize: tuple[bool, ...] = static()
    stochastic: bool = static()
    batched: bool = static()
    chunk: int | None = static()
    float64: bool = static()
    mesh: Mesh | None = static()

    #: False for a model outside JAX, which the driver calls between compiled steps.
    traceable: ClassVar[bool] = True

    def __init__(
        self,
        fn: Callable[..., Any],
        lower: Any,
        upper: Any,
        constraints: Callable[..., Any] | None = None,
        args: Any = None,
        *,
        handling: Handling = "feasibility",
        penalty: Any = 1e3,
        measured: Any = None,
        log: Any = False,
        integer: Any = False,
        maximize: Any = False,
        stochastic: bool = False,
        batched: bool = False,
        chunk: int | None = None,
        float64: bool = False,
    ) -> None:
        if not callable(fn) or not (constraints is None or callable(constraints)):
            raise TypeError("fn and constraints must be functions")
        if handling not in ("feasibility", "barrier", "penalty"):
            raise ValueError(f"handling must be 'feasibility', 'barrier' or 'penalty', not {handling!r}")
        if chunk is not None and not (isinstance(chunk, numbers.Integral) and chunk >= 1):
            raise ValueError(f"chunk must be a whole number of at least 1, not {chunk!r}")
        if np.asarray(maximize).dtype != bool and np.size(maximize):
            raise TypeError(f"maximize must be True, False or a flag for each objective, not {maximize!r}")
        for leaf in jax.tree.leaves(args):
            if not (hasattr(leaf, "dtype") or isinstance(leaf, numbers.Number)):
                raise TypeError(f"args holds arrays and numbers; bind {leaf!r} with functools.partial")
        if not is_traced(penalty):
            penalty = np.asarray(penalty, float)
            if not np.all((penalty > 0) & np.isfinite(penalty)):
                raise ValueError(f"penalty must be positive and finite, not {penalty}")
        if not (measured is None or isinstance(measured, Measured)):
            measured = Measured(measured if is_traced(measured) else np.asarray(measured, float))
        self._set(
            space=Space.from_bounds(lower, upper, log=log, integer=integer, float64=float64),
            args=args,
            measured=measured,
            penalty=penalty,
            fn=_comparable(fn),
            constraints=_comparable(constraints),
            handling=handling,
            maximize=tuple(map(bool, np.ravel(maximize))) if np.any(maximize) else (),
            stochastic=stochastic,
            batched=batched,
            chunk=None if chunk is None else int(chunk),
            float64=float64,
            mesh=None,
        )

    @property
    def lower(self) -> Array:
        """Flat lower bounds (n,)."""
        return self.space.lower

    @property
    def upper(self) -> Array:
        """Flat upper bounds (n,)."""
        return self.space.upper

    @property
    def n_var(self) -> int:
        """The number of variables."""
        return self.lower.shape[-1]

    @property
    def n_obj(self) -> int:
        """The number of objectives, found by tracing `fn`; the model does not run."""
        return self._trace().out_info[0].shape[-1]

    def shard(self, mesh: Mesh) -> Self:
        """The same problem with every batch divided over all the devices of a mesh."""
        if not self.traceable:
            raise TypeError(
                f"a {type(self).__name__} runs outside JAX, so no mesh can divide it; use workers"
            )
        mesh = automatic(mesh)
        if is_crowded(mesh) and blocks_threads(self._trace().jaxpr):
            threads = THREADS_A_PROGRAM * len(mesh.local_devices)
            warnings.warn(
                "the mesh is not used: JAX can hang in this model's linear algebra on a CPU that is split "
                f"into devices. Start Python with PJRT_NPROC={threads} to use it",
                stacklevel=2,
            )
            return self
        return self.replace(mesh=mesh)

    def evaluate(self, x: Any, valid: Array | None = None, key: Array | None = None) -> Evaluation:
        """Evaluate points (N, n), except where `valid` (N,) is false. `key` feeds a stochastic `fn`."""
        if self.stochastic and key is None:
            raise ValueError("this problem is stochastic: pass evaluate(x, key=...)")
        if self.float64 and not is_x64():
            if is_traced((self, x, valid, key)):
                raise TypeError("this problem needs float64: trace it inside `with jax.enable_x64():`")
            return in_float64(lambda: self.evaluate(x, valid, key))
        points = self.space.flatten(x)
        valid = None if valid is None else jnp.asarray(valid, bool)
        if valid is not None and valid.shape != points.shape[:1]:
            raise ValueError(f"valid has shape {valid.shape} for {len(points)} points")
        return self._evaluate(points, valid, key if self.stochastic else None)

    @jax.jit
    def _evaluate(self, x: Array, valid: Array | None, key: Array | None) -> Evaluation:
        violation = self._violation(x)
        chunk = self.chunk or (1 if self._calls_host() else None)
        wanted = valid if chunk is None else self._worth_solving(violation, valid)
        rows = x, None if key is None else jax.random.split(key, len(x))
        f, outputs = self._map(lambda problem, part: problem._solve(*part), rows, wanted, chunk)
        if wanted is None:
            return Evaluation(f, violation, outputs, self.measured, jnp.ones(len(x), bool))
        return Evaluation(jnp.where(wanted[:, None], f, jnp.inf), violation, outputs, self.measured, wanted)

    def _map(
        self, model: Callable[[Any, Any], Any], rows: Any, wanted: Array | None, chunk: int | None
    ) -> Any:
        """`model(problem, rows)` over the mesh, if there is one: in chunks of wanted rows, or else on all."""

        def work(problem: Problem, rows: Any, wanted: Array | None) -> Any:
            if chunk is None:
                return model(problem, rows)
            return map_wanted(lambda part: model(problem, part), rows, wanted, chunk)

        if len(jax.tree.leaves(rows)[0]) == 0:
            return model(self, rows)
        return (
            work(self, rows, wanted) if self.mesh is None else map_shares(work, self, rows, wanted, self.mesh)
        )

    def _calls_host(self) -> bool:
        return calls_the_host(self._trace().jaxpr)

    def _worth_solving(self, violation: Array, valid: Array | None) -> Array | None:
        """Only the penalty needs the objectives of an infeasible design."""
        if self.constraints is None or self.handling == "penalty":
            return valid
        return violation <= 0 if valid is None else valid & (violation <= 0)

    def _call(self, function: Callable[..., Any], x: Array, *key: Array) -> Any:
        try:
            return function(self.space.unflatten(x), *(() if self.args is None else (self.args,)), *key)
        except jax.errors.JAXTypeError as error:
            error.add_note("A Problem's functions are traced by JAX. For any other Python code use BlackBox.")
            raise

    def _violation(self, x: Array) -> Array:
        if (constraints := self.constraints) is None:
            return jnp.zeros(len(x), x.dtype)

        def excess(point: Array) -> Array:
            return jnp.maximum(_vector(self._call(constraints, point), x.dtype, "constraints"), 0).sum()

        return jax.vmap(excess)(x)

    def _solve(self, x: Array, keys: Array | None = None) -> tuple[Array, Array | None]:
        """Objectives (N, m) and outputs (N, p) of every row, in one piece and differentiable."""
        return self._model(x, keys) if self.batched else jax.vmap(self._model)(x, keys)

    @jax.jit
    def _model(self, x: Array, key: Array | None) -> tuple[Array, Array | None]:
        # Jitted so that asking for shapes and running share one trace of the user's function.
        value, outputs = self._call(self.fn, x, *(() if key is None else (key,))), None
        if self.measured is not None:
            if not (isinstance(value, tuple) and len(value) == 2):
                raise TypeError("with measured values, fn must return (objectives, outputs)")
            value, outputs = value[0], jnp.asarray(value[1], x.dtype)
            if outputs.shape != (expected := (*x.shape[:-1], *jnp.shape(self.measured.values))):
                raise ValueError(
                    f"the outputs have shape {outputs.shape}; the measured values need {expected}"
                )
        f = _vector(value, x.dtype, "fn")
        if self.batched and isinstance(value, tuple | list):
            f = f.T  # one array (N,) for each objective
        f = f[:, None] if self.batched and f.ndim == 1 else f
        if f.shape[:-1] != x.shape[:-1] or f.shape[-1] == 0:
            raise ValueError(
                f"fn must return a scalar or a vector of objectives for each point, not {f.shape}"
            )
        return f, outputs

    def _trace(self) -> Any:
        lead = (self.chunk or 1,) if self.batched else ()
        with precision_for(self):
            x, key = jax.ShapeDtypeStruct((*lead, self.n_var), jnp.result_type(self.lower)), None
            if self.stochastic:
                key = jax.ShapeDtypeStruct(lead, jax.random.key(0, impl="threefry2x32").dtype)
            return Problem._model.trace(self, x, key)


def _comparable(function: Any) -> Any:
    """JAX compares functions to find their programs; one that holds arrays can only be told by identity."""
    try:
        hash(function)
    except TypeError:
        return functools.partial(function)
    return function


def _vector(value: Any, dtype: Any, source: str) -> Array:
    """What a user's function returned, as one array of the problem's type."""
    parts = value if isinstance(value, tuple | list) else [value]
    if any(part is None or isinstance(part, dict) for part in parts):
        raise TypeError(f"{source} must return a number, an array or a tuple of numbers, not {value!r}")
    for leaf in jax.tree.leaves(parts):
        if jnp.iscomplexobj(leaf):
            raise TypeError(f"{source} returned complex numbers, which have no order")
        if source == "constraints" and jnp.result_type(leaf) == np.bool_:
            raise TypeError("constraints must return numbers that are <= 0 where feasible, not True or False")
    arrays = [jnp.asarray(part, dtype) for part in parts]
    if len({array.shape for array in arrays}) > 1:
        return jnp.concatenate([array.ravel() for array in arrays])
    return jnp.asarray(arrays, dtype) if parts is value else jnp.atleast_1d(arrays[0])


def precision_for(problem: Problem) -> Any:
    """The context in which a problem has the precision that `minimize` gives it."""
    return jax.enable_x64(problem.float64 or is_x64())
