"""From changes of a structure to the residuals of its modes, in standard deviations."""

from typing import NamedTuple

import jax
import numpy as np

from jaxopt_mo.diagnosis.allowances import Allowances, UnknownMass, UnknownSpring
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.structures import Beam
from jaxopt_mo.problems.structures.beam_flexibility import BeamFlexibility
from jaxopt_mo.problems.threads import in_threads
from jaxopt_mo.problems.updating import ModalErrors, UpdatingProblem
from jaxopt_mo.problems.updating.comparison import for_each_model, vectorised
from jaxopt_mo.problems.updating.data import elastic_modes, modes_once
from jaxopt_mo.problems.wording import number, series, suggestion

#: Rows are solved in blocks of this size, so that one compilation serves all.
BLOCK = 64
# An added mass mixes the measured modes with so many higher ones.
_SPARE = 8


class Change(NamedTuple):
    """N changed structures.

    Attributes:
        scale: (N, parts) stiffness factors.
        cracks: in a beam, positions (N, c) and the lengths of beam (N, c) that are as flexible.
        give: (N, q) the flexibility of a beam's restraints, in place of the nominal one.
    """

    scale: np.ndarray
    cracks: tuple[np.ndarray, np.ndarray] | None = None
    give: np.ndarray | None = None


def residuals_of(errors: ModalErrors, outputs: AnyArray) -> AnyArray:
    """(N, p) for a "misfit" problem. Frequencies count by their logarithm, in which a drift is a shift."""
    xp, k, measured = outputs.__array_namespace__(), len(errors.rows), errors.measured
    target = measured.values[None]
    logs = target[:, :k] * xp.log(outputs[:, :k] / target[:, :k])
    return xp.concatenate([logs, outputs[:, k:] - target[:, k:]], axis=1) * xp.asarray(measured.weights)[None]


class Response:
    """The residuals of a "misfit" problem for any changes. A beam compiles nothing.

    Args:
        often: whether it will be called often enough to pay for compiling a solver of whole blocks.

    Attributes:
        nominal: (p,) the unchanged model's residuals.
        shift: (p,) their change when every frequency rises by a factor of e.
        beam: the solver of a beam, or None.
    """

    def __init__(self, problem: UpdatingProblem, allowances: Allowances, *, often: bool = True) -> None:
        self.problem, self.errors, self._often, self.evals = problem, problem.args.errors, often, 0
        structure, k, measured = problem.structure, len(self.errors.rows), self.errors.measured
        self._masses, self._springs = tuple(allowances.masses), tuple(allowances.springs)
        # A beam's modes never cross, so the measured ones keep their order among them.
        rank = np.argsort(np.argsort(self.errors.template.frequencies))
        self._order = np.sort(problem.compare().pairing)[rank]
        in_order = self.errors.template.has_shapes and self.errors.template.width == 1
        count = int(self._order.max()) + 1 if in_order else problem.args.count
        self.beam = BeamFlexibility(structure, count) if isinstance(structure, Beam) else None
        self._mass_places = np.array([self._place_of(mass) for mass in self._masses])
        self._spring_rows = [self._row_of(spring) for spring in self._springs]
        weights = np.asarray(measured.weights)
        self.shift = np.where(np.arange(len(measured.values)) < k, measured.values * weights, 0)
        nominal = self.errors(*problem.data.nominal)[1]
        self.nominal = np.asarray(residuals_of(self.errors, np.asarray(nominal)[None])[0])

    def unchanged(self, count: int) -> np.ndarray:
        """(count, parts) factors of one."""
        return np.ones((count, len(self.problem.structure.parts)))

    def __call__(self, change: Change, values: np.ndarray | None = None) -> np.ndarray:
        """(N, p). `values` (N, u) are those of the unknown masses and springs; None leaves them out."""
        if values is None or values.size == 0:
            return self._residuals(change, None, None)
        lasting = np.array([not mass.new for mass in self._masses] + [not s.new for s in self._springs])
        now = self._residuals(change, values, np.ones_like(lasting))
        if not (self.errors.relative and lasting.any()):
            return now
        return np.asarray(
            now - self._residuals(Change(self.unchanged(len(now))), values, lasting) + self.nominal
        )

    def _residuals(self, change: Change, values: np.ndarray | None, present: np.ndarray | None) -> np.ndarray:
        self.evals += len(change.scale)
        masses, give, count = None, change.give, len(self._masses)
        if values is not None and present is not None:
            masses = values[:, :count] * present[:count] if count else None
            if self.beam and self._springs:
                give, rows = np.tile(self.beam.give, (len(values), 1)), self._spring_rows
                give[:, rows] = np.where(present[count:], 1 / values[:, count:], give[:, rows])
        if self.beam is None:
            frequencies, shapes = self._solved(change.scale, masses)
        else:
            at, lengths = change.cracks or (np.zeros((len(change.scale), 0)),) * 2
            added = None if masses is None else (self._mass_places, masses)
            modes = self.beam.modes(change.scale, (at, lengths / self.beam.rigidity_at(at)), give, added)
            frequencies, shapes = map(np.asarray, modes)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(residuals_of(self.errors, self._outputs(frequencies, shapes)))

    def _solved(self, scale: np.ndarray, masses: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        structure, count = self.problem.structure, self.problem.args.count
        if not self._often:
            return modes_once(structure, scale, count)
        rigid = structure.rigid_modes
        if not self._masses and structure.eigenproblem.leaves_cores_idle:
            blocks = in_threads(lambda b: jax.device_get(elastic_modes(structure, b, count)), _blocks(scale))
            return _rejoined(blocks, len(scale))
        if not self._masses:
            blocks = [elastic_modes(structure, block, count) for block in _blocks(scale)]
            return _rejoined(blocks, len(scale))
        wanted = min(rigid + count + _SPARE, structure.n_modes)
        frequencies, shapes = _rejoined(
            [structure.modes(block, wanted) for block in _blocks(scale)], len(scale)
        )
        if masses is not None:
            at = np.nan_to_num(shapes[:, :, self._mass_places])
            mixing = np.linalg.inv(np.linalg.cholesky(np.eye(wanted) + (at * masses[:, None]) @ at.mT))
            values, vectors = np.linalg.eigh((mixing * np.nan_to_num(frequencies)[:, None] ** 2) @ mixing.mT)
            frequencies, shapes = np.sqrt(np.abs(values)), vectors.mT @ mixing @ shapes
        return frequencies[:, rigid : rigid + count], shapes[:, rigid : rigid + count]

    def _outputs(self, frequencies: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        errors, template = self.errors, self.errors.template
        if not template.has_shapes:
            return np.asarray(frequencies[:, template.index])
        if self.beam and template.width == 1:
            weights = (
                np.asarray(errors.measured.weights)[len(self._order) :].reshape(template.shapes.shape) ** 2
            )
            paired = shapes[:, self._order]
            factors = (weights * template.shapes * paired).sum(2) / ((weights * paired**2).sum(2) + 1e-300)
            return np.hstack(
                [frequencies[:, self._order], (factors[..., None] * paired).reshape(len(paired), -1)]
            )
        if not self._often:
            return np.asarray(for_each_model(ModalErrors.__call__, errors, frequencies, shapes)[1])
        with jax.enable_x64():
            pairs = zip(_blocks(frequencies), _blocks(shapes), strict=True)
            return _rejoined(
                [vectorised(ModalErrors.__call__, errors, *pair) for pair in pairs], len(shapes)
            )[1]

    def _place_of(self, mass: UnknownMass) -> float:
        """A position on a beam, or else a sensor's number."""
        structure = self.problem.structure
        if isinstance(mass.at, str):
            if mass.at not in structure.sensors:
                hint = suggestion(mass.at, structure.sensors)
                raise ValueError(f"an unknown mass is at sensor {mass.at!r}, which does not exist{hint}")
            sensor = structure.sensors.index(mass.at)
            return float(structure.sensor_positions[sensor, 0]) if isinstance(structure, Beam) else sensor
        if self.beam is None:
            raise ValueError("only a beam has positions; put the unknown mass at a sensor, by its name")
        if not 0 <= mass.at <= self.beam.edges[-1]:
            raise ValueError(
                f"an unknown mass is at {mass.at} m, off the beam (0 to {self.beam.edges[-1]:g} m)"
            )
        return mass.at

    def _row_of(self, spring: UnknownSpring) -> int:
        if self.beam is None:
            raise ValueError("unknown springs need a beam; in another structure, make the spring a part")
        positions, rotations = self.beam.restraints.T
        rows = np.flatnonzero(rotations == spring.rotation)
        near = rows[np.abs(positions[rows] - spring.at) <= 2e-3 * np.diff(self.beam.edges).max()]
        if len(near) == 0:
            motion = "rotation" if spring.rotation else "deflection"
            held = f"; it is held at {series(map(number, positions[rows]))} m" if len(rows) else ""
            raise ValueError(
                f"the model has no support or spring against {motion} at {spring.at} m{held}. "
                "Give it a spring there, with a guess of the stiffness"
            )
        return int(near[0])


def _blocks(rows: np.ndarray) -> list[np.ndarray]:
    return np.split(rows[np.arange(-(-len(rows) // BLOCK) * BLOCK) % len(rows)], -(-len(rows) // BLOCK))


def _rejoined(blocks: list[tuple[AnyArray, AnyArray]], count: int) -> tuple[np.ndarray, np.ndarray]:
    first, second = (np.concatenate(field)[:count] for field in zip(*blocks, strict=True))
    return first, second
