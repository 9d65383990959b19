"""A problem around a model that runs outside JAX."""

import contextlib
import dataclasses
import functools
import inspect
import numbers
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, ClassVar, NoReturn, Self

import jax
import numpy as np

from jaxopt_mo.external import cheap
from jaxopt_mo.external.command import Command
from jaxopt_mo.external.devices import reserve_no_memory
from jaxopt_mo.external.outcome import Failure, Model, as_answer
from jaxopt_mo.external.session import Session, Solver
from jaxopt_mo.external.wrappers import WithData
from jaxopt_mo.kernels.pytree import is_traced, set_fields, static
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike, Key
from jaxopt_mo.problems.answers import as_numbers, refuse_flags, split_outputs
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.constraints import Counts, beyond_tolerance, checked_tolerance, deciding
from jaxopt_mo.problems.digest import digest
from jaxopt_mo.problems.evaluation import Evaluation, Measured
from jaxopt_mo.problems.problem import Handling, Problem
from jaxopt_mo.problems.variables import Choice
from jaxopt_mo.problems.wording import choices, series
from jaxopt_mo.running.interruption import InterruptedBatch

_CHEAP = ("constraints", "equalities", "repair")


class BlackBox(Problem):
    """A problem whose model is any Python callable, or an external program given as a `Command`.

    The model is called once for each point, with NumPy values in float64. An exception, a crash, a time-out
    or a NaN is a failed evaluation, which is listed in `failures` and does not end the run. A design that
    `constraints` rejects never reaches the model, unless `handling` is "epsilon" or "penalty", which need its
    objectives. `minimize` and `sweep` can run a black box, but `run` cannot.

    Args:
        fn: The model. It takes one point and returns its objectives (n_obj,) or a single number. With
            `measured` it returns `(objectives, outputs)`.
        lower: The lower bounds, as a vector (n,) or as a pytree such as a dictionary of named variables. The
            functions get their points in the same structure. A `Choice` or a `Permutation` may stand in place
            of a number.
        upper: The upper bounds, in the structure of `lower`. A `Choice` or a `Permutation` needs no entry
            here.
        n_obj: The number of objectives. It is required, because the model cannot be traced to find it.
        workers: How many points are evaluated at once. With more than one, or with a `timeout`, a callable
            runs in separate processes.
        constraints: A cheap function of a point, which is called before the model and returns inequalities
            (c,). A point is feasible where all are at most 0.
        n_con: How many inequality values the model itself returns after its objectives.
        equalities: A cheap function of a point, which returns values that must be zero within `tolerance`.
        n_eq: How many equality values the model itself returns after its inequality values.
        tolerance: How far from zero an equality may be and still count as met. One number, 1e-4 by default,
            or one for each equality.
        repair: A function of a point, which returns the point to evaluate and keep in its place.
        measured: Values (p,) that the model's outputs should match, or a `Measured`.
        score: A function that turns the model's raw answer (an array, or tuples and dictionaries of arrays)
            into what `fn` would otherwise return. The raw answer is what is stored, so changing `score` costs
            no new evaluations.
        timeout: The seconds after which an evaluation is ended, together with every process that it started.
        executor: Any `concurrent.futures.Executor` on which to evaluate, in place of `workers`.
        store: A folder in which every evaluation is kept, so that no point is computed twice. By default it
            is the run's `checkpoint` folder, if there is one.
        retry_failed: Whether to evaluate again the points whose failures are in the store.
        name: Identifies the model in stores and checkpoints. By default a hash of its code and data does.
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

    Example:
        ```python
        import jaxopt_mo as mo
        import math

        def model(x):  # any Python code
            return math.hypot(x[0] - 1, x[1] + 2)

        problem = mo.BlackBox(model, [-5, -5], [5, 5], n_obj=1)
        result = mo.minimize(problem, mo.DE(pop_size=10), max_evals=200)
        print(result.x[0].round(1))
        ```
    """

    fn: Solver = static()
    score: Model | None = static(default=None)
    n_con: int = static(default=0)
    n_eq: int = static(default=0)
    _n_obj: int = static(default=1)
    _counts: Counts | None = static(default=None)
    _session: Session | None = static(default=None)

    traceable: ClassVar[bool] = False

    def __init__(
        self,
        fn: Model,
        lower: object,
        upper: object = None,
        n_obj: int | None = None,
        workers: int = 1,
        *,
        constraints: Model | None = None,
        n_con: int = 0,
        equalities: Model | None = None,
        n_eq: int = 0,
        tolerance: ArrayLike | None = None,
        repair: Model | None = None,
        measured: Measured | ArrayLike | None = None,
        score: Model | None = None,
        timeout: float | None = None,
        executor: Executor | None = None,
        store: str | os.PathLike[str] | None = None,
        retry_failed: bool = False,
        name: str | None = None,
        handling: Handling = "feasibility",
        penalty: ArrayLike = 1e3,
        log: object = False,
        integer: object = False,
        maximize: ArrayLike = False,
    ) -> None:
        reserve_no_memory()  # ask and tell need little
        if whole_number("n_eq", n_eq, 0):
            set_fields(self, n_eq=int(n_eq), tolerance=checked_tolerance(tolerance))
        super().__init__(
            fn,
            lower,
            upper,
            constraints,
            equalities=equalities,
            tolerance=None if n_eq and equalities is None else tolerance,
            repair=repair,
            measured=measured,
            float64=True,
            handling=handling,
            penalty=penalty,
            log=log,
            integer=integer,
            maximize=maximize,
        )
        n_obj, n_con = whole_number("n_obj", n_obj, 1), whole_number("n_con", n_con, 0)
        workers = whole_number("workers", workers, 1)
        if not (timeout is None or (isinstance(timeout, numbers.Real) and timeout > 0)):
            raise ValueError(f"timeout must be a positive number of seconds, not {timeout!r}")
        if not (executor is None or isinstance(executor, Executor)):
            raise TypeError("executor must be a concurrent.futures.Executor; for Dask, client.get_executor()")
        if executor is not None and workers != 1:
            raise ValueError("give workers or an executor, not both: an executor has its own workers")
        if not (score is None or callable(score)):
            raise TypeError("score must be a function")
        example = self._as_point(np.asarray(self.lower))
        if isinstance(fn, Command):
            _check_names(fn, example, self.n_var)
            for position in range(max((choice.count for _, choice in self.space.blocks(Choice)), default=0)):
                fn.check_formats(self._as_point(np.minimum(self.lower + position, self.upper)))
            if self.space.layout is None:
                set_fields(self, space=self.space.replace(names=fn.names))
        layout = [(jax.tree_util.keystr(p), np.shape(leaf)) for p, leaf in jax.tree.leaves_with_path(example)]
        form = repr(layout) + (digest(self.space.kinds) if self.space.kinds else "")  # stores hold positions
        folder = None if store is None else Path(store).absolute()
        check = (
            functools.partial(_refuse_own_flags, n_obj, measured is not None)
            if (n_con or n_eq) and not score
            else None
        )
        solver = Solver(fn, form, name, workers, timeout, executor, folder, retry_failed, [], check)
        set_fields(self, fn=solver, score=score, n_con=n_con, _n_obj=n_obj, _session=None)

    @property
    def n_obj(self) -> int:
        """The number of objectives."""
        return self._n_obj

    @property
    def constraint_counts(self) -> Counts:
        """The numbers of inequalities and of equalities. Counting calls each cheap function once."""
        if self._counts is not None:
            return self._counts
        inequalities, equalities = cheap.counts_of(self)
        return Counts(inequalities + self.n_con, equalities + self.n_eq)

    @property
    def failures(self) -> list[Failure]:
        """The failures since the last `minimize` began, each with `x`, `reason`, `log` and `folder`."""
        return list(self.fn.failures)

    def evaluate(self, x: object, valid: ArrayLike | None = None, key: Key | None = None) -> Evaluation:
        """Evaluate a batch of points, taking the answers from the store where it holds them.

        Args:
            x: The points, as an array (N, n), in the structure of the bounds, or as a `Result`.
            valid: Which rows (N,) to evaluate, by default all. The others get infinite objectives.
            key: Unused, since a black box draws its own random numbers. It keeps the signature of
                `Problem.evaluate`.

        Returns:
            The values as NumPy arrays. The objectives of a failed evaluation are NaN.
        """
        (x, valid), counts = self._rows(x, valid), self.constraint_counts
        g, h = np.zeros((len(x), counts.inequalities)), np.zeros((len(x), counts.equalities))
        first_g, first_h = counts.inequalities - self.n_con, counts.equalities - self.n_eq  # the model's own
        g[valid, :first_g] = cheap.values_at(self, x[valid], "constraints", first_g)
        h[valid, :first_h] = cheap.values_at(self, x[valid], "equalities", first_h)
        f, solved = np.full((len(x), self.n_obj), np.inf), np.zeros(len(x), bool)
        outputs = None if self.measured is None else np.full((len(x), len(self.measured.values)), np.inf)

        def constraints() -> np.ndarray:
            return np.hstack([g, beyond_tolerance(self, h)])

        def evaluation() -> Evaluation:
            values = constraints() if any(counts) else None
            violation = np.maximum(constraints(), 0).sum(1)
            return Evaluation(f, violation, outputs, self.measured, solved, constraints=values)

        rows = np.flatnonzero(valid & (constraints()[:, : deciding(self, counts)] <= 0).all(1))
        try:
            with self._in_session() as session:
                for index, value in session.results(x[rows], self._as_point, self._interpret):
                    row, failure = rows[index], (np.nan, 0.0, 0.0, np.nan)
                    f[row], g[row, first_g:], h[row, first_h:], output = failure if value is None else value
                    if outputs is not None:
                        outputs[row] = output
                    solved[row] = True
        except KeyboardInterrupt as interrupt:
            raise InterruptedBatch(evaluation()) from interrupt
        return evaluation()

    def mend(self, x: object, valid: ArrayLike | None = None) -> AnyArray:
        """Repair points as a run does before it evaluates them.

        Args:
            x: The points, as an array (N, n), in the structure of the bounds, or as a `Result`.
            valid: Which rows (N,) to repair, by default all. The others stay as they are.

        Returns:
            The repaired points (N, n).
        """
        return cheap.repaired(self, *self._rows(x, valid))

    def answer(self, x: object) -> Any:
        """Return the model's raw answer at one point, before any `score`, from the store if it is there.

        Args:
            x: The point, as a vector (n,) or in the structure of the bounds.

        Raises:
            SolverError: If the model fails at this point.
        """
        with self._in_session() as session:
            ((_, answer),) = session.results(self._flat(x)[:1], self._as_point, lambda answer: answer)
            if answer is None:
                session.give_up("The model failed.", self.failures[-1:])
        return answer

    @contextlib.contextmanager
    def opened(
        self, folder: Path | None = None, on_answer: Callable[[], object] | None = None
    ) -> Iterator[Self]:
        """Keep the workers and the store open for a `with` block, which is given the problem to evaluate.

        `minimize` does this itself. In a loop written by hand it saves starting the workers for every batch.

        Args:
            folder: The folder to use as the store, unless the problem has its own.
            on_answer: A function without arguments, which is called after each evaluation.
        """
        self.fn.failures.clear()
        with Session.open(self.fn, folder, on_answer or (lambda: None)) as session:
            yield self.replace(_session=session, _counts=self.constraint_counts)

    def without_model(self) -> Self:
        """The bounds and options alone, which are all that compiled programs see."""
        functions = dict.fromkeys(["fn", "score", *_CHEAP])
        return self.replace(**functions, _session=None, _counts=self.constraint_counts)

    def give_up(self) -> NoReturn:
        """Raise the `SolverError` for a run whose first evaluations have all failed."""
        count = len(self.failures)
        preface = (
            "The only evaluation failed." if count == 1 else f"The first {count} evaluations all failed."
        )
        with self._in_session() as session:
            session.give_up(preface, self.failures)

    def _in_session(self) -> contextlib.AbstractContextManager[Session]:
        return Session.open(self.fn) if self._session is None else contextlib.nullcontext(self._session)

    def _rows(self, x: object, valid: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
        if is_traced((x, valid)):
            raise TypeError("a BlackBox runs outside JAX, so it cannot be compiled or differentiated")
        x = self._flat(x)
        valid = np.ones(len(x), bool) if valid is None else np.asarray(valid, bool)
        if valid.shape != (len(x),):
            raise ValueError(f"valid has shape {valid.shape} for {len(x)} points")
        return x, valid

    def _flat(self, x: object) -> np.ndarray:
        with jax.enable_x64():
            return np.array(self.space.flatten(x), float)

    def _as_point(self, x: np.ndarray) -> Any:
        return self.space.unflatten(x.copy())

    def _interpret(self, answer: object) -> tuple[np.ndarray, np.ndarray, np.ndarray, AnyArray | None]:
        """The objectives, the model's own constraints and equalities, and the outputs."""
        if self.score is not None:
            with jax.enable_x64():
                answer = self.score(answer)
            _refuse_own_flags(self.n_obj, self.measured is not None, answer)
            answer = as_answer(answer)
        outputs = None
        if self.measured is not None:
            answer, outputs = split_outputs(answer, np.shape(self.measured.values), float)
        if isinstance(answer, dict):
            raise TypeError("the model gave a dictionary: give a score that turns it into objectives")
        values = np.ravel(as_numbers(answer, float, "the model"))
        sizes = {"n_obj": self.n_obj, "n_con": self.n_con, "n_eq": self.n_eq}
        if len(values) != sum(sizes.values()):
            needed = series(f"{name} is {size}" for name, size in sizes.items() if size)
            raise ValueError(f"the model gave {len(values)} values, but {needed}")
        f, g, h = np.split(values, [self.n_obj, self.n_obj + self.n_con])
        if not np.isfinite(f).all() or np.isnan(values).any():
            raise ValueError(f"the model gave {values.tolist()}")
        return f, g, h, outputs


def with_data(black_box: BlackBox, data: object) -> BlackBox:
    """The problem whose functions get `data` after the point, as a `Problem`'s get its `args`."""
    solver, others = black_box.fn, {name: f for name in _CHEAP if (f := getattr(black_box, name)) is not None}
    for function in solver.model, *others.values():
        try:
            inspect.signature(function).bind(0, data)
        except TypeError:
            raise TypeError(
                f"args gives each data set to a BlackBox as fn(x, args), which {function!r} does not take. "
                "Or sweep a mapping of labels to problems, one for each data set"
            ) from None
        except ValueError:  # a compiled function may not tell
            continue
    name = solver.name and f"{solver.name} {digest(data)}"
    solver = dataclasses.replace(solver, model=WithData(solver.model, data), name=name)
    return black_box.replace(fn=solver, **{name: WithData(f, data) for name, f in others.items()})


def _refuse_own_flags(n_obj: int, has_outputs: bool, answer: object) -> None:
    """Before the answer is stored as numbers, which would turn True into a violation."""
    refuse_flags(answer[0] if has_outputs and isinstance(answer, tuple) else answer, n_obj)


def _check_names(command: Command, example: object, n_var: int) -> None:
    fits = set(example) == set(command.names) if isinstance(example, dict) else len(command.names) == n_var
    if not fits:
        bounded = choices(example) if isinstance(example, dict) else f"{n_var} variables"
        raise ValueError(f"the command names {choices(command.names)}, but the bounds are for {bounded}")
