"""Where in a box of factors a large model is sampled, and the modes that no sample would reveal."""

from collections.abc import Iterator

import numpy as np

from jaxopt_mo.problems.structures.eigenproblem import Range
from jaxopt_mo.problems.structures.nominal import definite_solver
from jaxopt_mo.problems.structures.sparse_model import SparseModel
from jaxopt_mo.problems.structures.subspace import Piece, Subspace

# Softer parts are admitted, but the model is built and checked down to this factor only.
_WEAKEST = 1e-3


def checked_box(covered: Range) -> Range:
    """The part of a box in which a reduced model is checked."""
    return covered.replace(lower=np.clip(covered.lower, _WEAKEST, None))


def samples_of(box: Range) -> Iterator[np.ndarray]:
    """In turn a corner of the box, and a point with about half its factors at a bound. Errors peak there."""
    random, size = np.random.default_rng(0), len(box.lower)
    while True:
        for shares in random.random(size) < random.uniform(0.25, 0.75), random.uniform(-0.5, 1.5, size):
            yield box.lower * (box.upper / box.lower) ** np.clip(shares, 0, 1)


def one_at_a_time(box: Range) -> Iterator[np.ndarray]:
    """Each part alone at its weakest, which is what damage most often looks like."""
    parts = np.arange(len(box.lower))
    return (np.where(parts == part, box.lower, 1) for part in parts[box.lower < 1])


def local_modes(model: SparseModel, box: Range) -> list[np.ndarray]:
    """Each part's modes (n, ·) with all else held, if weakening can bring them near the wanted ones.

    No residual would reveal them, since the modes of the nominal structure need not excite them.
    """
    *springs, masses = model.pieces
    sharers = np.bincount(np.concatenate([piece.rows for piece in springs]), minlength=model.size)
    mass, count, shift = masses.whole(model.size), box.k - model.rigid_modes, model.nominal.values[0]
    reach = 2 * box.upper.max() * model.modes(np.ones(len(box.lower)), box.k)[0][-1]
    found = [np.zeros((model.size, 0))]
    for number, (piece, lower) in enumerate(zip(springs[1:], box.lower, strict=True), 1):
        own = sharers[piece.rows] == 1
        inner = piece.rows[own]
        stiffness, inertia = piece.entries[own][:, own], mass[inner][:, inner]
        if lower == 1 or not inertia.count_nonzero():
            continue
        if model.condensation is None:
            solve = definite_solver(stiffness + shift * inertia)
        else:
            solve = model.condensation.substructures[number].solve
        space = Subspace([Piece.of(stiffness), Piece.of(inertia)], len(inner), shift)
        shapes = np.random.default_rng(0).standard_normal((len(inner), count))
        for _ in range(3):
            space.add(solve(inertia @ shapes))
            values, mixes = space.modes(np.zeros(0), count)
            shapes = space.expand(mixes)
        found.append(np.zeros((model.size, np.count_nonzero(lower * values < reach))))
        found[-1][inner] = shapes[:, lower * values < reach]
    return found
