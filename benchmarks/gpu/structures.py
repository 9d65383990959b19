"""The objectives of beams and footbridges, the modes of every other kind of structure, and a gradient."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_factor, cho_solve

import jaxopt_mo as mo
from benchmarks import data
from benchmarks.gpu.count import Counts, count
from jaxopt_mo.device_check.trials import chain
from jaxopt_mo.problems import structures
from jaxopt_mo.problems.updating import Factors, MeasuredModes, UpdatingProblem


class Shaft(structures.Operators):
    """Unit discs on a clamped shaft, as a user might write them."""

    twist: np.ndarray

    def stiffness(self, scale, vectors):
        return self.twist.T @ (scale[:, None] * (self.twist @ vectors))

    def mass(self, scale, vectors):
        return vectors

    def inverse(self, scale, shift):
        identity = jnp.eye(len(scale))
        factor = cho_factor(self.stiffness(scale, identity) + shift * identity)
        return lambda loads: cho_solve(factor, loads)

    def matrices(self, scale):
        return self.stiffness(scale, np.eye(len(scale))), np.eye(len(scale))


def points(problem, size: int = 4096) -> np.ndarray:
    """Spread evenly over the box."""
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, (size, problem.n_var))


def factors(structure, size: int = 4096) -> np.ndarray:
    """From 0.5 to 1."""
    return np.random.default_rng(0).uniform(0.5, 1, (size, len(structure.parts)))


def objectives(problem, x):
    return problem.evaluate(x).f


def gradient(problem, x):
    return jax.grad(lambda x: objectives(problem, x).sum())(x)


def count_modes(structure, k: int, size: int = 4096) -> Counts:
    return count(lambda structure, scale: structure.modes(scale, k), structure, factors(structure, size))


def rows() -> Iterator[tuple[str, Counts]]:
    with jax.enable_x64():
        for name, case in ("beams", "cases/simulated_beam"), ("footbridges", "cases/footbridge"):
            if data.available(case):
                problem = mo.load_study(data.path(case)).problem
                yield f"Objectives of 4,096 {name}", count(objectives, problem, points(problem))
        spans = structures.Beam(
            2, 60, width=0.1, thickness=0.05, youngs_modulus=2e11, density=7850, theory="timoshenko",
            supports={0: "pinned", 1.2: "pinned", 2: "clamped"},
        )  # fmt: skip
        tower, shaft = structures.truss72(), structures.Structure(Shaft(np.eye(40) - np.eye(40, k=-1)), 40)
        yield "6 modes of 4,096 Timoshenko beams of two spans", count_modes(spans, 6)
        yield "6 modes of 4,096 trusses of 72 bars", count_modes(tower, 6)
        yield "15 modes of 128 masts at full order", count_modes(structures.lattice_mast(), 15, 128)
        yield "6 modes of 1,024 own matrices of order 300", count_modes(chain(), 6, 1024)
        yield "6 modes of 4,096 own operators of order 40", count_modes(shaft, 6)
        problem = UpdatingProblem(tower, Factors(tower, 0.5, 1), MeasuredModes(*tower.modes(0.9, 6)))
        yield "Gradients of 1,024 trusses' objectives", count(gradient, problem, points(problem, 1024))
