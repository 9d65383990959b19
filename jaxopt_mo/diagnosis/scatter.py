"""What is known of a measurement's scatter, and what has to be assumed."""

from jaxopt_mo.problems.updating.measured import ASSUMED_FREQUENCY_STD, ASSUMED_SHAPE_STD
from jaxopt_mo.problems.updating.problem import UpdatingProblem


def has_scatter(problem: UpdatingProblem) -> bool:
    """Whether any standard deviation was given."""
    return any(_given(problem, name) for name in ("frequency_std", "shape_std"))


def assumptions(problem: UpdatingProblem) -> list[str]:
    """A warning for each kind of scatter that the errors need and the measurement lacks."""
    warnings = []
    if not _given(problem, "frequency_std"):
        warnings.append(
            f"No frequency_std is given, so {ASSUMED_FREQUENCY_STD:.1%} of each frequency is assumed."
        )
    if problem.args.errors.template.has_shapes and not _given(problem, "shape_std"):
        warnings.append(f"No shape_std is given, so {ASSUMED_SHAPE_STD:.0%} of each shape's peak is assumed.")
    return warnings


def _given(problem: UpdatingProblem, name: str) -> bool:
    return any(getattr(state, name, None) is not None for state in (problem.current, problem.reference))
