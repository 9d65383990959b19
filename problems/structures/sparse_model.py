"""A large model's sparse matrices, which stay on the host and are solved there."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from jaxopt_mo.problems.digest import digest
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.problems.structures.checks import StructureError
from jaxopt_mo.problems.structures.condensation import Condensation
from jaxopt_mo.problems.structures.eigenproblem import Eigenproblem
from jaxopt_mo.problems.structures.nominal import (
    Solver,
    definite_solver,
    nominal_modes,
    nominal_solver,
    numbered,
)
from jaxopt_mo.problems.structures.subspace import Piece, Subspace, combined

# Up to this ratio between the factors, the nominal factorisation converges about as fast as their own.
_MILD_CONTRAST = 4
# Relative errors of eigenvalues. Rounding may keep a slender model from the first.
_SOLVED, _ACCEPTED = 1e-13, 1e-7
_MOST_STEPS = 40
# A softer part leaves others almost free, and the solver then needs a shift, which condensation cannot give.
_SOFTEST_CONDENSED = 1e-3


class SparseModel:
    """K = fixed + Σ factor × part, and M. Models with equal matrices are equal.

    Attributes:
        pieces: the fixed stiffness, each part's, and the mass.
        nominal, rigid_modes: see `nominal_modes`.
        reductions: the latest reduced model for each set of sensors, since one takes long to build.
    """

    def __init__(
        self, matrices: Sequence[csr_array], n_modes: int, name: Callable[[int], str], rigid: int | None
    ) -> None:
        self.pieces, self.size = [Piece.of(matrix) for matrix in matrices], matrices[-1].shape[0]
        self._digest = digest([rigid, *((m.data, m.indices, m.indptr) for m in matrices)])
        self._rigid, self._latest = rigid, dict[bytes, Solver]()
        self._solve: Solver | None = None
        self._condenses = not rigid and Condensation.suits(self.pieces[:-1], self.size)
        with stage(f"Factorising the model's {self.size:,} degrees of freedom"):
            stiffness, mass = self.matrices(np.ones(len(matrices) - 2))
            found = partial(nominal_modes, stiffness, mass, n_modes, name, rigid)
            if self._condenses:
                try:
                    self.nominal, self.rigid_modes = found(self.solve_nominal)
                    self._condenses = self.rigid_modes == 0
                except (StructureError, np.linalg.LinAlgError):
                    self._condenses = False
            if not self._condenses:  # a free structure needs a shift, and an unstable one its row's name
                vars(self).pop("condensation", None)
                self._solve = nominal_solver(stiffness, mass, name, rigid)
                self.nominal, self.rigid_modes = found(self._solve)
        self.reductions: dict[bytes, Eigenproblem] = {}
        self._settled = np.zeros(0), np.zeros((self.size, 0))

    def __fingerprint__(self) -> str:
        return self._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SparseModel) and other._digest == self._digest

    def __getstate__(self) -> dict[str, object]:
        kept = {name: value for name, value in vars(self).items() if name != "condensation"}
        return kept | {"_solve": None, "_latest": {}}  # SciPy's factors cannot be copied

    @cached_property
    def condensation(self) -> Condensation | None:
        """The model condensed on the rows that its parts share, unless it is free or those are many."""
        return Condensation(self.pieces[:-1], self.size) if self._condenses else None

    def matrices(self, scale: np.ndarray) -> tuple[csr_array, csr_array]:
        """K and M."""
        fixed, *parts, mass = self.pieces
        terms = (factor * part.whole(self.size) for factor, part in zip(scale, parts, strict=True))
        return sum(terms, fixed.whole(self.size)), mass.whole(self.size)

    def stiffness(self, scale: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """K times columns (n, p)."""
        return combined(self.pieces[:-1], np.r_[1, scale], vectors)

    def mass(self, vectors: np.ndarray) -> np.ndarray:
        """M times columns (n, p)."""
        return combined(self.pieces[-1:], np.ones(1), vectors)

    def solve_nominal(self, loads: np.ndarray) -> np.ndarray:
        """The nominal structure's response to loads (n, p)."""
        if self._solve is None:
            ones = np.ones(len(self.pieces) - 1)
            if self.condensation is None:
                self._solve = nominal_solver(*self.matrices(ones[1:]), numbered, self._rigid)
            else:
                self._solve = self.condensation.solver(ones)
        return self._solve(loads)

    def solver(self, scale: np.ndarray, shift: float) -> Solver:
        """The solver of K + shift M. The latest one is kept."""
        key = np.r_[scale, shift].tobytes()
        if (solve := self._latest.get(key)) is None:
            self._latest = {}
            stiffness, mass = self.matrices(scale)
            self._latest = {key: (solve := definite_solver(stiffness + shift * mass))}
        return solve

    def subspace(self, softest: float = 1.0) -> Subspace:
        """The span of the nominal modes, for factors down to `softest`."""
        space = Subspace(self.pieces, self.size, float(self.nominal.values[0]) * np.clip(softest, 1e-3, 1))
        space.add(self.nominal.vectors)
        return space

    def modes(
        self, scale: np.ndarray, count: int, tolerance: float = _SOLVED
    ) -> tuple[np.ndarray, np.ndarray]:
        """Eigenvalues (count,), NaN if they do not converge, and mass-normalised vectors (n, count)."""
        if np.any(scale != 1):
            return self._iterated(scale, count, tolerance)
        if len(self._settled[0]) < count:
            self._settled = self._iterated(scale, count, _SOLVED)
        return self._settled[0][:count], self._settled[1][:, :count]

    def _iterated(self, scale: np.ndarray, count: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """By Davidson's method (1975) in blocks, so that repeated eigenvalues are all found."""
        softest, known = min(scale.min(), 1), self.nominal.values
        space, contrast = self.subspace(softest), max(scale.max(), 1) / softest
        mild = contrast <= _MILD_CONTRAST
        if self.condensation is not None and softest >= _SOFTEST_CONDENSED:
            solve = self.condensation.solver(np.r_[1, scale])
        else:
            solve = self.solve_nominal if mild else self.solver(scale, known[0] * max(softest, 1e-3))
        if not mild or count >= len(known) or contrast * known[count] > known[-1]:
            # A mode from beyond the nominal ones may have come down among the wanted.
            noise = np.random.default_rng(0).standard_normal((self.size, count + 6))
            space.add(solve(self.mass(self.nominal.spread[:, None] * noise)))
            for _ in range(3):
                newest = np.eye(space.order, count + 6, count + 6 - space.order)
                space.add(solve(self.mass(space.expand(newest))))
        worst = np.inf
        for _ in range(_MOST_STEPS):
            values, mixes = space.modes(scale, count)
            vectors = space.expand(mixes)
            forces = (self.stiffness(scale, vectors) - self.mass(vectors) * values)[:, self.rigid_modes :]
            responses = solve(forces)
            # To first order, these are the eigenvalues' relative errors.
            errors = (
                np.abs(np.sum(forces * responses, 0)) / (np.abs(values) + space.shift)[self.rigid_modes :]
            )
            before, worst = worst, errors.max(initial=0)
            stalled = before / 2 < worst <= _ACCEPTED
            if worst <= tolerance or stalled or not space.add(responses[:, errors > tolerance]):
                break
        values = np.maximum(values, 0) * (np.arange(count) >= self.rigid_modes)
        return values if worst <= max(tolerance, _ACCEPTED) else np.full(count, np.nan), vectors
