"""A model's modes beside the measured ones."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, Self, TypeVar

import jax
import numpy as np

from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.updating.errors import ModalErrors
from jaxopt_mo.problems.updating.measured import MeasuredModes
from jaxopt_mo.problems.updating.pairing import unit

WORTH_COMPILING = 2000

Results = TypeVar("Results")


@dataclasses.dataclass(frozen=True, eq=False)
class Comparison:
    """k measured modes at s sensors, beside their partners among a model's K modes.

    `UpdatingProblem.compare` makes one. For N models, the attributes from `frequencies` on have a leading
    axis of N. If only frequencies were measured, the shapes and the modal assurance criterion (MAC) are None.

    Attributes:
        numbers: (k,) the measured modes' numbers.
        measured_frequencies: (k,) in Hz.
        measured_shapes: (k, s) each scaled to a norm of one, with NaN where a sensor missed a mode.
        target_frequencies: (k,) what the model should reproduce. These are the measured frequencies or, with
            a reference state, the nominal model's changed as the measured ones changed.
        target_shapes: (k, s) the same for the shapes.
        frequencies: (k,) those of the model's paired modes, in Hz.
        shapes: (k, s) the paired shapes, with the target's sign and scale. For a repeated mode it is the
            combination of its shapes that is nearest to the target.
        pairing: (k,) the index of each paired mode in `model_frequencies`.
        mac: (k,) the MAC of each pair, which is one for equal shapes.
        model_frequencies: (K,) all the model's frequencies that were searched, without rigid-body modes.
        mac_matrix: (k, K) the MAC of every target shape with every shape of the model.
        errors: (m,) the objectives.
    """

    numbers: np.ndarray
    measured_frequencies: np.ndarray
    measured_shapes: np.ndarray | None
    target_frequencies: np.ndarray
    target_shapes: np.ndarray | None
    frequencies: np.ndarray
    shapes: np.ndarray | None
    pairing: np.ndarray
    mac: np.ndarray | None
    model_frequencies: np.ndarray
    mac_matrix: np.ndarray | None
    errors: np.ndarray

    @classmethod
    def of(
        cls, errors: ModalErrors, current: MeasuredModes, frequencies: np.ndarray, shapes: np.ndarray
    ) -> Self:
        """Compare the modes of any model, such as an external solver, with a measurement.

        Args:
            errors: The errors that were set up for this measurement.
            current: The measurement.
            frequencies: (K,) in Hz for one model, or (N, K) for several.
            shapes: (K, s) at the sensors, or (N, K, s).
        """
        template = errors.template
        pairing, f, fitted, mac_matrix = for_each_model(_paired, errors, frequencies, shapes)
        measured = target = mac = None
        if template.has_shapes and current.shapes is not None:
            seen, missing = template.seen, np.where(template.seen > 0, 0, np.nan)
            measured = unit(np.nan_to_num(current.shapes[errors.rows]), seen) + missing
            target = template.shapes + missing
            mac = np.where(seen.any(1), (fitted * unit(template.shapes, seen)).sum(-1) ** 2, np.nan)
        return cls(
            numbers=current.numbers[errors.rows],
            measured_frequencies=current.frequencies[errors.rows],
            measured_shapes=measured,
            target_frequencies=template.frequencies,
            target_shapes=target,
            frequencies=np.take_along_axis(frequencies, pairing, -1),
            shapes=fitted,
            pairing=pairing,
            mac=mac,
            model_frequencies=frequencies,
            mac_matrix=mac_matrix,
            errors=f,
        )


def for_each_model(
    function: Callable[..., Results], errors: ModalErrors, frequencies: np.ndarray, shapes: np.ndarray
) -> Results:
    """The stacked results of `function(errors, frequencies, shapes)` for one model (K,) or for N (N, K)."""
    if frequencies.ndim == 1:
        return function(errors, frequencies, shapes)
    if 0 < len(frequencies) < WORTH_COMPILING:
        results = [function(errors, *model) for model in zip(frequencies, shapes, strict=True)]
        return jax.tree.map(lambda *rows: np.stack(rows), *results)
    with jax.enable_x64():
        return jax.device_get(vectorised(function, errors, frequencies, shapes))


@functools.partial(jax.jit, static_argnums=0)
def vectorised(
    function: Callable[..., Results], errors: ModalErrors, frequencies: AnyArray, shapes: AnyArray
) -> Results:
    """`for_each_model` as one compiled program, for each number of models."""
    return jax.vmap(function, (None, 0, 0))(errors, frequencies, shapes)


def _paired(errors: ModalErrors, frequencies: np.ndarray, shapes: np.ndarray) -> tuple[Any, ...]:
    template, f = errors.template, errors(frequencies, shapes)[0]
    pairing = template.pair(frequencies, shapes)
    if not template.has_shapes:
        return pairing, f, None, None
    fitted = unit(template.fit(pairing, frequencies, shapes, template.seen), template.seen)
    return pairing, f, fitted, template.mac(shapes)
