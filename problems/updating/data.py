"""The measurements of an updating problem, beside the nominal model's modes."""

from typing import Self

import jax
import numpy as np

from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.structures import Structure
from jaxopt_mo.problems.structures.solving import as_modes
from jaxopt_mo.problems.updating.comparison import WORTH_COMPILING, Comparison
from jaxopt_mo.problems.updating.errors import ModalErrors, Objective, build_target
from jaxopt_mo.problems.updating.measured import MeasuredModes, StoredModes, at_sensors
from jaxopt_mo.problems.wording import listing

States = tuple[MeasuredModes, MeasuredModes | None]


class Data(Node):
    """What the errors are made from. No evaluation reads it, but comparisons and diagnoses do."""

    current: StoredModes
    reference: StoredModes | None
    nominal: tuple[np.ndarray, np.ndarray]
    repeated: np.float64
    model_error: np.float64

    @classmethod
    def of(
        cls,
        structure: Structure,
        current: MeasuredModes,
        reference: MeasuredModes | None,
        search_modes: int | None,
        repeated: float,
    ) -> Self:
        states = _in_order(structure, current, reference)
        nominal = _nominal_modes(structure, *states, search_modes, repeated)
        return cls(*_stored(*states), nominal, np.float64(repeated), np.float64(0))

    def with_states(
        self, structure: Structure, current: MeasuredModes, reference: MeasuredModes | None
    ) -> Self:
        """For a new measurement. The reference state stays unless another is given."""
        now, then = _stored(*_in_order(structure, current, reference))
        return self.replace(current=now, reference=then or self.reference)

    def with_model_error(self, share: float) -> Self:
        if not 0 <= share <= 1:
            raise ValueError(f"model_error must be from 0 to 1, not {share}")
        return self.replace(model_error=np.float64(share))

    def states(self) -> States:
        return self.current.modes(), None if self.reference is None else self.reference.modes()

    def errors(self, objective: Objective) -> ModalErrors:
        nominal, repeated = jax.device_get(self.nominal), float(self.repeated)
        share = float(self.model_error) if objective == "misfit" else 0.0
        return ModalErrors(*self.states(), nominal, objective=objective, repeated=repeated, model_error=share)

    def warnings(self) -> tuple[str, ...]:
        nominal, repeated = jax.device_get(self.nominal), float(self.repeated)
        current, reference = self.states()
        warnings = build_target(current, reference, nominal, repeated).warnings
        # Damage may change a shape beyond recognition, so a reference state judges the model if there is one.
        state = reference or current
        comparison = Comparison.of(ModalErrors(state, None, nominal, repeated=repeated), state, *nominal)
        if comparison.mac is None or not (poor := comparison.numbers[comparison.mac < 0.5].tolist()):
            return warnings
        return (
            *warnings,
            f"No mode of the nominal model resembles measured mode {listing(poor)}: the modal assurance "
            "criterion (MAC) is below 0.5. Check the sensors' places and directions.",
        )


def elastic_modes(structure: Structure, scale: AnyArray, count: int) -> tuple[AnyArray, AnyArray]:
    """The frequencies and shapes of the lowest modes that are no rigid-body motions."""
    rigid = structure.rigid_modes
    modes = structure.modes(scale, rigid + count)
    return modes.frequencies[..., rigid:], modes.shapes[..., rigid:, :]


def modes_once(structure: Structure, scale: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The elastic modes for factors ([N,] parts), for a single use."""
    if scale.ndim == 1:
        frequencies, shapes = modes_once(structure, scale[None], count)
        return frequencies[0], shapes[0]
    if scale.ndim != 2 or not 0 < len(scale) < WORTH_COMPILING:
        return jax.device_get(elastic_modes(structure, scale, count))
    rigid, model = structure.rigid_modes, jax.device_get(structure.eigenproblem)
    if model.serves(scale, rigid + count) and (found := model.solve_on_host(scale, rigid + count)):
        frequencies, shapes = map(np.asarray, as_modes(*found))
        return frequencies[:, rigid:], shapes[:, rigid:]
    # Row by row, every number of rows shares one compilation.
    with jax.enable_x64():
        structure = jax.device_put(structure) if len(scale) > 1 else structure
    each = [elastic_modes(structure, row, count) for row in scale]
    return np.asarray([row[0] for row in each]), np.asarray([row[1] for row in each])


def _in_order(structure: Structure, current: MeasuredModes, reference: MeasuredModes | None) -> States:
    if not (isinstance(current, MeasuredModes) and isinstance(reference, MeasuredModes | None)):
        raise TypeError("current and reference must be MeasuredModes")
    if reference is not None:
        reference = at_sensors(at_sensors(reference, current.sensors), structure.sensors)
    return at_sensors(current, structure.sensors), reference


def _stored(
    current: MeasuredModes, reference: MeasuredModes | None
) -> tuple[StoredModes, StoredModes | None]:
    return StoredModes.of(current), None if reference is None else StoredModes.of(reference)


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
    if count is not None:
        whole_number("search_modes", count, needed, available)

    def lowest(count: int) -> tuple[np.ndarray, np.ndarray]:
        ones = np.ones(len(structure.parts))
        frequencies, shapes = modes_once(structure, ones, min(count, available))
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
