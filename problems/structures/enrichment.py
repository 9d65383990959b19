"""Reducing a large model with its nominal factorisation, and checking the result at full order."""

import collections
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from jaxopt_mo.problems.stages import stage
from jaxopt_mo.problems.structures.eigenproblem import FullOrder, Range
from jaxopt_mo.problems.structures.projection import (
    CHECKS,
    SPARE,
    Compression,
    Projected,
    Sample,
    diagonalised,
    weighted_modes,
)
from jaxopt_mo.problems.structures.sampling import checked_box, local_modes, one_at_a_time, samples_of
from jaxopt_mo.problems.structures.sparse_model import SparseModel
from jaxopt_mo.problems.structures.subspace import Subspace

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
    box = checked_box(covered)
    limit = min(_LARGEST_BASIS, _MOST_FLOATS // model.size, int((2**27 / len(model.pieces)) ** 0.5))
    if full.n_parts * (box.k - full.rigid_modes) > limit:
        return None
    space, scales = model.subspace(box.lower.min()), samples_of(box)
    space.add(model.modes(np.ones(full.n_parts), box.k)[1])
    space.add(np.hstack(local_modes(model, box)))
    goal, recent = 2 * box.tolerance, collections.deque[list[Sample]](maxlen=4)  # the goal is for eigenvalues
    for _ in range(_ATTEMPTS):
        estimate = np.inf
        while estimate > goal:
            if space.order > limit:
                return None
            with stage(f"Enriching a basis of {space.order} vectors"):
                recent.append(
                    _solved(space, [*one_at_a_time(box), *itertools.islice(scales, _SAMPLES)], box.k)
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
    drawn = {scale.tobytes(): scale for scale in [np.ones(full.n_parts), *one_at_a_time(box)]}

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
