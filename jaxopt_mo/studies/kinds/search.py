"""Studies that an optimiser solves, under a checkpoint."""

import abc
import functools
import operator

from jaxopt_mo import stop
from jaxopt_mo.algorithms.choice import begun_with, choose_algorithm
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.driver import minimize
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.problems.wording import counted
from jaxopt_mo.result import Result
from jaxopt_mo.running.checkpoint import discard_checkpoint, has_checkpoint
from jaxopt_mo.studies.findings.algorithm_settings import describe_algorithm
from jaxopt_mo.studies.findings.base import Findings, Solutions
from jaxopt_mo.studies.findings.front_figures import convergence_section
from jaxopt_mo.studies.kinds.base import DocumentT, Kind, Outcome, Request
from jaxopt_mo.studies.schema.common import OptimiserSection
from jaxopt_mo.studies.schema.reading import blaming

_CUT_SHORT = {"interrupted": "was interrupted", "time": "reached its time limit (max_time)"}


class Search(Kind[DocumentT]):
    """A kind of study whose solutions are the front that `minimize` finds."""

    @abc.abstractmethod
    def default_algorithm(self) -> tuple[Algorithm | None, int]:
        """An algorithm and a budget that suit the problem. None leaves the first to `choose_algorithm`."""

    @abc.abstractmethod
    def interpret(self, result: Result, seed: int) -> Findings:
        """What a result with at least one point means."""

    def verified(self, result: Result) -> Result:
        """The result as it is reported."""
        return result

    def solve(self, request: Request) -> Outcome:
        out, options, (default, budget) = request.out, request.options, self.default_algorithm()
        budget = options.max_evals or budget
        algorithm = self.algorithm or default or begun_with(out if request.resume else None)
        algorithm = algorithm or choose_algorithm(self.problem, max_evals=budget)
        with blaming(self.path, "[optimiser]"):
            algorithm.check_problem(self.problem)
        if request.resume:
            found = has_checkpoint(out)
            request.say("Resuming from the checkpoint." if found else f"There is no checkpoint in {out} yet.")
        elif has_checkpoint(out):
            discard_checkpoint(out)
        size = counted(len(self.names), "parameter")
        choice = f" The study names no optimiser, so this one was chosen to suit {size}."
        name = type(algorithm).__name__
        request.say(f"Running {name} with up to {budget:,} evaluations.{'' if self.algorithm else choice}")
        result = minimize(
            self.problem,
            algorithm,
            max_evals=budget,
            seed=options.seed,
            target=options.target,
            stop=_stopping_rule(options),
            progress=request.progress,
            checkpoint=out,
        )
        with stage("Assessing the result"):
            result = self.verified(result)
            if len(result.x):
                findings = self.interpret(result, options.seed)
                findings.sections.append(convergence_section(result, self.objective_names))
            else:
                findings = Findings("No solution was found.")
        _note_the_run(findings, name, result)
        used = describe_algorithm(algorithm) | {"max_evals": budget}
        used |= options.given("name", *options.settings)
        solutions = findings.solutions or Solutions(
            result.x, result.f, result.knee if len(result.x) else 0, len(result.x)
        )
        return Outcome(solutions, findings, used)


def _stopping_rule(options: OptimiserSection) -> stop.Rule | None:
    rules: list[stop.Rule] = [] if options.stall_evals is None else [stop.Stall(options.stall_evals)]
    rules += [] if options.max_time is None else [stop.Time(options.max_time)]
    return functools.reduce(operator.or_, rules) if rules else None


def _note_the_run(findings: Findings, algorithm: str, result: Result) -> None:
    evals = counted(result.evals, "evaluation")
    findings.notes.append(
        f"{algorithm} found {counted(len(result.x), 'solution')} in {evals}. {result.message}"
    )
    if result.status == "stalled":
        findings.notes.append("A larger stall_evals would let it search for longer.")
    if result.failed:
        findings.warnings.insert(0, f"{result.failed:,} of {evals} failed.")
    if cause := _CUT_SHORT.get(result.status):
        findings.warnings.insert(
            0, f"The run {cause}, so this finding is provisional. Use --resume to finish it."
        )
    findings.data |= {"evals": result.evals, "failed": result.failed, "status": result.status}
