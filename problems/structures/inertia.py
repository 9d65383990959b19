"""Reducing a condensed model: a few shapes for its inertia forces, and a few motions of its interface.

Statics are exact in the condensed model, so a sample needs no sparse factorisation. The shapes are enriched
until they hold the modes of fresh samples, and then both sets are compressed by proper orthogonal
decomposition.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg

from jaxopt_mo.kernels.eigen.condensed import Flexibility
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.problems.structures.condensation import Condensation
from jaxopt_mo.problems.structures.condensed import MILD_CONTRAST, Condensed, host_modes
from jaxopt_mo.problems.structures.eigenproblem import FullOrder, Range
from jaxopt_mo.problems.structures.nominal import Nominal
from jaxopt_mo.problems.structures.projection import CHECKS
from jaxopt_mo.problems.structures.sampling import checked_box, local_modes, one_at_a_time, samples_of
from jaxopt_mo.problems.structures.sparse_model import SparseModel
from jaxopt_mo.problems.threads import in_threads

_BATCH, _MOST_BATCHES, _SUMS = 20, 25, 48
_MOST_PARTS, _MOST_SHAPES, _MOST_MOTIONS, _MOTIONS_A_SAMPLE = 100, 600, 1000, 4


class _Sample(NamedTuple):
    """The pieces' factors (q,), and what `host_modes` gives there."""

    weights: np.ndarray
    values: np.ndarray
    amplitudes: np.ndarray
    motions: np.ndarray


class _Compressed(NamedTuple):
    """A model, and the largest relative error of its frequencies at each sample that checked it."""

    model: Flexibility
    errors: np.ndarray


class _Shapes:
    """Mass-orthonormal columns (n, m), and the exact flexibility under their inertia."""

    def __init__(self, model: SparseModel, condensation: Condensation) -> None:
        self._mass, self.condensation = model.mass, condensation
        self.columns = self._inertia = self._held = np.zeros((model.size, 0))
        none = np.zeros(0)
        self.flexibility = Flexibility(none, np.zeros((len(condensation.interface), 0)), none, none, none)

    def add(self, vectors: np.ndarray, least: float) -> float:
        """Take in the new directions of columns (n, p) with a modal mass over `least`, and give their sum."""
        vectors = vectors - self.columns @ (self._inertia.T @ vectors)
        inertia = self._mass(vectors)
        strengths, mixes = np.linalg.eigh(vectors.T @ inertia)
        if (kept := strengths > least).any():
            mixes = mixes[:, kept] / np.sqrt(strengths[kept])
            self.columns, inertia = np.hstack([self.columns, vectors @ mixes]), inertia @ mixes
            self._inertia = np.hstack([self._inertia, inertia])
            self._held = np.hstack([self._held, self.condensation.held(inertia)])
            inner = (own.inner for own in self.condensation.substructures)
            self.flexibility = self.flexibility.replace(
                held=np.array([self._inertia[rows].T @ self._held[rows] for rows in inner]),
                loads=np.hstack([self.flexibility.loads, self.condensation.condensed(inertia)]),
            )
        return float(strengths.sum())

    def solved(self, scale: np.ndarray, count: int) -> _Sample:
        weights = np.r_[1, scale]
        return _Sample(
            weights, *host_modes(self.flexibility, weights, count, self.condensation.factor(weights))
        )

    def enrich(self, samples: list[_Sample], k: int, goal: float) -> bool:
        """Add what random sums of the samples' deflections lack, and tell if that was within the goal.

        The modal mass that a mode lacks is its eigenvalue's relative error, and a sum has that of all modes.
        """
        random = np.random.default_rng(self.columns.shape[1])
        sums = [random.standard_normal((k, _SUMS)) / np.sqrt(_SUMS) for _ in samples]
        pairs = list(zip(samples, sums, strict=True))
        vectors = self.condensation.expanded(np.sum([own.motions[:, :k] @ mix for own, mix in pairs], axis=0))
        loads = np.array([(own.amplitudes * own.values)[:, :k] @ mix for own, mix in pairs])
        softness = 1 / np.array([own.weights for own in samples])
        for own, share in zip(self.condensation.substructures, softness.T, strict=True):
            vectors[own.inner] += self._held[own.inner] @ np.tensordot(share, loads, 1)
        return self.add(vectors, goal / 20) <= goal

    def projected(self, motions: np.ndarray, taps: tuple[np.ndarray, np.ndarray]) -> Flexibility:
        """The flexibility with the interface confined to `motions` (b, r)."""
        (rows, senses), pieces = taps, self.condensation.substructures
        return self.flexibility.replace(
            loads=motions.T @ self.flexibility.loads,
            stiffness=np.array([motions[own.outer].T @ own.stiffness @ motions[own.outer] for own in pieces]),
            held_readings=np.array(
                [
                    np.einsum("st,stm->sm", senses * np.isin(rows, own.inner), self._held[rows])
                    for own in pieces
                ]
            ),
            readings=np.einsum("st,str->sr", senses, self.condensation.expanded(motions)[rows]),
        )


def reduce_condensed(full: FullOrder, model: SparseModel, covered: Range) -> Condensed | None:
    """A model within a third of the tolerance on fresh samples, or None if that would be too large.

    It is compared with the full model at the sample where it is worst.
    """
    if (condensation := model.condensation) is None or full.n_parts > _MOST_PARTS:
        return None
    box, k, nominal = checked_box(covered), covered.k, np.ones(full.n_parts)
    shapes, goal = _Shapes(model, condensation), box.tolerance / 3
    shapes.add(model.nominal.vectors, 1e-10)
    for vectors in model.modes(nominal, k)[1], np.hstack(local_modes(model, box)):
        shapes.add(vectors, goal / 20)
    random = samples_of(box)
    training = _training(box, random)
    scales, root = itertools.chain(training, random), condensation.nominal_factor
    trained, exact, fresh = list[_Sample](), list[_Sample](), list[_Sample]()
    for _ in range(_MOST_BATCHES):
        if (order := shapes.columns.shape[1]) > _MOST_SHAPES:
            return None
        with stage(f"Solving {len(trained) + len(fresh) + _BATCH} samples with {order} shapes"):
            batch = in_threads(partial(shapes.solved, count=5 * k // 2), itertools.islice(scales, _BATCH))
            is_exact = shapes.enrich(batch, k, goal)
        exact += batch * is_exact
        (fresh if is_exact and len(trained) >= len(training) else trained).extend(batch)
        if len(fresh) < CHECKS:
            continue
        with stage("Compressing the model"):
            found = _compressed(lambda own: shapes.projected(own, full.taps), root, trained, exact, k, goal)
        trained, fresh = trained + fresh, []
        if found is None:
            continue
        general, errors = found
        hardest = exact[errors.argmax()].weights
        with stage("Checking the reduced model against the full one"), ThreadPoolExecutor(1) as pool:
            mild = pool.submit(_mild, general, box)
            values, vectors = model.modes(hardest[1:], k, 1e-3 * box.tolerance)
        if (error := max(_error(general, hardest, values), errors.max())) <= 1.5 * goal:
            return _finished(full, covered, general, mild.result(), error)
        shapes.add(vectors, goal / 20)
        exact = []
    return None


def _training(box: Range, random: Iterator[np.ndarray]) -> list[np.ndarray]:
    """The nominal factors, distinct random ones, and each part alone at its weakest.

    A wider box holds more kinds of modes, and gets more samples. The single parts come last, when the shapes
    are complete, so that they also serve as checks.
    """
    single = list(one_at_a_time(box))
    count = max(round(CHECKS * np.clip(np.log(box.upper / box.lower).max(), 1, 2.5)), 3 * len(box.lower))
    drawn = {scale.tobytes(): scale for scale in itertools.islice(random, 2 * count)}
    return [np.ones(len(box.lower)), *list(drawn.values())[: count - 1 - len(single)], *single]


def _finished(
    full: FullOrder, covered: Range, general: Flexibility, mild: _Compressed | None, error: float
) -> Condensed:
    size, error = general.loads.shape[1], error + (mild.errors.max() if mild else 0)
    values = host_modes(general, np.ones(1 + full.n_parts), len(full.nominal.values))[0]
    return Condensed(
        nominal=Nominal(values, np.eye(size, len(values)), np.full(size, size**-0.5)),
        covered=covered.replace(error=np.float64(error)),
        n_parts=full.n_parts,
        n_modes=full.n_modes,
        rigid_modes=0,
        degree=3,
        tolerances=(covered.tolerance / 5, covered.tolerance * 1e-4),
        general=general,
        mild=mild.model if mild else None,
    )


def _mild(general: Flexibility, box: Range) -> _Compressed | None:
    """The model compressed again for mild factors, if that makes it notably smaller."""
    if box.upper.max() <= MILD_CONTRAST * box.lower.min():
        return None
    random, ones = np.random.default_rng(0), np.ones(len(box.lower))
    scales, count = [ones], max(2 * CHECKS, 2 * len(ones)) + CHECKS
    for scale in itertools.islice(samples_of(box.replace(lower=ones, upper=MILD_CONTRAST * ones)), count):
        lowest = MILD_CONTRAST ** -np.clip(random.uniform(-0.2, 1.4), 0, 1)
        scales.append(np.clip(lowest * scale, box.lower, box.upper))
    samples = [_Sample(w, *host_modes(general, w, 2 * box.k)) for w in (np.r_[1, s] for s in scales)]
    root, projected = np.linalg.cholesky(general.stiffness.sum(axis=0)), partial(_in_motions, general)
    found = _compressed(projected, root, samples[:-CHECKS], samples, box.k, box.tolerance / 4)
    return found if found and sum(found.model.loads.shape) < 0.8 * sum(general.loads.shape) else None


def _compressed(
    projected: Callable[[np.ndarray], Flexibility],
    root: np.ndarray,
    trained: list[_Sample],
    checks: list[_Sample],
    k: int,
    allowed: float,
) -> _Compressed | None:
    """The smallest model from `trained` samples whose errors at the `checks` are allowed, and those errors.

    `projected` gives the flexibility for motions of the interface, and `root` is the Cholesky factor of the
    interface's nominal stiffness, in whose energy the motions are decomposed.
    """
    shares = _shares(trained, k)
    snapshots = np.hstack([own.motions / np.sqrt(own.values) for own in trained]) * shares
    leading = _leading(root.T @ snapshots)[:, : min(_MOTIONS_A_SAMPLE * len(trained), _MOST_MOTIONS)]
    motions = scipy.linalg.solve_triangular(root, leading, lower=True, trans="T")
    whole = projected(motions)
    size = whole.loads.shape[1]
    shapes = _leading(_padded((own.amplitudes for own in trained), size) * shares)

    # To first order, an eigenvalue errs by the shares of its mode's mass and energy that are left out.
    amplitudes = _padded((own.amplitudes[:, :k] for own in checks), size)
    lacking_mass = 1 - np.cumsum((shapes.T @ amplitudes) ** 2, axis=0)
    lacking_energy = np.hstack(in_threads(lambda own: _lacking_energy(whole, own, k), checks))
    for margin in 0.95, 0.5:
        if (orders := _cheapest(lacking_energy, lacking_mass, 2 * margin * allowed)) is None:
            break
        model = _in_shapes(_in_motions(whole, np.eye(len(whole.loads), orders[0])), shapes[:, : orders[1]])
        errors = np.array([_error(model, own.weights, own.values[:k]) for own in checks])
        if errors.max() <= allowed:
            return _Compressed(model, errors)
    return None


def _cheapest(lacking_energy: np.ndarray, lacking_mass: np.ndarray, allowed: float) -> tuple[int, int] | None:
    """The quickest numbers of motions and shapes for which no mode (a column of both) lacks too much."""
    orders = []
    for m in np.flatnonzero(lacking_mass.max(axis=1) < allowed) + 1:
        if (enough := (lacking_energy + lacking_mass[m - 1]).max(axis=1) <= allowed).any():
            orders.append((int(enough.argmax()) + 1, int(m)))
    return min(orders, key=sum, default=None)


def _lacking_energy(model: Flexibility, sample: _Sample, k: int) -> np.ndarray:
    """(b, k) the share of each mode's strain energy that so many leading motions leave out."""
    amplitudes, values = _padded([sample.amplitudes[:, :k]], model.loads.shape[1]), sample.values[:k]
    held = np.sum(amplitudes * (np.tensordot(1 / sample.weights, model.held, 1) @ amplitudes), axis=0)
    factor = np.linalg.cholesky(np.tensordot(sample.weights, model.stiffness, 1))
    whitened = scipy.linalg.solve_triangular(factor, model.loads @ amplitudes, lower=True, check_finite=False)
    return np.asarray(1 - values * (held + np.cumsum(whitened**2, axis=0)))


def _shares(samples: list[_Sample], k: int) -> np.ndarray:
    """How much each mode counts. One beyond the wanted counts by how near it is to crossing into them."""
    shares = [np.minimum(own.values[k - 1] / own.values, 1) ** 1.5 for own in samples]
    shares[0] = 100 * shares[0]  # the nominal modes are kept whole
    return np.concatenate(shares)


def _leading(snapshots: np.ndarray) -> np.ndarray:
    """The proper orthogonal decomposition of columns, most telling first."""
    is_wide = snapshots.shape[1] >= len(snapshots)
    strengths, vectors = np.linalg.eigh(snapshots @ snapshots.T if is_wide else snapshots.T @ snapshots)
    kept = np.flatnonzero(strengths > 1e-13 * strengths[-1])[::-1]
    return np.asarray(vectors[:, kept] if is_wide else np.linalg.qr(snapshots @ vectors[:, kept])[0])


def _padded(amplitudes: Iterable[np.ndarray], size: int) -> np.ndarray:
    """Side by side, with zeros for the shapes that were added later."""
    return np.hstack([np.pad(own, ((0, size - len(own)), (0, 0))) for own in amplitudes])


def _in_motions(model: Flexibility, motions: np.ndarray) -> Flexibility:
    stiffness = motions.T @ model.stiffness @ motions
    return model.replace(
        loads=motions.T @ model.loads, stiffness=stiffness, readings=model.readings @ motions
    )


def _in_shapes(model: Flexibility, shapes: np.ndarray) -> Flexibility:
    """In the nominal modes within `shapes` (m, r), from which the solver starts."""

    def turned(model: Flexibility, shapes: np.ndarray) -> Flexibility:
        held, readings = shapes.T @ model.held @ shapes, model.held_readings @ shapes
        return model.replace(held=held, loads=model.loads @ shapes, held_readings=readings)

    model = turned(model, shapes)
    return turned(model, host_modes(model, np.ones(len(model.held)), shapes.shape[1])[1])


def _error(model: Flexibility, weights: np.ndarray, exact: np.ndarray) -> float:
    """The largest relative error of the frequencies whose eigenvalues are `exact`."""
    return float(np.abs(np.sqrt(host_modes(model, weights, len(exact))[0] / exact) - 1).max())
