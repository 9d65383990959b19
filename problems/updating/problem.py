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
    """The problem of finding the parameters with which a structure reproduces measured modes.

    Solve it with `minimize`, or hand it to `diagnose` for a verdict on damage. Each evaluation solves one
    eigenproblem. A large structure is replaced by a reduced model for the search, and `resolve` takes the
    result back to full order. The structure and the data are leaves of a pytree, so new measurements of the
    same shape need no new compilation.

    Args:
        structure: The nominal model, which is the structure before updating.
        parameters: `Factors`, `Gaussian` or `Crack`, made for this structure.
        current: The measured modes.
        reference: The measured modes of the undamaged state. With them, the changes since that state are
            compared, so that the model's own errors largely cancel.
        objective: "separate", "sum", "rms" or "misfit"; see `ModalErrors`.
        search_modes: How many of the model's lowest modes may be paired with measured ones. The default is a
            few more than the nominal model needs, since damage can change the order of modes.
        repeated: Modes closer than this fraction of their frequency count as repeated.
        model_error: The fraction of the measured change that the model may get wrong. It acts on the
            objective "misfit", and so on `assess` and `screen`.
        reduce: Whether a reduced model may be used. A model that is too large for a device is always reduced.
        handling: How points that violate a `Gaussian`'s `min_stiffness` are ranked; see `Problem`.

    Example:
        ```python
        import jaxopt_mo as mo

        updating = mo.problems.updating
        building = mo.problems.structures.ShearBuilding([1000.0, 1000.0], 1e6)
        measured = updating.MeasuredModes([2.86, 7.92], frequency_std=0.01)
        problem = updating.UpdatingProblem(building, updating.Factors(building, 0.5, 1.5), measured)
        print(problem.compare().errors, problem.compare({"storey_1": 0.8, "storey_2": 1.0}).errors)
        ```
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
        """The `Factors`, `Gaussian` or `Crack` that the problem was made with."""
        return self.args.parameters

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return self.parameters.names

    @property
    def objective_names(self) -> tuple[str, ...]:
        """The objectives' names."""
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
        """Return the stiffness factor of every part (..., parts).

        Args:
            x: Points (..., n), or the parameters' values by name.
        """
        return jax.device_get(self.parameters).scale(np.asarray(in_order("x", x, self.names), float))

    def compare(self, x: Named | None = None) -> Comparison:
        """Put the model's modes beside the measured ones.

        Args:
            x: One point (n,), several (N, n), or values by name. By default the nominal model is compared.
        """
        modes = jax.device_get(self.data.nominal) if x is None else _modes_at(self, x, self.structure)
        return Comparison.of(jax.device_get(self.args.errors), self.current, *modes)

    def full_order(self, x: Named) -> np.ndarray:
        """Return the objectives (N, m), solved without any reduced model.

        Args:
            x: Points (N, n), or the parameters' values by name.
        """
        x = np.atleast_2d(in_order("x", x, self.names))
        return errors_at(self, x, self.structure.full)[0] if len(x) else np.zeros((0, self.n_obj))

    def resolve(self, result: Any) -> Any:
        """Solve a result's front again at full order, and drop the points that are then dominated.

        A model that is too large for a device would take seconds for each point, so its front stays as it is.

        Args:
            result: What `minimize` returned for this problem.

        Returns:
            A `Result` like the given one.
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
        """Return the same structure, parameters and data under another objective.

        Args:
            objective: "separate", "sum", "rms" or "misfit"; see `ModalErrors`.
            model_error: A new value for it. By default it stays as it is.
        """
        data = self.data if model_error is None else self.data.with_model_error(model_error)
        return self._with(data, objective)

    def with_current(self, current: MeasuredModes, reference: MeasuredModes | None = None) -> Self:
        """Return the same problem for a new measurement. Nothing is solved or reduced again.

        Args:
            current: The new measured modes.
            reference: A new reference state. By default it stays as it is.
        """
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
