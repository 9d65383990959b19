"""What every structure offers to its users, to updating problems and to diagnoses."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from scipy.sparse import csr_array

from jaxopt_mo.kernels.pytree import Node, is_traced, set_fields, static
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.problems.structures import checks, solving
from jaxopt_mo.problems.structures.checks import Groups, NamedGroups, Sensors, StructureError, positive, whole
from jaxopt_mo.problems.structures.eigenproblem import LEAST_FACTOR, Eigenproblem, FullOrder, Results, taps_on
from jaxopt_mo.problems.structures.named import Named, in_order
from jaxopt_mo.problems.structures.supplied import Hooks, Operators, Supplied

Kind = TypeVar("Kind", bound="Structure")


class Modes(NamedTuple):
    """The lowest k modes, with a leading axis for each leading axis of the stiffness factors.

    Attributes:
        frequencies: (..., k) in Hz, ascending.
        shapes: (..., k, sensors) the mass-normalised mode shapes at the sensors.
    """

    frequencies: AnyArray
    shapes: AnyArray


class Structure(Node):
    """A linear structure whose stiffness is scaled part by part. It is a pytree of float64 arrays.

    `Beam`, `ShearBuilding`, `Truss`, `Frame` and `Matrices` all have the methods of this class. Build it
    directly only for a model that none of them describes.

    Args:
        operators: Your own stiffness and mass; see `Operators`.
        parts: The names of the parts, or their number.
        sensors: The degrees of freedom that are read, as indices from 0 in a list or by name. By default all
            are read.
        groups: Named sets of parts, as indices from 0.
        ends: (parts, 2, 3) where each part starts and ends, in m. Gaussian damage needs it.
        sensor_positions: (sensors, 3) where the sensors are, in m.
        rigid_modes: The number of rigid-body modes. It is detected unless the matrices' entries were rounded.

    Attributes:
        parts: The names of the parts.
        sensors: The names of the sensors.
        ends: (parts, 2, 3) where each part starts and ends, or None without a geometry.
        sensor_positions: (sensors, 3) where the sensors are, or None without a geometry.
    """

    ends: np.ndarray | None
    sensor_positions: np.ndarray | None
    eigenproblem: Eigenproblem
    _full: Self | None  # of a reduced model
    parts: tuple[str, ...] = static()
    sensors: tuple[str, ...] = static()
    _groups: NamedGroups = static()

    def __init__(
        self,
        operators: Operators | None = None,
        parts: Sequence[str] | int | None = None,
        *,
        sensors: Sensors[int] | None = None,
        groups: Groups = None,
        ends: ArrayLike | None = None,
        sensor_positions: ArrayLike | None = None,
        rigid_modes: int | None = None,
    ) -> None:
        if not (isinstance(operators, Operators) or (operators is None and hasattr(self, "_pencil"))):
            raise TypeError(f"a Structure needs an instance of Operators, not {operators!r:.60}")
        names = checks.part_names(getattr(self, "parts", None) if parts is None else parts)
        ends = checks.points("ends", ends, len(names), 2, 3)
        self._describe(names, (), checks.named_groups(groups, len(names), "part"), ends)
        supplied = Supplied(operators or Hooks(self.replace(eigenproblem=None)), len(names), rigid_modes)
        read = checks.sensed_unknowns(sensors, supplied.unknowns)
        set_fields(
            self,
            eigenproblem=supplied.replace(taps=taps_on(list(read.values()))),
            sensors=tuple(read),
            sensor_positions=checks.points("sensor_positions", sensor_positions, len(read), 3),
        )

    def _describe(
        self,
        parts: Iterable[str],
        sensors: Iterable[str],
        groups: NamedGroups = (),
        ends: np.ndarray | None = None,
        sensor_positions: np.ndarray | None = None,
    ) -> None:
        """Set every field but the eigenproblem."""
        set_fields(self, parts=tuple(parts), sensors=tuple(sensors), _groups=groups, _full=None)
        set_fields(self, ends=ends, sensor_positions=sensor_positions)

    def __init_subclass__(cls) -> None:
        cls.__repr__ = Structure.__repr__  # type: ignore[method-assign]  # or dataclass prints every array
        super().__init_subclass__()

    def __repr__(self) -> str:
        sizes = f"{len(self.parts)} parts, {self.unknowns} degrees of freedom, {len(self.sensors)} sensors"
        return f"<{type(self).__name__}: {sizes}>"

    def modes(self, scale: Named, k: int) -> Modes:
        """Solve for the lowest modes, for one set of stiffness factors or for a whole population.

        A population is solved in batches, by subspace iteration from the nominal modes, so the working memory
        does not grow with its size. The method works under `jit`, `vmap`, `grad` and `jacfwd` in JAX's 64-bit
        mode. Called on plain arrays outside that mode, it returns NumPy arrays.

        Args:
            scale: The factors on the parts' stiffness, as (..., parts) or as one number for all. A dict or a
                data frame is read by the parts' names, and parts that it leaves out get 1. A factor of zero
                counts as 1e-8. A traced factor that is negative or not finite gives NaN.
            k: The number of modes, including any rigid-body modes. It must be a Python integer.

        Raises:
            TypeError: If it is traced in float32, in which the lowest eigenvalues would be lost.

        Example:
            ```python
            import jaxopt_mo as mo

            building = mo.problems.structures.ShearBuilding([40e3, 40e3, 30e3], [90e6, 80e6, 70e6])
            modes = building.modes([1.0, 0.8, 1.0], 3)  # the second storey has lost 20 %
            print(modes.frequencies.round(2), modes.shapes[0].round(4))
            ```
        """
        return Modes(*self._run(solving.modes, scale, k))

    def strain_energy(self, scale: Named, k: int) -> AnyArray:
        """Return the fraction (..., k, parts) of each mode's strain energy that each part's factor controls.

        Args:
            scale: The stiffness factors, as for `modes`.
            k: The number of modes.
        """
        return self._run(solving.strain_energy, scale, k)

    def matrices(self, scale: Named = 1.0) -> tuple[csr_array, csr_array]:
        """Return the sparse stiffness and mass matrices, which have a row for each degree of freedom.

        Args:
            scale: One set of stiffness factors, as for `modes`.
        """
        return self._exact.matrices(self._factors("scale", scale))

    def reduced(self, lower: Named, upper: Named, k: int, tolerance: float = 1e-4) -> Self:
        """Build a smaller model that is quicker to solve, for stiffness factors within given bounds.

        Its frequencies are checked against the full model's at random corners and inner points of those
        bounds. `reduction_error` gives the largest error found, and `full` gives the full model back.

        Args:
            lower: The least factors, as one number, one for each part, or by name.
            upper: The greatest factors, likewise.
            k: The largest number of modes that will be asked for.
            tolerance: The relative error allowed in the frequencies.

        Returns:
            The reduced structure, or the full one if no reduction would be quicker.
        """
        lower, upper = self._factors("lower", lower), self._factors("upper", upper)
        if np.any(lower > upper):
            raise StructureError(f"lower is above upper for {self.parts[np.argmax(lower > upper)]}")
        request = lower, upper, self._count(k), float(positive("tolerance", tolerance, 1)[0])
        return self if self.eigenproblem.covers(*request) else solved_by(self, self._exact.reduce(*request))

    @property
    def full(self) -> Self:
        """The structure at full order."""
        return self if self._full is None else self._full

    @property
    def reduction_error(self) -> float:
        """The largest relative error of a frequency on the reduced model's check points."""
        return 0.0 if self.eigenproblem.covered is None else float(self.eigenproblem.covered.error)

    @property
    def unknowns(self) -> int:
        """The number of degrees of freedom."""
        return self._exact.unknowns

    @property
    def n_modes(self) -> int:
        """How many modes there are, which is the rank of the mass matrix."""
        return self.eigenproblem.n_modes

    @property
    def rigid_modes(self) -> int:
        """How many modes are rigid-body motions. They come first, at exactly 0 Hz."""
        return self.eigenproblem.rigid_modes

    @property
    def groups(self) -> dict[str, tuple[int, ...]]:
        """Named sets of parts, as indices."""
        return dict(self._groups)

    @property
    def centres(self) -> np.ndarray | None:
        """(parts, 3) the middle of each part, or None without a geometry."""
        return None if self.ends is None else self.ends.mean(axis=1)

    @property
    def lengths(self) -> np.ndarray | None:
        """(parts,) the length of each part, or None without a geometry."""
        return None if self.ends is None else ((self.ends[:, 1] - self.ends[:, 0]) ** 2).sum(axis=1) ** 0.5

    @property
    def support_positions(self) -> np.ndarray | None:
        """(supports, 3) where the structure is held, or None without a geometry."""
        return None if self.ends is None else self.ends[:1, 0]

    @property
    def chunk(self) -> int:
        """The size of a batch of stiffness factors that the default device solves efficiently."""
        return self.eigenproblem.chunk(8, wide=jax.default_backend() != "cpu")

    @property
    def _exact(self) -> FullOrder:
        return cast(FullOrder, self.full.eigenproblem)

    def _factors(self, name: str, given: Named) -> np.ndarray:
        return positive(name, in_order(name, given, self.parts, 1.0), len(self.parts), "part", zero=True)

    def _count(self, k: int) -> int:
        if is_traced(k):
            raise TypeError("k sets the shape of the result, so it must be a Python integer, not traced")
        if whole("k", k) > self.n_modes:
            raise StructureError(f"{k} modes were asked for, but the structure has only {self.n_modes}")
        return int(k)

    def _run(self, solver: Callable[[Eigenproblem, AnyArray, int], Results], given: Named, k: int) -> Results:
        scale = in_order("scale", given, self.parts, 1.0)
        k, traced, size = self._count(k), is_traced((self, scale)), len(self.parts)
        scale = jnp.asarray(scale) if traced else np.asarray(scale, float)
        if scale.ndim and scale.shape[-1] != size:
            raise StructureError(
                f"scale needs a factor for each of the {size} parts, not shape {scale.shape}"
            )
        if not traced and not (valid := np.isfinite(scale) & (scale >= LEAST_FACTOR)).all():
            place = f" for {self.parts[np.nonzero(~valid)[-1][0]]}" if scale.ndim else ""
            raise StructureError(f"scale must be finite and not negative; it is {scale[~valid][0]}{place}")
        double = jax.enable_x64.value
        single = jnp.issubdtype(scale.dtype, jnp.floating) and scale.dtype != np.float64
        if single or self.eigenproblem.nominal.values.dtype != np.float64 or (traced and not double):
            raise TypeError(
                "structures need float64: in float32 their lowest eigenvalues are lost. Trace float64 "
                "factors inside `with jax.enable_x64():`, or give the Problem `float64=True`"
            )
        if double:
            return solver(self._serving(scale, k), scale, k)
        with jax.enable_x64(), jax.core.eval_context():
            return jax.tree.map(np.asarray, solver(self._serving(scale, k), scale, k))

    def _serving(self, scale: AnyArray, k: int) -> Eigenproblem:
        return self.eigenproblem if self.eigenproblem.serves(scale, k) else self._exact


def solved_by(structure: Kind, reduced: Eigenproblem | None) -> Kind:
    """The structure with a reduced model in place of its own, or at full order if there is none."""
    full = structure.full
    return full if reduced is None else full.replace(eigenproblem=reduced, _full=full)
