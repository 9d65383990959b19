"""Model updating as an optimisation problem."""

import dataclasses
from typing import Any, Self, cast

import jax
import numpy as np
from jax import Array

from jaxopt_mo.kernels.pytree import Node, set_fields, static
from jaxopt_mo.kernels.ranking import pareto_rank
from jaxopt_mo.kernels.typing import AnyArray, Scalar
from jaxopt_mo.problems.problem import Handling, Problem
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.problems.structures import Frame, Structure
from jaxopt_mo.problems.structures.named import Named, in_order
from jaxopt_mo.problems.updating.comparison import Comparison, for_each_model
from jaxopt_mo.problems.updating.data import Data, elastic_modes, modes_once
from jaxopt_mo.problems.updating.errors import ModalErrors, Objective
from jaxopt_mo.problems.updating.gaussian import Gaussian
from jaxopt_mo.problems.updating.measured import MeasuredModes
from jaxopt_mo.problems.updating.parameters import Parameters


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
        parameters: `Factors`, `Gaussian` or `Crack`, made for this structure.
        current: the measured modes.
        reference: the modes of the undamaged state. With them, changes are compared and not values.
        objective, repeated: see `ModalErrors`.
        model_error: see there. It acts on the objective "misfit", and so on `assess` and `screen`.
        search_modes: how many of the model's modes are searched for partners; by default a few more than
            the nominal model needs.
        reduce: whether a reduced model may be used. One that is too large for a device is always reduced.
        handling: of designs below `min_stiffness`; see `Problem`.
    """

    args: Model
    data: Data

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
            raise TypeError("expected a structure, and then its parameters: Factors, Gaussian or Crack")
        if parameters.parts != tuple(structure.parts) and isinstance(structure.full, Frame):
            structure = structure.full.by_element()
        if parameters.parts != tuple(structure.parts):
            raise ValueError("the parameters were made for another structure")
        data = Data.of(structure, current, reference, search_modes, repeated).with_model_error(model_error)
        errors, count = data.errors(objective), len(data.nominal[0])
        set_fields(self, data=data)
        if reduce or structure.eigenproblem.on_host:
            box = np.minimum(parameters.least, 1), np.maximum(parameters.most, 1)
            with stage("Reducing the model"):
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
        set_fields(self, space=self.space.replace(names=parameters.names))

    @property
    def current(self) -> MeasuredModes:
        """The measured modes."""
        return self.data.current.modes()

    @property
    def reference(self) -> MeasuredModes | None:
        """The modes of the undamaged state, if there are any."""
        return None if self.data.reference is None else self.data.reference.modes()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about how the measurement suits the model."""
        return self.data.warnings()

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

    @property
    def accelerator_chunk(self) -> int | None:
        structure = self.structure
        if self.chunk != structure.chunk:  # the user's own
            return None
        return structure.eigenproblem.chunk(self.args.count + structure.rigid_modes, wide=True)

    def scale(self, x: Named) -> np.ndarray:
        """The parts' stiffness factors (..., parts) for points (..., n), or for values by name."""
        return jax.device_get(self.parameters).scale(np.asarray(in_order("x", x, self.names), float))

    def compare(self, x: Named | None = None) -> Comparison:
        """The modes at one point (n,), at many (N, n), or of the nominal model, beside the measured ones."""
        modes = jax.device_get(self.data.nominal) if x is None else _modes_at(self, x, self.structure)
        return Comparison.of(jax.device_get(self.args.errors), self.current, *modes)

    def full_order(self, x: Named) -> np.ndarray:
        """The objectives (N, m) of points (N, n), solved without any reduction."""
        x = np.atleast_2d(in_order("x", x, self.names))
        return errors_at(self, x, self.structure.full)[0] if len(x) else np.zeros((0, self.n_obj))

    def resolve(self, result: Any) -> Any:
        """A `Result` with its front solved again at full order, less the points that are then dominated.

        A model that is too large for a device would take seconds for each point, so its front stays as it is.
        """
        full = self.structure.full
        if full is self.structure or full.eigenproblem.on_host or len(result.x) == 0:
            return result
        f = self.full_order(result.x)
        with jax.enable_x64():
            rows = np.flatnonzero((np.asarray(pareto_rank(f)) == 0) & np.isfinite(f).all(1))
        rows = rows[np.argsort(f[rows, 0], kind="stable")]
        return dataclasses.replace(result, x=result.x[rows], f=f[rows])

    def with_objective(self, objective: Objective, *, model_error: float | None = None) -> Self:
        """The same structure, parameters and data under other errors and, if given, another `model_error`."""
        data = self.data if model_error is None else self.data.with_model_error(model_error)
        return self._with(data, objective)

    def with_current(self, current: MeasuredModes, reference: MeasuredModes | None = None) -> Self:
        """The same problem for a new measurement and, if given, a new reference state. Nothing is solved."""
        data = self.data.with_states(self.structure, current, reference)
        return self._with(data, self.args.errors.objective)

    def _with(self, data: Data, objective: Objective) -> Self:
        errors = data.errors(objective)
        return self.replace(data=data, args=self.args.replace(errors=errors), measured=errors.measured)


def errors_at(problem: UpdatingProblem, x: np.ndarray, structure: Structure) -> tuple[np.ndarray, np.ndarray]:
    """Objectives and outputs for a single use: only the structure's solver is compiled."""
    errors, modes = jax.device_get(problem.args.errors), _modes_at(problem, x, structure)
    f, outputs = for_each_model(ModalErrors.__call__, errors, *modes)
    return np.asarray(f), np.asarray(outputs)


def _modes_at(problem: UpdatingProblem, x: Named, structure: Structure) -> tuple[np.ndarray, np.ndarray]:
    scale = _solvable(jax.device_get(problem.parameters), problem.scale(x))
    return modes_once(structure, np.asarray(scale), problem.args.count)


def _solvable(parameters: Parameters, scale: AnyArray) -> AnyArray:
    """An infeasible Gaussian may have a negative stiffness; it is solved with the least that is allowed."""
    if not isinstance(parameters, Gaussian):
        return scale
    return scale.__array_namespace__().where(
        scale < parameters.min_stiffness, parameters.min_stiffness, scale
    )


def _errors(x: Array, model: Model) -> tuple[AnyArray, AnyArray]:
    scale = _solvable(model.parameters, model.parameters.scale(x))
    return jax.vmap(model.errors)(*elastic_modes(model.structure, scale, model.count))


def _stiffness_lacking(x: Array, model: Model) -> Scalar:
    return cast(Gaussian, model.parameters).min_stiffness - model.parameters.scale(x).min()
