"""A beam's eigenproblem, by the force method and with a quick first attempt."""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
import numpy as np
import scipy.linalg
from jax import Array
from jax.scipy.linalg import block_diag
from scipy.sparse import csr_array, diags_array

from jaxopt_mo.kernels.eigen import chain
from jaxopt_mo.kernels.eigen.dense import inverse_factor
from jaxopt_mo.kernels.eigen.modal import ModalForces, modal_modes, modes_reached
from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.kernels.eigen.warm import warm_modes
from jaxopt_mo.kernels.pytree import Node, set_fields, static
from jaxopt_mo.kernels.typing import AnyArray, Scalar
from jaxopt_mo.problems.batching import map_wanted
from jaxopt_mo.problems.structures import bending
from jaxopt_mo.problems.structures.banded import Entries
from jaxopt_mo.problems.structures.beam_forces import modal_forces, modes_of_forces
from jaxopt_mo.problems.structures.eigenproblem import FullOrder, each
from jaxopt_mo.problems.structures.nominal import nominal_modes

# Beyond these, two iterations without orthogonalising between them rarely suffice.
_MOST_WARM, _TIGHTEST_WARM = 16, 1e-7
_TIGHTEST_ON_HOST = 1e-6  # what the stored modes can give
# The modal coordinates take cubic time to find, and to solve in.
_MOST_MODAL, _MOST_MODAL_ELEMENTS = 10, 500
# An accelerator iterates so many beams in about the time that it takes to launch the kernels.
_FEWEST_WIDE = 512


class Elements(Node):
    """Bending elements in a row."""

    step: np.ndarray  # their length, or (elements,) if they differ
    rigidity: np.ndarray  # (elements,) EI
    shear_give: np.ndarray  # (elements,) l / κGA, zero for Euler–Bernoulli
    inertia: np.ndarray  # (1 or 3, elements, 4, 4) mass matrices by powers of `share`

    def share(self, scale: Scalar) -> np.ndarray:
        """(elements,) bending's share of the flexibility to shear force."""
        return 1 / (1 + 12 * scale * self.rigidity * self.shear_give / self.step**3)

    def compliance(self, scale: Array) -> Array:
        """(2, elements) to moment and to shear."""
        turn = self.step / (scale * self.rigidity)
        return jnp.stack([turn, turn * self.step**2 / 12 + self.shear_give])

    def masses(self, scale: AnyArray) -> AnyArray:
        """(elements, 4, 4) mass matrices."""
        if len(self.inertia) == 1:
            return self.inertia[0]
        share = self.share(scale)[:, None, None]
        return self.inertia[0] + share * (self.inertia[1] + share * self.inertia[2])

    def locate(self, along: float) -> tuple[int, np.ndarray]:
        """The element so many element lengths along, and (2, 4) its deflection and rotation shapes there."""
        element = min(int(along), len(self.rigidity) - 1)
        length = np.broadcast_to(self.step, self.rigidity.shape)[element]
        fields = np.array(bending.shape_functions(np.array(along - element), length))
        return element, fields[:, 0] + self.share(1.0)[element] * fields[:, 1]


class BeamEigenproblem(FullOrder):
    """Vectors hold the deflection and the rotation of every node, held or not."""

    elements: Elements
    give: np.ndarray  # (restraints,) flexibility of each, zero for a rigid support
    motions: np.ndarray  # (2 nodes, rigid_modes) what the restraints leave free
    forces: ModalForces | None  # if the mass matrix is constant
    modal_vectors: np.ndarray | None  # (2 nodes, modes) of the rigid modes and those in `forces`
    restrained: tuple[int, ...] = static()
    is_cantilever: bool = static()
    tolerance: float = static()

    def __init__(
        self,
        elements: Elements,
        edges: np.ndarray,
        restraints: np.ndarray,
        taps: tuple[np.ndarray, np.ndarray],
        tolerance: float,
    ) -> None:
        """`restraints` (nodes, 2) are the stiffnesses to the ground at the nodes' positions `edges`."""
        super().__init__(len(edges) - 1, int(np.isfinite(restraints).sum()), taps, degree=0)
        restrained, motions = np.flatnonzero(restraints), np.zeros((restraints.size, 2))
        motions[::2, 0], motions[::2, 1], motions[1::2, 1] = 1, edges / edges[-1], 1 / edges[-1]
        motions = motions @ scipy.linalg.null_space(np.vstack([motions[restrained], np.zeros(2)]))
        give = 1 / restraints.ravel()[restrained]
        set_fields(self, elements=elements, give=give, motions=motions, restrained=tuple(restrained.tolist()))
        stiffness, mass = self.matrices(np.ones(self.n_parts))
        forces = vectors = None
        if len(elements.inertia) == 1 and self.n_parts <= _MOST_MODAL_ELEMENTS:
            turn = elements.step / elements.rigidity
            compliance = np.stack([turn, turn * elements.step**2 / 12])
            forces, vectors = modal_forces(
                edges, compliance, mass.toarray(), (restrained, give), motions, modes_reached(_MOST_MODAL)
            )
        set_fields(
            self,
            nominal=nominal_modes(stiffness, mass, self.unknowns)[0].placed(self._free, restraints.size),
            n_modes=self.unknowns,
            rigid_modes=motions.shape[1],
            forces=forces,
            modal_vectors=vectors,
            is_cantilever=self.restrained == (0, 1) and not give.any(),
            tolerance=tolerance,
        )

    @property
    def _free(self) -> np.ndarray:
        held = np.array(self.restrained, int)[np.asarray(self.give) == 0]
        return np.setdiff1d(np.arange(2 * self.n_parts + 2), held)

    def stiffness(self, scale: Array, vectors: Array) -> Array:
        springs = jnp.where(self.give > 0, 1 / self.give, 0)[:, None]
        rows = np.array(self.restrained, int)
        forces = chain.elastic_forces(self.elements.compliance(scale), self.elements.step, vectors)
        return forces.at[rows].add(springs * vectors.at[rows].get(unique_indices=True), unique_indices=True)

    def mass(self, scale: Array, vectors: Array) -> Array:
        return chain.element_product(self.elements.masses(scale), vectors)

    def pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        compliance, mass = (
            self.elements.compliance(scale),
            partial(chain.element_product, self.elements.masses(scale)),
        )
        if self.is_cantilever:
            return Pencil(partial(chain.cantilever, compliance, self.elements.step, wide=wide), mass, 0.0)
        held_by = partial(chain.restrained, compliance, self.elements.step, wide=wide)
        unknowns = jnp.arange(len(self.motions))[:, None]
        restraints = (unknowns == np.array(self.restrained, int)[None]).astype(scale.dtype)
        if self.rigid_modes == 0:
            return Pencil(held_by(restraints, self.give), mass, 0.0)
        # Inertia holds a free beam. Its rigid motions are given an eigenvalue below every elastic one.
        motions = self.motions @ inverse_factor(self.motions.T @ mass(self.motions)).T
        elastic = held_by(jnp.hstack([restraints, mass(motions)]), jnp.pad(self.give, (0, self.rigid_modes)))
        lowest = self.nominal.values[0] * jnp.minimum(scale.min(), 1) / 4
        return Pencil(lambda loads: elastic(loads) + motions @ (motions.T @ loads) / lowest, mass, 0.0)

    def width(self, k: int) -> int:
        return min(2 * k + 2, self.n_modes)

    def chunk(self, k: int, wide: bool) -> int:
        return super().chunk(k, wide) if wide else min(16 * super().chunk(k, wide), 64)

    def solve(self, scales: Array, k: int, wide: bool) -> tuple[Array, Array]:
        width = k + max(3, 3 * k // 5)
        if k > _MOST_WARM or width >= self.n_modes or self.tolerance < _TIGHTEST_WARM:
            return super().solve(scales, k, wide)
        tolerance = 1.5 * self.tolerance  # an eigenvalue's relative error is twice its frequency's
        if self.forces is not None and self.rigid_modes < k <= _MOST_MODAL:
            attempt = partial(self._modal_attempt, k, width)
            return self._solve_warm(scales, k, attempt, tolerance, wide, self.modal_vectors)
        return self._solve_warm(scales, k, partial(self._warm_attempt, k, width, wide), tolerance, wide)

    def solve_on_host(self, scales: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray] | None:
        rigid, suits = self.rigid_modes, self.suits_host(scales) and self.tolerance >= _TIGHTEST_ON_HOST
        if self.forces is None or not (suits and rigid < k <= _MOST_MODAL):
            return None
        (rows, weights), vectors = self.taps, np.asarray(self.modal_vectors)
        readings = (vectors[rows] * weights[:, :, None]).sum(1).T
        values, shapes = np.zeros((len(scales), k)), np.tile(readings[:k], (len(scales), 1, 1))
        for row, scale in enumerate(scales):
            compliance = np.pad(1 / scale, (0, len(self.give)), constant_values=1)
            values[row, rigid:], modes = modes_of_forces(self.forces, compliance, k - rigid)
            shapes[row, rigid:] = modes @ readings[rigid:]
        return values, shapes

    def _solve_warm(
        self,
        scales: Array,
        k: int,
        attempt: Callable[[Array], tuple[Array, ...]],
        tolerance: float,
        wide: bool,
        coordinates: np.ndarray | None = None,
    ) -> tuple[Array, Array]:
        """Iterate only the candidates for which a quick `attempt` was not enough.

        That gives one candidate's eigenvalues, readings, a basis to start from, and the estimated error. The
        basis may be in `coordinates` (n, ·).
        """

        def finish(rows: tuple[Array, Array, Array]) -> tuple[Array, Array]:
            scales, bases, errors = rows
            if coordinates is not None:
                bases = coordinates[None, :, : bases.shape[1]] @ bases
            # A hinge's mode can swamp every column of the basis.
            fresh = self.nominal.start(bases.shape[2])
            starts = jnp.where(errors[:, None, None] < 1e-3, bases, fresh[None])
            # Far from the nominal model, a narrow subspace flatters its gap to the other modes: a margin.
            return self.iterate(scales, k, tolerance / 30, wide, starts)

        values, readings, bases, errors = each(attempt, scales)
        unsettled = ~(errors <= tolerance)
        chunk = max(-(-len(scales) // 16), _FEWEST_WIDE if wide else 1)
        again = map_wanted(finish, (scales, bases, errors), unsettled, chunk)
        values = jnp.where(unsettled[:, None], again[0], values)
        return values, jnp.where(unsettled[:, None, None], again[1], readings)

    def _warm_attempt(self, k: int, width: int, wide: bool, scale: Array) -> tuple[Array, ...]:
        start = self.nominal.vectors[:, :width]
        values, basis, mixes, error = warm_modes(self.pencil(scale, jnp.zeros(()), wide), start, k)
        elastic = jnp.arange(k) >= self.rigid_modes
        return jnp.where(elastic, values, 0), mixes.T @ self.observe(scale, basis), basis, error

    def _modal_attempt(self, k: int, width: int, scale: Array) -> tuple[Array, ...]:
        rigid, compliance = self.rigid_modes, jnp.pad(1 / scale, (0, len(self.give)), constant_values=1)
        assert self.forces is not None and self.modal_vectors is not None
        values, modes, basis, error = modal_modes(self.forces, compliance, k - rigid, width - rigid)
        if rigid:
            modes, basis = (block_diag(jnp.eye(rigid), part) for part in (modes, basis))
        readings = modes @ self.observe(scale, self.modal_vectors[:, : modes.shape[1]])
        return jnp.pad(values, (rigid, 0)), readings, basis, error

    def matrices(self, scale: np.ndarray) -> tuple[csr_array, csr_array]:
        count, free = self.n_parts, self._free
        unknowns = 2 * np.arange(count)[:, None] + np.arange(4)
        steps, give = np.full(count, self.elements.step), np.asarray(self.give)

        def assemble(matrices: AnyArray) -> csr_array:
            entries = Entries.of_elements(np.asarray(matrices), unknowns, scaled=False)
            return csr_array((entries.values, entries[:2]))

        springs = np.zeros(2 * count + 2)
        springs[list(self.restrained)] = 1 / np.where(give > 0, give, np.inf)
        stiffness = assemble(
            bending.stiffness_matrices(steps, scale * self.elements.rigidity, self.elements.share(scale))
        )
        stiffness = stiffness + diags_array(springs)
        return stiffness[free][:, free], assemble(self.elements.masses(scale))[free][:, free]
