"""How far a model's modes are from the measured ones."""

from types import ModuleType
from typing import Literal, get_args

import jax.numpy as jnp
import numpy as np

from jaxopt_mo.kernels.pytree import Node, is_traced, set_fields, static
from jaxopt_mo.kernels.repeats import read
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.problems.evaluation import Measured
from jaxopt_mo.problems.updating.measured import MeasuredModes, at_sensors
from jaxopt_mo.problems.updating.pairing import Template, length, unit
from jaxopt_mo.problems.updating.target import Nominal, Target, absolute_target, relative_target
from jaxopt_mo.problems.wording import listing

Objective = Literal["separate", "sum", "rms", "misfit"]


class ModalErrors(Node):
    """The errors of any model's modes against k measured ones. Call it with frequencies and shapes.

    With a reference state, the changes since that state are compared, so that the model's own errors largely
    cancel (Günther et al., Damage location in mechanical structures by multi-objective pattern search, eq.
    21). Without one, the modes themselves are compared (Naranjo-Pérez et al., Finite-element-model updating
    using a hybrid UKF-HS algorithm, eq. 5).

    Modes are paired one to one by the modal assurance criterion (MAC), in O(k² K + k K s) for K model modes
    and s sensors. Repeated modes, as in a symmetric tower, have no unique shapes, so the subspaces that they
    span are compared.

    Args:
        current: The measured modes.
        reference: The measured modes of the undamaged state, if there are any.
        nominal: The undamaged model's frequencies (K,) and its shapes (K, s) or None. A reference state needs
            them.
        objective: "separate" gives a frequency error and, with shapes, a shape error. "sum" adds the two with
            equal weights (eq. 4 of Naranjo-Pérez et al.). "rms" is the root mean square error of the
            frequencies in Hz. "misfit" is the root of χ², in which each difference is divided by its standard
            deviation.
        repeated: Modes closer than this fraction of their frequency count as repeated.
        model_error: For "misfit" only, the fraction of the measured change that the model may get wrong.

    Attributes:
        measured: The values to reproduce, which are k frequencies in Hz and then k × s entries of shapes.
            Their weights make each objective the norm of its weighted residuals.
    """

    template: Template
    measured: Measured
    base_frequencies: np.ndarray
    rows: np.ndarray
    degrees_of_freedom: float
    objective: Objective = static()
    relative: bool = static()

    def __init__(
        self,
        current: MeasuredModes,
        reference: MeasuredModes | None = None,
        nominal: tuple[ArrayLike, ArrayLike | None] | None = None,
        *,
        objective: Objective = "separate",
        repeated: float = 0.01,
        model_error: float = 0.0,
    ) -> None:
        if objective not in get_args(Objective):
            raise ValueError(f"objective must be one of {listing(get_args(Objective))}, not {objective!r}")
        if not 0 < repeated < 1:
            raise ValueError(f"repeated must lie between 0 and 1, not {repeated}")
        if not 0 <= model_error <= 1:
            raise ValueError(f"model_error must be from 0 to 1, not {model_error}")
        if model_error and objective != "misfit":
            raise ValueError(
                "model_error adds to the measurement uncertainty, which only 'misfit' uses, and not "
                f"{objective!r}"
            )
        modes = None
        if nominal is not None:
            modes = (
                np.asarray(nominal[0], float),
                None if nominal[1] is None else np.asarray(nominal[1], float),
            )
        target = build_target(current, reference, modes, repeated)
        if objective == "misfit":
            target = target.with_model_error(model_error, modes)
        template, relative = target.template, reference is not None
        degrees = target.used.astype(float)
        if template.has_shapes:
            degrees *= 1 + np.maximum(template.seen.sum(1) - template.groups.sum(1), 0)
        set_fields(
            self,
            template=template,
            measured=_measured(target, objective, relative),
            base_frequencies=target.base_frequencies,
            rows=target.rows,
            degrees_of_freedom=degrees.sum(),
            objective=objective,
            relative=relative,
        )

    @property
    def names(self) -> tuple[str, ...]:
        """The objectives' names."""
        if self.objective == "separate":
            return ("frequency_error", "shape_error")[: 1 + self._compares_shapes]
        return ({"sum": "error", "rms": "frequency_rms", "misfit": "misfit"}[self.objective],)

    @property
    def _compares_shapes(self) -> bool:
        return self.template.has_shapes and self.objective != "rms"

    def __call__(self, frequencies: AnyArray, shapes: AnyArray | None = None) -> tuple[AnyArray, AnyArray]:
        """Return the objectives (m,), and the model's values (p,) that correspond to `measured`.

        Args:
            frequencies: (K,) the model's frequencies in Hz, without rigid-body modes.
            shapes: (K, s) its shapes at the sensors. They are needed if shapes were measured.
        """
        template, k = self.template, len(self.template.frequencies)
        xp: ModuleType = jnp if is_traced((self, frequencies, shapes)) else np
        frequencies = xp.asarray(frequencies, float)
        by_number = not template.has_shapes and not is_traced(template.index)
        if len(frequencies) < (np.max(template.index) + 1 if by_number else k):
            raise ValueError(f"the model gives {len(frequencies)} modes, too few for the measured ones")
        if template.has_shapes:
            given = None if shapes is None else np.shape(shapes)
            if given != (expected := (len(frequencies), template.shapes.shape[1])):
                raise ValueError(f"the model's shapes must be {expected}, not {given}")
            shapes = xp.asarray(shapes, float)
        pairing = template.pair(frequencies, shapes)
        outputs = xp.asarray(read(frequencies, pairing))
        if self._compares_shapes and shapes is not None:
            outputs = xp.concatenate([outputs, self._shape_outputs(pairing, frequencies, shapes).ravel()])
        residuals = (outputs - self.measured.values) * self.measured.weights
        if self.objective == "misfit" or not self._compares_shapes:
            return length(residuals)[None], outputs
        f = xp.stack([length(residuals[:k]), length(residuals[k:])])
        return (f if self.objective == "separate" else f.sum(keepdims=True)), outputs

    def _shape_outputs(self, pairing: np.ndarray, frequencies: AnyArray, shapes: AnyArray) -> AnyArray:
        template, seen = self.template, self.template.seen
        if self.objective == "misfit":
            assert self.measured.weights is not None
            weights = self.measured.weights[len(seen) :].reshape(seen.shape)
            return template.fit(pairing, frequencies, shapes, weights)
        fitted = unit(template.fit(pairing, frequencies, shapes, seen), seen) * seen
        if self.relative:
            return fitted
        # The difference is stretched to the published length, (1 - √MAC) / √MAC.
        difference = fitted - template.shapes
        cosine = (fitted * template.shapes).sum(1).clip(1e-8)
        return template.shapes + difference * (length(difference) / (2 * cosine))[:, None]


def build_target(
    current: MeasuredModes, reference: MeasuredModes | None, modes: Nominal | None, repeated: float
) -> Target:
    """Check that the measurements and the model's nominal modes belong together, and combine them."""
    states = [current] if reference is None else [current, reference]
    if not all(isinstance(state, MeasuredModes) for state in states):
        raise TypeError("current and reference must be MeasuredModes")
    if len(sensors := {state.shapes.shape[1] for state in states if state.shapes is not None}) > 1:
        raise ValueError(f"the two states' shapes have different numbers of sensors: {sorted(sensors)}")
    if modes is not None:
        modelled = 0 if modes[1] is None else modes[1].shape[1]
        if sensors - {modelled}:
            raise ValueError(f"the measured shapes have {min(sensors)} sensors, but the model has {modelled}")
        last = states[-1]
        if (needed := len(last) if last.shapes is not None else last.numbers.max()) > len(modes[0]):
            raise ValueError(f"the measurement needs {needed} modes, but the model has {len(modes[0])}")
    if reference is None:
        return absolute_target(current, modes, repeated)
    if modes is None:
        raise ValueError("a reference state needs the undamaged model's modes: pass nominal=")
    return relative_target(current, at_sensors(reference, current.sensors), modes, repeated)


def _measured(target: Target, objective: Objective, relative: bool) -> Measured:
    template, used = target.template, target.used
    with_shapes = template.has_shapes and objective != "rms"
    factor = 1.0 if relative else 0.5
    if objective == "sum" and not relative:
        factor /= np.sqrt(used.sum() * (1 + with_shapes))
    weights = used * factor / target.base_frequencies
    if objective == "rms":
        weights = used / np.sqrt(used.sum())
    elif objective == "misfit":
        weights = used / target.frequency_std
    if not with_shapes:
        return Measured(template.frequencies, weights, np.zeros(len(used), np.int32))

    shape_weights = template.seen * used[:, None] * factor
    if objective == "misfit":
        assert target.shape_std is not None
        shape_weights = template.seen * used[:, None] / np.where(template.seen > 0, target.shape_std, 1)
    return Measured(
        np.r_[template.frequencies, template.shapes.ravel()],
        np.r_[weights, shape_weights.ravel()],
        np.repeat(np.array([0, objective == "separate"], np.int32), [len(used), template.shapes.size]),
    )
