"""Model updating as an optimisation problem."""

import dataclasses
from typing import TYPE_CHECKING, Any, Self

import jax
import numpy as np
from jax import Array

from jaxopt_mo.kernels.pytree import Node, set_fields, static
from jaxopt_mo.kernels.ranking import pareto_rank
from jaxopt_mo.problems.problem import Handling, Problem
from jaxopt_mo.problems.structures import Frame, Structure
from jaxopt_mo.problems.updating.comparison import WORTH_COMPILING, Comparison, for_each_model
from jaxopt_mo.problems.updating.errors import ModalErrors, Objective, build_target
from jaxopt_mo.problems.updating.gaussian import Gaussian
from jaxopt_mo.problems.updating.measured import MeasuredModes
from jaxopt_mo.problems.updating.parameters import Parameters

_HOST_ONLY = {"current", "reference", "warnings", "_nominal", "_repeated", "_model_error"}


class Model(Node):
    """Everything that an evaluation reads. The errors are searched among the lowest `count` elastic modes."""

    structure: Structure
    parameters: Parameters
    errors: ModalErrors
    count: int = static()


class UpdatingProblem(Problem):
    """Find the parameters with which a structure reproduces measured modes.

    The structure and the data are pytree leaves: new measurements of the same shape compile nothing.
    A large structure is reduced for the search; `resolve` takes a result back to full order.

    Args:
        parameters: `Factors` or `Gaussian`, made for this structure.
        current: the measured modes.
        reference: the modes of the undamaged state. With them, changes are compared and not values.
        objective, repeated, model_error: see `ModalErrors`.
        search_modes: how many of the model's modes are searched for partners; by default a few more than
            the nominal model needs.
        reduce: whether a reduced model may be used.
        handling: of designs below `min_stiffness`; see `Problem`.
    """

    if TYPE_CHECKING:
        # Not fields: no evaluation reads them, so they take no part in compilation.
        current: MeasuredModes
        reference: MeasuredModes | None
        warnings: tuple[str, ...]
        _nominal: tuple[np.ndarray, np.ndarray]
        _repeated: float
        _model_error: float
    else:

        def __getattr__(self, name: str) -> Any:
            if name in _HOST_ONLY:
                raise AttributeError(
                    f"a problem that went through jit, vmap or device_put has no {name}: it can be solved, "
                    "but comparisons and diagnoses need the UpdatingProblem that was built"
                )
            return object.__getattribute__(self, name)

    def __init__(
        self,
        structure: Structure,
        parameters: Parameters,
        current: MeasuredModes,
        reference: MeasuredModes | None = None,
        *,
        objective: Objective = "separate",
        search_modes: int | None = None,
        repeated: float = 0.01,
        model_error: float = 0.0,
        reduce: bool = True,
        handling: Handling = "feasibility",
    ) -> None:
        if not isinstance(structure, Structure) or not isinstance(parameters, Parameters):
            raise TypeError("expected a structure, and then its parameters: Factors or Gaussian")
        if not all(isinstance(state, MeasuredModes) for state in (current, reference or current)):
            raise TypeError("current and reference must be MeasuredModes")
        if parameters.parts != tuple(structure.parts) and isinstance(structure.full, Frame):
            structure = structure.full.by_element()
        if parameters.parts != tuple(structure.parts):
            raise ValueError("the parameters were made for another structure")
        nominal = _nominal_modes(structure, current, reference, search_modes, repeated)
        count = len(nominal[0])
        errors = ModalErrors(
            current, reference, nominal, objective=objective, repeated=repeated, model_error=model_error
        )
        if reduce:
            box = np.minimum(parameters.least, 1), np.maximum(parameters.most, 1)
            structure = structure.reduced(*box, count + structure.rigid_modes)
        super().__init__(
            _errors,
            parameters.lower,
            parameters.upper,
            _stiffness_lacking if isinstance(parameters, Gaussian) else None,
            Model(structure, parameters, errors, count),
            handling=handling,
            measured=errors.measured,
            batched=True,
            chunk=structure.chunk,
            float64=True,
        )
        set_fields(self, current=current, reference=reference, _nominal=nominal, _repeated=repeated)
        set_fields(self, _model_error=model_error, warnings=_warnings(self))

    @property
    def structure(self) -> Structure:
        """The structure that the search solves; `structure.full` is the one at full order."""
        return self.args.structure

    @property
    def parameters(self) -> Parameters:
        return self.args.parameters

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return self.parameters.names

    @property
    def objective_names(self) -> tuple[str, ...]:
        return self.args.errors.names

    @property
    def n_obj(self) -> int:
        return len(self.objective_names)

    def scale(self, x: Any) -> np.ndarray:
        """The parts' stiffness factors (..., parts) for points (..., n)."""
        return self.parameters.scale(np.asarray(x, float))

    def compare(self, x: Any = None) -> Comparison:
        """The modes at one point (n,), at many (N, n), or of the nominal model, beside the measured ones."""
        modes = self._nominal if x is None else self._modes_at(x, self.structure)
        return Comparison.of(self.args.errors, self.current, *modes)

    def full_order(self, x: Any) -> np.ndarray:
        """The objectives (N, m) of points (N, n), solved without any reduction."""
        x = np.atleast_2d(x)
        return self._errors_at(x, self.structure.full)[0] if len(x) else np.zeros((0, self.n_obj))

    def _errors_at(self, x: np.ndarray, structure: Structure) -> tuple[np.ndarray, np.ndarray]:
        """Objectives and outputs for a single use: only the structure's solver is compiled."""
        return for_each_model(ModalErrors.__call__, self.args.errors, *self._modes_at(x, structure))

    def _modes_at(self, x: Any, structure: Structure) -> tuple[np.ndarray, np.ndarray]:
        scale, count = _solvable(self.parameters, self.scale(x)), self.args.count
        if scale.ndim == 2 and 0 < len(scale) < WORTH_COMPILING:
            # Row by row, every number of rows shares the compilation of the nominal solve.
            with jax.enable_x64():
                structure = jax.device_put(structure)
            frequencies, shapes = zip(*(_elastic_modes(structure, row, count) for row in scale), strict=True)
        else:
            frequencies, shapes = _elastic_modes(structure, scale, count)
        return np.asarray(frequencies), np.asarray(shapes)

    def resolve(self, result: Any) -> Any:
        """A `Result` with its front solved again at full order, less the points that are then dominated."""
        if self.structure.full is self.structure or len(result.x) == 0:
            return result
        f = self.full_order(result.x)
        with jax.enable_x64():
            rows = np.flatnonzero((np.asarray(pareto_rank(f)) == 0) & np.isfinite(f).all(1))
        rows = rows[np.argsort(f[rows, 0], kind="stable")]
        return dataclasses.replace(result, x=result.x[rows], f=f[rows])

    def with_objective(self, objective: Objective, *, model_error: float = 0.0) -> Self:
        """The same structure, parameters and data under other errors."""
        return self._with_errors(self.current, self.reference, objective, model_error)

    def with_current(self, current: MeasuredModes, reference: MeasuredModes | None = None) -> Self:
        """The same problem for a new measurement and, if given, a new reference state. Nothing is solved."""
        reference = self.reference if reference is None else reference
        return self._with_errors(current, reference, self.args.errors.objective, self._model_error)

    def _with_errors(
        self,
        current: MeasuredModes,
        reference: MeasuredModes | None,
        objective: Objective,
        model_error: float,
    ) -> Self:
        data = current, reference, self._nominal
        errors = ModalErrors(*data, objective=objective, repeated=self._repeated, model_error=model_error)
        problem = self.replace(args=self.args.replace(errors=errors), measured=errors.measured)
        set_fields(problem, current=current, reference=reference, _model_error=model_error)
        set_fields(problem, warnings=_warnings(problem))
        return problem


def _elastic_modes(structure: Structure, scale: Any, count: int) -> tuple[Any, Any]:
    rigid = structure.rigid_modes
    modes = structure.modes(scale, rigid + count)
    return modes.frequencies[..., rigid:], modes.shapes[..., rigid:, :]


def _solvable(parameters: Parameters, scale: Any) -> Any:
    """An infeasible Gaussian may have a negative stiffness; it is solved with the least that is allowed."""
    if not isinstance(parameters, Gaussian):
        return scale
    return scale.__array_namespace__().where(
        scale < parameters.min_stiffness, parameters.min_stiffness, scale
    )


def _errors(x: Array, model: Model) -> tuple[Array, Array]:
    scale = _solvable(model.parameters, model.parameters.scale(x))
    return jax.vmap(model.errors)(*_elastic_modes(model.structure, scale, model.count))


def _stiffness_lacking(x: Array, model: Any) -> Array:
    return model.parameters.min_stiffness - model.parameters.scale(x).min()


def _nominal_modes(
    structure: Structure,
    current: MeasuredModes,
    reference: MeasuredModes | None,
    count: int | None,
    repeated: float,
) -> tuple[np.ndarray, np.ndarray]:
    """As many of the undamaged structure's modes as the search needs."""
    states = [current] if reference is None else [current, reference]
    available, k = structure.n_modes - structure.rigid_modes, max(map(len, states))
    by_shape = all(state.shapes is not None for state in states)
    highest = int(max(state.numbers.max() for state in states))
    needed = k if by_shape else highest
    if needed > available:
        raise ValueError(f"the measurement needs {needed} modes, but the model has only {available}")
    if count is not None and not (isinstance(count, int | np.integer) and needed <= count <= available):
        raise ValueError(f"search_modes must be a whole number from {needed} to {available}, not {count!r}")

    def lowest(count: int) -> tuple[np.ndarray, np.ndarray]:
        ones = np.ones(len(structure.parts))
        frequencies, shapes = map(np.asarray, _elastic_modes(structure, ones, min(count, available)))
        if not np.isfinite(frequencies).all():
            raise ValueError("the nominal model's modes could not be found")
        return frequencies, shapes

    if count is not None or all(state.shapes is None for state in states):
        return lowest(int(count or highest))
    spare = 3
    nominal = lowest(max(k, highest) + spare)
    # Modes below the measured ones may have gone unmeasured, however the rows are numbered.
    while nominal[0][-1] < states[-1].frequencies.max() and len(nominal[0]) < min(available, 8 * k + 20):
        nominal = lowest(2 * len(nominal[0]))
    count = max(build_target(current, reference, nominal, repeated).template.pair(*nominal).max() + 1, needed)
    count += spare * by_shape
    return lowest(int(count)) if count > len(nominal[0]) else (nominal[0][:count], nominal[1][:count])


def _warnings(problem: UpdatingProblem) -> tuple[str, ...]:
    target = build_target(problem.current, problem.reference, problem._nominal, problem._repeated)
    # Damage may change a shape beyond recognition, so the model is judged by the reference if there is one.
    state, warnings = problem.reference or problem.current, list(target.warnings)
    errors = ModalErrors(state, None, problem._nominal, repeated=problem._repeated)
    comparison = Comparison.of(errors, state, *problem._nominal)
    if comparison.mac is not None and (poor := comparison.numbers[comparison.mac < 0.5]).size:
        listed = ", ".join(map(str, poor))
        warnings.append(
            f"No mode of the nominal model resembles measured mode {listed} (MAC below 0.5); "
            "check the sensors' places and directions."
        )
    return tuple(warnings)
