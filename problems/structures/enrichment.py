"""Reducing a large model with its nominal factorisation, and checking the result at full order."""

import collections
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from jaxopt_mo.problems.stages import stage
from jaxopt_mo.problems.structures.eigenproblem import FullOrder, Range
from jaxopt_mo.problems.structures.nominal import definite_solver
from jaxopt_mo.problems.structures.projection import (
    CHECKS,
    SPARE,
    Compression,
    Projected,
    Sample,
    diagonalised,
    weighted_modes,
)
from jaxopt_mo.problems.structures.sparse_model import SparseModel
from jaxopt_mo.problems.structures.subspace import Piece, Subspace

# Softer parts are admitted, but the model is built and checked down to this factor only.
_WEAKEST = 1e-3
_LARGEST_BASIS = 2000
_MOST_FLOATS = 2**29
_SAMPLES = 24
_ATTEMPTS = 3
# Samples with up to so many times the wanted error still help to compress the basis.
_USEFUL = 30


def reduce_on_host(full: FullOrder, model: SparseModel, covered: Range) -> Projected | None:
    """A projection that meets the tolerance, or None if that takes too large a basis.

    A basis is enriched until the residuals of fresh samples are small, and then compressed. The result is
    compared with the full model at the sample where it is worst.
    """
    box = covered.replace(lower=np.clip(covered.lower, _WEAKEST, None))
    limit = min(_LARGEST_BASIS, _MOST_FLOATS // model.size, int((2**27 / len(model.pieces)) ** 0.5))
    if full.n_parts * (box.k - full.rigid_modes) > limit:
        return None
    space, scales = model.subspace(box.lower.min()), _samples(box)
    space.add(model.modes(np.ones(full.n_parts), box.k)[1])
    space.add(np.hstack([np.zeros((model.size, 0)), *_local_modes(model, box)]))
    goal, recent = 2 * box.tolerance, collections.deque[list[Sample]](maxlen=4)  # the goal is for eigenvalues
    for _ in range(_ATTEMPTS):
        estimate = np.inf
        while estimate > goal:
            if space.order > limit:
                return None
            with stage(f"Enriching a basis of {space.order} vectors"):
                recent.append(
                    _solved(space, [*_one_at_a_time(box), *itertools.islice(scales, _SAMPLES)], box.k)
                )
                estimate = _enrich(space, model, recent[-1], box.k)
                if estimate > _USEFUL * goal:
                    recent.clear()
        with stage("Compressing the basis"):
            found, hardest = _compressed(full, space, box, scales, list(itertools.chain(*recent)))
        with stage("Checking the reduced model against the full one"):
            values, vectors = model.modes(hardest, box.k, 1e-3 * box.tolerance)
        if (error := found.error_at(full, hardest, values)) <= 2 / 3 * box.tolerance:
            checked = covered.replace(error=np.float64(max(error, found.error)))
            return diagonalised(full, checked, found._replace(basis=space.expand(found.basis)))
        space.add(vectors)
        goal /= 4
    return None


def _samples(box: Range) -> Iterator[np.ndarray]:
    """In turn a corner of the box, and a point with about half its factors at a bound. Errors peak there."""
    random, size = np.random.default_rng(0), len(box.lower)
    while True:
        for shares in random.random(size) < random.uniform(0.25, 0.75), random.uniform(-0.5, 1.5, size):
            yield box.lower * (box.upper / box.lower) ** np.clip(shares, 0, 1)


def _one_at_a_time(box: Range) -> Iterator[np.ndarray]:
    """Each part alone at its weakest, which is what damage most often looks like."""
    parts = np.arange(len(box.lower))
    return (np.where(parts == part, box.lower, 1) for part in parts[box.lower < 1])


def _local_modes(model: SparseModel, box: Range) -> Iterator[np.ndarray]:
    """Each part's modes with all else held, if weakening can bring them near the wanted ones.

    No residual would reveal them, since the modes of the nominal structure need not excite them.
    """
    *springs, masses = model.pieces
    sharers = np.bincount(np.concatenate([piece.rows for piece in springs]), minlength=model.size)
    mass, count, shift = masses.whole(model.size), box.k - model.rigid_modes, model.nominal.values[0]
    reach = 2 * box.upper.max() * model.modes(np.ones(len(box.lower)), box.k)[0][-1]
    for piece, lower in zip(springs[1:], box.lower, strict=True):
        own = sharers[piece.rows] == 1
        inner = piece.rows[own]
        stiffness, inertia = piece.entries[own][:, own], mass[inner][:, inner]
        if lower == 1 or not inertia.count_nonzero():
            continue
        solve = definite_solver(stiffness + shift * inertia)
        space = Subspace([Piece.of(stiffness), Piece.of(inertia)], len(inner), shift)
        shapes = np.random.default_rng(0).standard_normal((len(inner), count))
        for _ in range(3):
            space.add(solve(inertia @ shapes))
            values, mixes = space.modes(np.zeros(0), count)
            shapes = space.expand(mixes)
        vectors = np.zeros((model.size, np.count_nonzero(lower * values < reach)))
        vectors[inner] = shapes[:, lower * values < reach]
        yield vectors


def _enrich(space: Subspace, model: SparseModel, samples: list[Sample], k: int) -> float:
    """Add the responses to random sums of the samples' residual forces, which span what they lack most.

    Gives the largest relative error of an eigenvalue before that. An error is estimated as its residual's
    energy in a structure whose stiffness lies, geometrically, halfway from the sample's least to nominal.
    """
    rigid, weights, columns = model.rigid_modes, [], []
    for scale, *pairs in samples:
        values, mixes = (found[..., rigid:] for found in pairs)
        wanted = np.where(np.arange(len(values)) < k - rigid, 1, 0.1)
        columns.append(mixes * wanted / np.sqrt((np.abs(values) + space.shift) * min(scale.min(), 1) ** 0.5))
        weights.append(np.vstack([np.outer(np.r_[1, scale], np.ones(len(values))), -values]))
    terms = np.hstack(weights)[:, None] * np.hstack(columns)  # (pieces, r, residuals)
    old, width = space.order, max(48, space.order // 8)
    sums = np.random.default_rng(old).standard_normal((terms.shape[2], width))
    forces = space.forces(terms @ sums)
    responses = model.solve_nominal(forces)
    space.add(responses)
    errors = np.sum(np.sum(space.projected[:, old:, :old] @ terms, axis=0) ** 2, axis=0)
    # The sums' mean energy estimates that of all residuals, of which the new directions hold only a share.
    share = errors.sum() / (abs(np.vdot(forces, responses)) / width + 1e-300)
    return float(errors.max() / np.clip(share, 0.01, 1))


def _solved(space: Subspace, scales: Iterable[np.ndarray], k: int) -> list[Sample]:
    return [(scale, *space.modes(scale, k + SPARE, rough=True)) for scale in scales]


def _compressed(
    full: FullOrder, space: Subspace, box: Range, scales: Iterator[np.ndarray], earlier: list[Sample]
) -> tuple[Compression, np.ndarray]:
    """The proper orthogonal decomposition within the basis, and the sample at which it is worst.

    `earlier` samples were solved in fewer columns. They cost nothing, and hold modes that are seldom low.
    """
    drawn = {scale.tobytes(): scale for scale in [np.ones(full.n_parts), *_one_at_a_time(box)]}

    def draw() -> list[Sample]:
        """Up to `CHECKS` more samples, none of which repeats a corner."""
        before = len(drawn)
        for scale in itertools.islice(scales, 4 * CHECKS):
            if len(drawn) < before + CHECKS:
                drawn.setdefault(scale.tobytes(), scale)
        return _solved(space, list(drawn.values())[before:], box.k)

    known = _solved(space, list(drawn.values()), box.k) + draw()
    padded = [
        (s, values, np.pad(mixes, ((0, space.order - len(mixes)), (0, 0)))) for s, values, mixes in earlier
    ]
    # A fresh sample that needs most of the basis has met a new kind of mode, and joins the decomposition.
    for share in 0.5, 0.6, 1:
        snapshots = weighted_modes(known + padded, box.k, float(full.nominal.values[0]))
        leading = np.linalg.eigh(snapshots @ snapshots.T)[1][:, ::-1][:, : math.ceil(share * space.order)]
        whole = Compression.onto(leading, space.projected)
        known += draw()
        if found := whole.shortest(full, known, box.k, box.tolerance / 3):
            break
    best = found or whole
    return best, max(known, key=lambda sample: best.error_at(full, sample[0], sample[1][: box.k]))[0]
