"""The optimisation problem: a function, its bounds, its constraints and its data."""

import dataclasses
import numbers
import warnings
from collections.abc import Callable
from typing import Any, ClassVar, Literal, Self, TypeVar, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh

from jaxopt_mo.kernels.precision import in_float64, is_x64
from jaxopt_mo.kernels.pytree import Node, is_traced, set_fields, static
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.problems.calling import call_at
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.constraints import Counts, checked_tolerance, count_of
from jaxopt_mo.problems.evaluating import evaluate_rows, take_present_values, traced_model
from jaxopt_mo.problems.evaluation import Evaluation, Measured
from jaxopt_mo.problems.mending import has_reals, is_projected, mend_rows
from jaxopt_mo.problems.representable import is_finer_than_float32, needs_float64, require_representable
from jaxopt_mo.problems.sharding import automatic
from jaxopt_mo.problems.snapshot import snapshot
from jaxopt_mo.problems.space import Space
from jaxopt_mo.problems.threads import THREADS_A_PROGRAM, blocks_threads, is_crowded
from jaxopt_mo.problems.wording import listing

Handling = Literal["feasibility", "epsilon", "barrier", "penalty"]
T = TypeVar("T")

_FUNCTIONS = {"fn", "constraints", "equalities", "repair"}


class Problem(Node):
    """A function to minimise, written in JAX, with its bounds, its constraints and its data.

    The problem has n variables and m objectives. JAX traces its functions, so they must be written with
    `jax.numpy`; for any other code use `BlackBox`. An objective that is NaN or infinite marks a failed
    evaluation, which ranks last and never reaches a result.

    The bounds, `args` and `measured` are inputs of the compiled program, so new data of the same shape
    compiles nothing. Anything else that the functions read, such as a global variable or a helper, is
    compiled in, so build a new `Problem` after changing it.

    Args:
        fn: The model. `fn(x)`, or `fn(x, args)` if `args` is given, takes one point and returns its
            objectives (m,) or a single number.
        lower: The lower bounds, as a vector (n,) or as a pytree such as a dictionary of named variables. The
            functions get their points in the same structure. A `Choice` or a `Permutation` may stand in place
            of a number.
        upper: The upper bounds, in the structure of `lower`. A `Choice` or a `Permutation` needs no entry
            here.
        constraints: A function, called like `fn`, that returns the inequalities (c,). A point is feasible
            where all are at most 0.
        args: Data for the functions, as any pytree of arrays.
        equalities: A function, called like `fn`, that returns values which must be zero within `tolerance`.
        tolerance: How far from zero an equality may be and still count as met. One number, 1e-4 by default,
            or one for each equality.
        project: Whether to move each point onto the constraints by Newton steps before it is evaluated. This
            calls the constraints and their derivatives up to 16 times more, outside the budget, and never
            calls `fn`. By default points are moved onto the equalities only. True adds the inequalities that
            they violate, and False turns projection off.
        repair: A function, called like `fn`, that returns the point to evaluate and keep in place of `x`.
        handling: How infeasible points are ranked. With "feasibility", feasible points come first and the
            others follow by their violation, and the tolerance of equalities starts wide and shrinks during
            the run. "epsilon" gives the inequalities such a shrinking tolerance too. "barrier" ranks all
            infeasible points last. "penalty" adds `penalty` times the violation to the objectives.
        penalty: The factor for `handling="penalty"`, as one number or one for each objective.
        log: Which variables are searched on a logarithmic scale. True means all. Otherwise give flags in the
            structure of the bounds, where a dictionary may leave keys out.
        integer: Which variables are whole numbers, given like `log`. An entry of a pytree that holds only
            whole numbers reaches `fn` as integers.
        maximize: True to maximise every objective, or a flag for each. Results keep the sign that `fn` gives.
        measured: Values (p,) that the model's outputs should match, or a `Measured`. `fn` must then return
            `(objectives, outputs)`. Algorithms such as `GaussNewton` work from these outputs.
        stochastic: Whether `fn` takes a random key as its last argument.
        batched: Whether `fn` takes a batch of points (N, n) and returns objectives (N, m).
        chunk: The most points that `fn` gets at once, which bounds its memory. Giving it marks `fn` as
            costly, so that it is spared masked rows and designs that the constraints reject. A function with
            a host callback is treated as costly anyway, and gets one point at a time.
        float64: Whether the model needs double precision, which `minimize` then turns on for it. This is set
            automatically if float32 cannot hold the bounds or the data, as with integers above 8 million.

    Example:
        ```python
        import jaxopt_mo as mo

        def objectives(x):
            return x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2

        problem = mo.Problem(objectives, [-2, -2], [2, 2], constraints=lambda x: 0.5 - x[1])
        evaluation = problem.evaluate([[0.0, 1.0], [1.0, 0.0]])
        print(evaluation.f, evaluation.violation)
        ```
    """

    space: Space
    args: Any
    measured: Measured | None
    penalty: AnyArray
    fn: Callable[..., Any] = static()
    constraints: Callable[..., Any] | None = static()
    handling: Handling = static()
    maximize: tuple[bool, ...] = static()
    stochastic: bool = static()
    batched: bool = static()
    chunk: int | None = static()
    float64: bool = static()
    mesh: Mesh | None = static()
    _: dataclasses.KW_ONLY
    tolerance: ArrayLike | None = None
    equalities: Callable[..., Any] | None = static(default=None)
    repair: Callable[..., Any] | None = static(default=None)
    project: bool | None = static(default=None)

    #: False for a model outside JAX, which the driver calls between compiled steps.
    traceable: ClassVar[bool] = True

    def __init__(
        self,
        fn: Callable[..., Any],
        lower: object,
        upper: object = None,
        constraints: Callable[..., Any] | None = None,
        args: object = None,
        *,
        equalities: Callable[..., Any] | None = None,
        tolerance: ArrayLike | None = None,
        project: bool | None = None,
        repair: Callable[..., Any] | None = None,
        handling: Handling = "feasibility",
        penalty: ArrayLike = 1e3,
        measured: Measured | ArrayLike | None = None,
        log: object = False,
        integer: object = False,
        maximize: ArrayLike = False,
        stochastic: bool = False,
        batched: bool = False,
        chunk: int | None = None,
        float64: bool = False,
    ) -> None:
        if not callable(fn) or not (constraints is None or callable(constraints)):
            raise TypeError("fn and constraints must be functions")
        for name, function in {"equalities": equalities, "repair": repair}.items():
            if not (function is None or callable(function)):
                raise TypeError(f"{name} must be a function of a point, not {function!r}")
        if handling not in get_args(Handling):
            raise ValueError(f"handling must be one of {listing(get_args(Handling))}, not {handling!r}")
        if equalities is not None:
            tolerance = checked_tolerance(tolerance)
        elif tolerance is not None:
            raise ValueError("tolerance is that of the equalities, and the problem has none")
        if np.asarray(maximize).dtype != bool and np.size(maximize):
            raise TypeError(f"maximize must be True, False or a flag for each objective, not {maximize!r}")
        _check_args(args)
        if not is_traced(penalty):
            penalty = np.asarray(penalty, float)
            if not np.all((penalty > 0) & np.isfinite(penalty)):
                raise ValueError(f"penalty must be positive and finite, not {penalty}")
        if not (measured is None or isinstance(measured, Measured)):
            measured = Measured((jnp if is_traced(measured) else np).asarray(measured, float))
        space = Space.from_bounds(lower, upper, log=log, integer=integer, float64=float64)
        is_fine = needs_float64(space, (args, measured, penalty)) or is_finer_than_float32(space, tolerance)
        if is_fine and not float64:
            space, float64 = Space.from_bounds(lower, upper, log=log, integer=integer, float64=True), True
        require_representable(space, np.float64)
        _check_projection(project, space, equalities if constraints is None else constraints)
        # Stored evaluations know a model that holds a problem by its fields, so those not given are left out.
        given = {"tolerance": tolerance, "equalities": equalities, "repair": repair, "project": project}
        set_fields(self, **self._kept({name: value for name, value in given.items() if value is not None}))
        set_fields(
            self,
            **self._kept({"fn": fn, "constraints": constraints}),
            space=space,
            args=args,
            measured=measured,
            penalty=penalty,
            handling=handling,
            maximize=tuple(map(bool, np.ravel(maximize))) if np.any(maximize) else (),
            stochastic=stochastic,
            batched=batched,
            chunk=None if chunk is None else whole_number("chunk", chunk, 1),
            float64=float64,
            mesh=None,
        )
        take_present_values(self)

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
        return int(traced_model(self).out_info[0].shape[-1])

    @property
    def accelerator_chunk(self) -> int | None:
        """The size that replaces `chunk` on an accelerator, or None if the model knows no better one."""
        return None

    @property
    def constraint_counts(self) -> Counts:
        """The numbers of inequalities and of equalities; the model does not run."""
        return Counts(count_of(self, "constraints"), count_of(self, "equalities"))

    @property
    def mends(self) -> bool:
        """Whether points are projected or repaired before they are evaluated."""
        return self.repair is not None or is_projected(self)

    def shard(self, mesh: Mesh) -> Self:
        """Return the same problem with every batch of points divided over several devices.

        Args:
            mesh: The devices. All of them are used, whatever the mesh's axes.
        """
        if not self.traceable:
            raise TypeError(
                f"a {type(self).__name__} runs outside JAX, so no mesh can divide it; use workers"
            )
        mesh = automatic(mesh)
        if is_crowded(mesh) and blocks_threads(traced_model(self).jaxpr):
            threads = THREADS_A_PROGRAM * len(mesh.local_devices)
            warnings.warn(
                "the mesh is not used: JAX can hang in this model's linear algebra on a CPU that is split "
                f"into devices. Start Python with PJRT_NPROC={threads} to use it",
                stacklevel=2,
            )
            return self
        return self.replace(mesh=mesh)

    def evaluate(self, x: object, valid: ArrayLike | None = None, key: Array | None = None) -> Evaluation:
        """Evaluate a batch of points as they are, without projection or repair.

        Args:
            x: The points, as an array (N, n), in the structure of the bounds, or as a `Result`.
            valid: Which rows (N,) to evaluate, by default all. The others get infinite objectives.
            key: A random key, which a stochastic problem needs.

        Returns:
            The objectives `f` (N, m), the `violation` (N,) of the constraints, and any outputs.
        """
        if self.stochastic and key is None:
            raise ValueError("this problem is stochastic: pass evaluate(x, key=...)")
        return self._on_rows(evaluate_rows, x, valid, key if self.stochastic else None)

    def mend(self, x: object, valid: ArrayLike | None = None) -> AnyArray:
        """Project and repair points as a run does before it evaluates them.

        Args:
            x: The points, as an array (N, n), in the structure of the bounds, or as a `Result`.
            valid: Which rows (N,) to mend, by default all. The others stay as they are.

        Returns:
            The mended points (N, n).
        """
        return self._on_rows(mend_rows, x, valid)

    def _on_rows(self, work: Callable[..., T], x: object, valid: ArrayLike | None, *more: object) -> T:
        """`work(problem, points, valid, *more)` for flat points, in the problem's precision."""
        if self.float64 and not is_x64():
            if is_traced((self, x, valid, more)):
                raise TypeError(
                    "this problem needs float64, for its model or for numbers that float32 cannot hold: "
                    "trace it inside `with jax.enable_x64():`"
                )
            return in_float64(lambda: self._on_rows(work, x, valid, *more))
        points = self.space.flatten(x)
        valid = None if valid is None else jnp.asarray(valid, bool)
        if valid is not None and valid.shape != points.shape[:1]:
            raise ValueError(f"valid has shape {valid.shape} for {len(points)} points")
        return work(self, points, valid, *more)

    def call_model(self, x: Array, *key: Array) -> object:
        """Return what `fn` gives for one point. A subclass may override this to turn that into objectives.

        Args:
            x: A flat point (n,).
            *key: The random key, if the problem is stochastic.
        """
        return call_at(self, self.fn, x, *key)

    def replace(self, **changes: object) -> Self:
        """Return a copy with some fields changed, such as `args`. The new values are not checked.

        Args:
            **changes: The new values, by the names of their fields.
        """
        return super().replace(**self._kept(changes))

    def _kept(self, fields: dict[str, object]) -> dict[str, object]:
        """Fields as they are stored: a function that JAX will trace, with the values that it reads now."""
        traced = fields.keys() & _FUNCTIONS if self.traceable else ()
        return fields | {name: snapshot(function) for name in traced if callable(function := fields[name])}


def require_problem(problem: object) -> None:
    """Refuse an argument that is no `Problem`."""
    if not isinstance(problem, Problem):
        raise TypeError(f"expected a Problem, not {type(problem).__name__}")


def _check_projection(project: object, space: Space, constraints: object) -> None:
    if not (project is None or isinstance(project, bool)):
        raise TypeError(
            f"project must be True or False, not {project!r}; a function of your own goes in repair"
        )
    if project and not (constraints is not None and has_reals(space)):
        raise ValueError("project needs constraints or equalities, and a real variable to move")


def _check_args(args: object) -> None:
    for leaf in jax.tree.leaves(args):
        if not (hasattr(leaf, "dtype") or isinstance(leaf, numbers.Number)):
            raise TypeError(f"args holds arrays and numbers; bind {leaf!r} with functools.partial")
