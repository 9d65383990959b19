"""Fitting an external model to measured curves or modes."""

from typing import Any

import jax
import numpy as np

from jaxopt_mo.external.blackbox import BlackBox
from jaxopt_mo.external.outcome import Model
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.problems.calibration.curve import interpolated
from jaxopt_mo.problems.calibration.errors import CurveErrors, Curves, Objectives
from jaxopt_mo.problems.updating.errors import ModalErrors, Objective
from jaxopt_mo.problems.updating.measured import MeasuredModes
from jaxopt_mo.problems.wording import listing


class CurveScore(Node):
    """Turns a model's curves into their errors."""

    errors: CurveErrors

    def sampled(self, answer: Any) -> list[np.ndarray]:
        """Each curve of an answer at its measured abscissae."""
        curves = self.errors.curves
        if not isinstance(answer, dict):
            if isinstance(answer, tuple) and len(answer) == 2:
                return self.errors.resample(*answer)
            return [answer] if len(curves) == 1 else list(answer)
        if missing := [curve.name for curve in curves if curve.name not in answer]:
            raise ValueError(f"the model gave no curve {missing[0]!r}, only {listing(answer)}")
        given = (answer[curve.name] for curve in curves)
        return [
            interpolated(curve, *values) if isinstance(values, tuple) else values
            for curve, values in zip(curves, given, strict=True)
        ]

    def __call__(self, answer: Any) -> tuple[Any, Any]:
        return _compiled_call(self.errors, self.sampled(answer))


_compiled_call = jax.jit(CurveErrors.__call__)


def curve_problem(
    model: Model, lower: object, upper: object, curves: Curves, objectives: Objectives = None, **options: Any
) -> BlackBox:
    """Build a `BlackBox` that fits an external model to measured curves.

    Args:
        model: A callable or a `Command`. It returns the curve's `y` at the measured values of `x`, or a tuple
            `(x, y)` on its own grid, which is interpolated. For several curves it may return a dictionary of
            either kind, by the curves' names.
        lower: The lower bounds, as a vector (n,) or as a pytree such as a dictionary of named variables. The
            functions get their points in the same structure. A `Choice` or a `Permutation` may stand in place
            of a number.
        upper: The upper bounds, in the structure of `lower`. A `Choice` or a `Permutation` needs no entry
            here.
        curves: The measured `calibration.Curve`, or several.
        objectives: The errors to minimise, as for `calibration.Calibration`.
        **options: Further arguments of `BlackBox`, such as `workers` and `store`.
    """
    errors = CurveErrors(curves, objectives)
    return BlackBox(
        model, lower, upper, errors.n_obj, measured=errors.measured, score=CurveScore(errors), **options
    )


class ModalScore(Node):
    """Turns a model's answer, `frequencies` or `(frequencies, shapes)`, into its modal errors."""

    errors: ModalErrors

    def __call__(self, answer: Any) -> tuple[Any, Any]:
        return self.errors(*_as_modes(answer))


def modes_problem(
    model: Model,
    lower: object,
    upper: object,
    current: MeasuredModes,
    reference: MeasuredModes | None = None,
    *,
    undamaged: object = None,
    objective: Objective = "separate",
    **options: Any,
) -> BlackBox:
    """Build a `BlackBox` that fits an external model to measured frequencies and mode shapes.

    Its objectives are the `ModalErrors` of `mo.problems.updating`. With a `reference` state, this call runs
    the model once at the point `undamaged`, unless the `store` already holds that answer.

    Args:
        model: A callable or a `Command`. It returns frequencies (k,) in Hz, or a tuple of those and the mode
            shapes (k, sensors).
        lower: The lower bounds, as a vector (n,) or as a pytree such as a dictionary of named variables. The
            functions get their points in the same structure. A `Choice` or a `Permutation` may stand in place
            of a number.
        upper: The upper bounds, in the structure of `lower`. A `Choice` or a `Permutation` needs no entry
            here.
        current: The modes measured in the state that is to be explained.
        reference: The modes measured in the undamaged state. With them, changes are compared and not absolute
            values, so that a constant error of the model largely cancels.
        undamaged: The parameters of the undamaged model. It is required with a `reference`, and used only
            then.
        objective: How the errors are formed into objectives, as for `ModalErrors`. By default the errors of
            the frequencies and of the shapes are separate objectives.
        **options: Further arguments of `BlackBox`, such as `workers` and `store`.
    """
    nominal = None
    if reference is not None:
        if undamaged is None:
            raise ValueError("a reference state needs the parameters of the undamaged model: give undamaged")
        nominal = _as_modes(BlackBox(model, lower, upper, 1, **options).answer(undamaged))
    errors = ModalErrors(current, reference, nominal, objective=objective)
    return BlackBox(
        model, lower, upper, len(errors.names), measured=errors.measured, score=ModalScore(errors), **options
    )


def _as_modes(answer: Any) -> tuple[np.ndarray, np.ndarray | None]:
    is_pair = isinstance(answer, tuple) and np.ndim(answer[0]) == 1
    return answer if is_pair else (np.ravel(answer), None)
