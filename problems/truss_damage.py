"""The benchmark trusses' damage, to be found from six simulated frequencies."""

import numpy as np

from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.structures import published_cases, truss25, truss72
from jaxopt_mo.problems.structures.named import Named
from jaxopt_mo.problems.updating.measured import MeasuredModes
from jaxopt_mo.problems.updating.parameters import Parameters
from jaxopt_mo.problems.updating.problem import UpdatingProblem


class _PerCentLost(Parameters):
    def scale(self, x: Named) -> AnyArray:
        return 1 - self._points(x) / 100


def truss_damage(members: int, case: int = 1) -> UpdatingProblem:
    """The per cent of stiffness that each of 25 or 72 members has lost, by the frequencies' RMS error in Hz.

    Of 25 members, case 1 has lost 35 % in member 7, and case 2 also 40 % in member 9. Of 72, case 1 has lost
    15 % in member 55, and case 2 has 15 % in 58 and 10 % in 4. Mirror images fit as well. Pholdee, Surrogate
    assisted meta-heuristics for engineering optimisation, equation 5.5.
    """
    if members not in (25, 72):
        raise ValueError(f"members must be 25 or 72, not {members!r}")
    if isinstance(case, bool) or case not in (1, 2):
        raise ValueError(f"case must be 1 or 2, not {case!r}")
    truss = truss25(sensors=()) if members == 25 else truss72(sensors=())
    none, parts = np.zeros(len(truss.parts)), tuple(truss.parts)
    damage = _PerCentLost(none, none + 100, none, least=none, most=none + 1, names=parts, parts=parts)
    measured = MeasuredModes(published_cases(f"truss{int(members)}")[f"case{int(case)}"].frequencies)
    return UpdatingProblem(truss, damage, measured, objective="rms", reduce=False)
