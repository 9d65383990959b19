"""The truss problems without mode shapes or derivatives, which millions of evaluations can afford."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import jaxopt_mo as mo
from jaxopt_mo.problems.updating import UpdatingProblem

_HALVINGS = 32


def frequencies_only(problem: UpdatingProblem) -> mo.Problem:
    """The same objective and outputs, from a dense tridiagonal form and bisection."""
    truss, strains = problem.structure, []
    mass_root = np.linalg.cholesky(truss.matrices()[1].toarray())
    for member in np.eye(problem.n_var):
        stiffness = truss.matrices(member)[0].toarray()
        row = stiffness.diagonal().argmax()  # a bar's stiffness has rank one
        strains.append(np.linalg.solve(mass_root, stiffness[row] / np.sqrt(stiffness[row, row])))
    args = np.einsum("ei,ej->eij", strains, strains), problem.measured.values
    return mo.Problem(
        _error, problem.lower, problem.upper, args=args, measured=args[1], batched=True, chunk=64
    )


def _error(x: Array, args: tuple[Array, Array]) -> tuple[Array, Array]:
    stiffness, measured = args
    _, diagonal, beside, _ = lax.linalg.tridiagonal(jnp.tensordot(1 - x / 100, stiffness, 1))
    rows = diagonal.T, jnp.pad(beside.T**2, ((1, 0), (0, 0)))

    def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = sum(bracket) / 2
        pivot, below = jnp.ones_like(middle), 0
        for entry, coupling in zip(*rows, strict=True):
            pivot = entry - (2 * np.pi * middle) ** 2 - coupling / pivot
            below += pivot < 0
        lower_half = below > jnp.arange(len(measured))[:, None]
        return jnp.where(lower_half, bracket[0], middle), jnp.where(lower_half, middle, bracket[1])

    zero = jnp.zeros((len(measured), len(x)))
    frequencies = lax.fori_loop(0, _HALVINGS, halve, (zero, zero + 2 * measured[-1]))[0].T
    return jnp.sqrt(((frequencies - measured) ** 2).mean(1)), frequencies
