"""Which parameters the measured modes can determine."""

import dataclasses

import numpy as np

from jaxopt_mo.diagnosis.fitting import covariance, on_host, secants
from jaxopt_mo.problems.updating.pairing import repeated_groups
from jaxopt_mo.problems.updating.parameters import Factors
from jaxopt_mo.problems.updating.problem import UpdatingProblem
from jaxopt_mo.problems.wording import series

# A parameter is undetermined if the data leave it more than this share of the spread that its bounds allow.
SPREAD_LEFT = 0.5


@dataclasses.dataclass(frozen=True, eq=False)
class Screening:
    """What `screen` found, for k measured modes and n parameters.

    Attributes:
        names: The names of the parameters.
        strain_energy: (k, n) the fraction of each mode's strain energy that each stiffness factor controls.
            It is None for Gaussian damage or a crack.
        relevant: The factors whose fraction reaches the threshold in some mode, the largest first.
        undetermined: The parameters that the measurement cannot determine.
        warnings: Sentences that say why it cannot.
    """

    names: tuple[str, ...]
    strain_energy: np.ndarray | None
    relevant: list[str]
    undetermined: list[str]
    warnings: list[str]

    @property
    def message(self) -> str:
        """The finding as a sentence."""
        return " ".join(self.warnings) or "The measured modes can determine every parameter."


def screen(problem: UpdatingProblem, *, threshold: float = 0.01) -> Screening:
    """Find out, before any optimisation, which parameters the measured modes can determine.

    If a factor controls a fraction s of a mode's strain energy, then changing it by 1 % moves that frequency
    by s/2 % (Naranjo-Pérez et al., Finite-element-model updating using a hybrid UKF-HS algorithm, §4.3).
    Whether the factor is determined also depends on the shapes, the measurement uncertainty and the other
    factors, so that is read from a linearised fit of all n of them, which takes n + 1 solves.

    Gaussian damage and cracks have no place yet at the nominal model, so for them only the number of measured
    values is checked. Use `assess` after the run.

    Args:
        problem: The updating problem.
        threshold: The fraction of some mode's strain energy from which a factor counts as relevant.
    """
    if not 0 <= threshold <= 1:
        raise ValueError(f"threshold is a share of the strain energy, from 0 to 1, not {threshold}")
    problem = on_host(problem)
    parameters, names, structure = problem.parameters, problem.names, problem.structure
    misfit = problem.with_objective("misfit")
    if not isinstance(parameters, Factors):
        return Screening(names, None, list(names), [], _too_few(misfit))
    nominal, rigid = problem.compare(), structure.rigid_modes
    energy = np.asarray(structure.full.strain_energy(1.0, rigid + problem.args.count))[rigid:]
    # Only the mean over exactly repeated modes is independent of their orientation.
    same = repeated_groups(nominal.model_frequencies, 1e-6)
    shares = (same @ energy / same.sum(1, keepdims=True))[nominal.pairing] @ (
        parameters.scale(1 + np.eye(len(names))) - 1
    ).T
    largest = shares.max(0)
    relevant = [names[i] for i in np.argsort(-largest, kind="stable") if largest[i] >= threshold]
    return Screening(names, shares, relevant, *undetermined(misfit, secants(misfit, parameters.undamaged)[1]))


def undetermined(misfit: UpdatingProblem, jacobian: np.ndarray) -> tuple[list[str], list[str]]:
    """The parameters that a Jacobian (p, n) of scaled residuals in the unit box leaves free, and warnings."""
    names = np.array(misfit.names)
    free = (12 * np.diag(covariance(jacobian)) > SPREAD_LEFT**2) & (misfit.upper > misfit.lower)
    weak = free & (12 / (12 + (jacobian**2).sum(0)) > SPREAD_LEFT**2)
    warnings = _too_few(misfit)
    for cause, chosen in {
        "the measured modes hardly depend on": weak,
        "other parameters can make up for": free & ~weak,
    }.items():
        if chosen.any():
            pronoun = "it" if chosen.sum() == 1 else "them"
            warnings.append(f"The data cannot determine {series(names[chosen].tolist())}: {cause} {pronoun}.")
    return names[free].tolist(), warnings


def _too_few(misfit: UpdatingProblem) -> list[str]:
    values, n = int(misfit.args.errors.degrees_of_freedom), int((misfit.upper > misfit.lower).sum())
    return [f"There are {n} parameters but only {values} independent measured values."] if values < n else []
