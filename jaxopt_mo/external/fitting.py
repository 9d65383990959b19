"""Updating an external model against measured modes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxopt_mo.external.blackbox import BlackBox
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.problems.updating.errors import ModalErrors, Objective
from jaxopt_mo.problems.updating.measured import MeasuredModes


class ModalScore(Node):
    """Turns a model's answer, `frequencies` or `(frequencies, shapes)`, into its modal errors."""

    errors: ModalErrors

    def __call__(self, answer: Any) -> tuple[Any, Any]:
        return self.errors(*_as_modes(answer))


def modes_problem(
    model: Callable[[Any], Any],
    lower: Any,
    upper: Any,
    current: MeasuredModes,
    reference: MeasuredModes | None = None,
    *,
    undamaged: Any = None,
    objective: Objective = "separate",
    **options: Any,
) -> BlackBox:
    """A `BlackBox` whose objectives are the `ModalErrors` of a model that gives modes.

    With a `reference` state the model runs once at the point `undamaged`, here and now, unless the `store`
    among the `options` of `BlackBox` holds that answer.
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
