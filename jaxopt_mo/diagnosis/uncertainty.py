"""What is known of a measurement's uncertainty, and what has to be assumed."""

import dataclasses

from scipy.special import chdtri

from jaxopt_mo.diagnosis.allowances import Allowances
from jaxopt_mo.problems.structures import Frame, Truss
from jaxopt_mo.problems.updating.errors import ModalErrors
from jaxopt_mo.problems.updating.measured import ASSUMED_FREQUENCY_STD, ASSUMED_SHAPE_STD
from jaxopt_mo.problems.updating.problem import UpdatingProblem
from jaxopt_mo.problems.wording import percent

_IMPERFECT_MODEL_ERROR = 0.05


def has_uncertainty(problem: UpdatingProblem) -> bool:
    """Whether any standard deviation was given."""
    return any(_given(problem, name) for name in ("frequency_std", "shape_std"))


def assumptions(problem: UpdatingProblem) -> list[str]:
    """A warning for each standard deviation that the errors need and the measurement lacks."""
    warnings = []
    if not _given(problem, "frequency_std"):
        warnings.append(
            "No frequency_std is given, so each frequency is assumed to have a standard deviation of "
            f"{percent(ASSUMED_FREQUENCY_STD)}."
        )
    if problem.args.errors.template.has_shapes and not _given(problem, "shape_std"):
        warnings.append(
            "No shape_std is given, so each entry of a mode shape is assumed to have a standard deviation of "
            f"{percent(ASSUMED_SHAPE_STD)} of the shape's largest entry."
        )
    return warnings


def with_mixing(
    misfit: UpdatingProblem, allowances: Allowances | None
) -> tuple[UpdatingProblem, Allowances, list[str]]:
    """The problem and the allowances to use, and warnings.

    In a truss or a frame, close modes mix under the least error of the model, which is far from linear. If
    the model misses the reference state, the problem's own `model_error` therefore replaces the default.
    """
    allowances, warnings = allowances or Allowances(), []
    if misfit.reference is None or allowances.model_error is not None:
        return misfit, allowances, []
    if not misfit.data.model_error and isinstance(misfit.structure, Truss | Frame):
        nominal, repeated = misfit.data.nominal, float(misfit.data.repeated)
        errors = ModalErrors(misfit.reference, None, nominal, objective="misfit", repeated=repeated)
        if errors(*nominal)[0][0] ** 2 > chdtri(errors.degrees_of_freedom, 1e-3):
            misfit = misfit.with_objective("misfit", model_error=_IMPERFECT_MODEL_ERROR)
            warnings.append(
                "The model does not reproduce the reference state, so it is allowed to miss the measured "
                f"change by {percent(_IMPERFECT_MODEL_ERROR)} (model_error)."
            )
    if misfit.data.model_error:
        allowances = dataclasses.replace(allowances, model_error=0.0)
    return misfit, allowances, warnings


def _given(problem: UpdatingProblem, name: str) -> bool:
    return any(getattr(state, name, None) is not None for state in problem.data.states())
