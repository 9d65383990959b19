"""Studies that ask which few members are damaged."""

import numpy as np

from jaxopt_mo.problems.stages import stage
from jaxopt_mo.problems.wording import counted, series
from jaxopt_mo.studies.findings.base import Findings, Solutions
from jaxopt_mo.studies.findings.explanations import as_data, explanations_section, whereabouts
from jaxopt_mo.studies.findings.modal_figures import fit_sections
from jaxopt_mo.studies.findings.structure_figures import structure_section
from jaxopt_mo.studies.findings.verdict import verdict_data
from jaxopt_mo.studies.kinds.base import Outcome, Request
from jaxopt_mo.studies.kinds.updating import UpdatingStudy
from jaxopt_mo.studies.schema.common import OptimiserSection
from jaxopt_mo.studies.schema.reading import blaming
from jaxopt_mo.studies.schema.structure import SparseSection


class SparseStudy(UpdatingStudy):
    """Its solutions are the smallest sets of members whose damage explains the measurement."""

    def check_options(self, options: OptimiserSection) -> None:
        if options.limits:
            raise ValueError(
                f"a sparse study takes no {series(options.limits, last=' or ')}: stopped early, its search "
                "could miss the damaged members; lower max_sets or max_damaged in [parameters] to shorten it"
            )

    def solve(self, request: Request) -> Outcome:
        problem, section, options = self.problem, self.document.parameters, request.options
        assert isinstance(section, SparseSection)
        request.say(
            f"Searching for up to {counted(section.max_damaged, 'damaged member')} among {len(self.names):,}."
        )
        with blaming(self.path, "[parameters]"), stage("Searching"):
            found = self.smallest_sets(problem, options.seed)
        shown = [] if found.verdict == "no damage" else found.candidates or found.closest
        x = np.array([candidate.x for candidate in shown] or [problem.parameters.undamaged])
        findings = Findings(
            found.message, [f"The search took {counted(found.evals, 'evaluation')}."], [*found.warnings]
        )
        assert found.diagnosis is not None
        findings.notes[:0] = [
            *whereabouts(problem.structure, found.candidates),
            *self.notes_on(found.diagnosis),
        ]
        if options.name or options.max_evals or options.target is not None:
            findings.warnings.append("A sparse study has a search of its own, so [optimiser] is not used.")
        findings.data = {
            "evals": found.evals,
            "status": "converged",
            **verdict_data(found.diagnosis, estimates=False),
            "candidates": [as_data(candidate) for candidate in found.candidates],
        }
        if found.verdict == "no fit":
            findings.data["closest"] = [as_data(candidate) for candidate in found.closest]
        findings.sections = [structure_section(problem, x), *fit_sections(problem, x, found.diagnosis)]
        if shown:
            findings.sections.insert(1, explanations_section(shown, fit=bool(found.candidates)))
        findings.sections = self.framed(findings.sections, found.diagnosis)
        return Outcome(Solutions(x, problem.full_order(x), 0, len(x)), findings, None)
