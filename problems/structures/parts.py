"""The parts' stiffness matrices, from exports of the whole structure with one modulus changed at a time."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from scipy.sparse import csr_array

from jaxopt_mo.problems.structures import checks
from jaxopt_mo.problems.structures.checks import StructureError
from jaxopt_mo.problems.structures.matrices import Matrix
from jaxopt_mo.problems.structures.named import Named, in_order
from jaxopt_mo.problems.wording import number

# Sums in another order differ by this much, beside the diagonal terms of their row and column.
_ASSEMBLY = 1e-14
_FEWEST_DIGITS = 6
_NONLINEAR = 1e-6


class StiffnessParts(NamedTuple):
    """K = `fixed` + Σ factor × part, as `Matrices` takes them.

    Attributes:
        parts: each part's matrix (n, n), by its name.
        fixed: (n, n) the stiffness that no part's modulus changes, or None.
        rounding: how far the exports' rounding may move an entry from that sum, relative to the diagonal
            terms of its row and column.
    """

    parts: dict[str, csr_array]
    fixed: csr_array | None
    rounding: float

    def check(self, stiffness: Matrix, factors: Named) -> float:
        """Check with one further export that the stiffness is linear in the factors.

        Args:
            stiffness: (n, n) the further export.
            factors: the parts' factors in it, in order or by name. Those left out are 1.

        Returns:
            The largest difference from the sum of the parts, relative to the diagonal terms.

        Raises:
            StructureError: if that difference exceeds 1e-6 beyond the exports' rounding.
        """
        names = tuple(self.parts)
        scale = checks.positive("factors", in_order("factors", factors, names, 1.0), len(names), "part")
        terms = [factor * part for factor, part in zip(scale, self.parts.values(), strict=True)]
        expected = sum(terms[1:], terms[0] if self.fixed is None else terms[0] + self.fixed)
        excess = _relative(_sized("the check", stiffness, expected.shape) - expected, expected.diagonal())
        if (worst := float(excess.max(initial=0))) > _NONLINEAR + self.rounding / min(scale.min(), 1):
            row = sparse.coo_array(csr_array(stiffness) - expected).row[excess.argmax()]
            near = [name for name, part in self.parts.items() if part[row, row]]
            raise StructureError(
                f"the stiffness is not linear in the factors: the check differs from the sum of the parts by "
                f"{number(worst, 2)} in row {row + 1}, which is in {' and '.join(near) or 'no part'}. "
                "Give moduli with all their digits, scale a shear modulus with its Young's modulus, and "
                "export the model without condensation, contact or preload"
            )
        return worst


def split_stiffness(
    baseline: Matrix, changed: Mapping[str, Matrix] | Iterable[tuple[str, Matrix]], factor: float = 2.0
) -> StiffnessParts:
    """Each part's matrix, as the change in the whole stiffness over the change in its modulus.

    Args:
        baseline: (n, n) the nominal stiffness.
        changed: by each part's name, the stiffness with only that part's modulus multiplied by `factor`.
            Pairs of a name and a matrix are taken one at a time, so that only one need be in memory.
        factor: the ratio of each changed modulus to the baseline's.

    Returns:
        The parts, and the stiffness that is in none of them. The work is linear in the stored entries.

    Raises:
        StructureError: if an export equals the baseline or contradicts `factor`, or if parts overlap.

    Example:
        ```python
        import jaxopt_mo as mo

        changed = {"lower": [[7, -1], [-1, 1]], "upper": [[5, -2], [-2, 2]]}
        split = mo.problems.structures.split_stiffness([[4, -1], [-1, 1]], changed, factor=2)
        print(split.parts["upper"].toarray())
        ```
    """
    if (factor := float(checks.positive("factor", factor, 1)[0])) == 1:
        raise StructureError("factor is 1, but a part's modulus must differ from the baseline's")
    whole = _sized("the baseline", baseline, None)
    diagonal, parts = whole.diagonal(), dict[str, csr_array]()
    last_digit = 10.0 ** (1 - max(significant_digits(whole.data), _FEWEST_DIGITS))
    rounding = 4 * (last_digit + _ASSEMBLY) * (1 + factor) / abs(factor - 1)
    for name, matrix in changed.items() if isinstance(changed, Mapping) else changed:
        part = (_sized(f"the export for {name}", matrix, whole.shape) - whole) / (factor - 1)
        parts[name] = part = _only(part, _relative(part, diagonal) > _ASSEMBLY)
        if not part.nnz:
            raise StructureError(f"the export for {name} equals the baseline; change that part's modulus")
        if np.any(part.diagonal() < -rounding * diagonal):
            raise StructureError(
                f"the export for {name} is {'softer' if factor > 1 else 'stiffer'} than the baseline in row "
                f"{np.argmax(part.diagonal() < -rounding * diagonal) + 1}, though its modulus is said to be "
                f"{factor:g} times the baseline's; check factor, and that no other part was changed"
            )
    if not parts:
        raise StructureError("changed needs at least one part")
    rest = whole - sum(parts.values())
    if np.any(excess := rest.diagonal() < -rounding * diagonal):
        row = int(excess.argmax())
        raise StructureError(
            f"the parts add up to more than the baseline in row {row + 1}, which is in "
            f"{' and '.join(name for name, part in parts.items() if part[row, row])}: an element is in two "
            f"parts, a modulus was not multiplied by {factor:g}, or the stiffness is not linear in it"
        )
    # The parts take up what rounding has left over, so that they still add up to the baseline.
    shares = csr_array(sum(map(abs, parts.values()))).power(-1)
    shares = shares.multiply(_only(rest, _relative(rest, diagonal) <= rounding))
    parts = {name: part + abs(part).multiply(shares) for name, part in parts.items()}
    fixed = whole - sum(parts.values())
    fixed = _only(fixed, _relative(fixed, diagonal) > _ASSEMBLY)
    return StiffnessParts(parts, fixed if fixed.nnz else None, rounding)


def significant_digits(values: np.ndarray) -> int:
    """How many decimal digits the numbers were written with, judged by some of them. Float32 has seven."""
    some = values[:: len(values) // 2000 + 1]
    some = some[np.abs(some) < 1e30]
    exact = (d for d in range(1, 16) if all(float(f"{value:.{d}g}") == value for value in some.tolist()))
    return min(next(exact, 16), 7 if np.all(some.astype(np.float32) == some) else 16)


def _sized(name: str, matrix: Matrix, shape: tuple[int, ...] | None) -> csr_array:
    matrix = csr_array(matrix if sparse.issparse(matrix) else checks.numbers(name, matrix), dtype=float)
    checks.numbers(name, matrix.data)
    if matrix.shape != (wanted := shape or (matrix.shape[0],) * 2):
        raise StructureError(f"{name} has the shape {matrix.shape}, and should have {wanted}")
    return matrix


def _relative(matrix: csr_array, diagonal: np.ndarray) -> np.ndarray:
    """The stored entries' sizes beside these diagonal terms, since rows differ in their units."""
    roots = np.sqrt(np.abs(diagonal)) + 1e-100
    return np.abs(matrix.data) / (np.repeat(roots, np.diff(matrix.indptr)) * roots[matrix.indices])


def _only(matrix: csr_array, kept: np.ndarray) -> csr_array:
    result = matrix.copy()
    result.data[~kept] = 0
    result.eliminate_zeros()
    return result.copy()  # which frees the room of the others
