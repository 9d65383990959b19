"""Verdicts and places over time: as a sentence, a table, figures and the keys of result.json."""

from collections.abc import Callable, Sequence

import numpy as np

from jaxopt_mo.diagnosis import Diagnosis
from jaxopt_mo.diagnosis.draws import NO_DAMAGE
from jaxopt_mo.diagnosis.monitoring import Judged, say_the_same
from jaxopt_mo.diagnosis.verdict import UNEXPLAINED
from jaxopt_mo.files.series import Moment
from jaxopt_mo.problems.updating import UpdatingProblem
from jaxopt_mo.problems.wording import counted, series
from jaxopt_mo.report.figures import Column, Figure, Lines, Section, Series, Table
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.findings.verdict import verdict_data
from jaxopt_mo.studies.findings.verdict_figures import detection_section, probability_section

_MOST_PARAMETERS = 12  # more are left to result.json
_MOST_DOUBTS = 5
_CAPTION = (
    "Each dot is one measurement, diagnosed on its own. Slight damage can never be ruled out, so the "
    "probability does not fall to zero."
)


class Timeline:
    """The answers to a series, of which at least one is a diagnosis. The others say why they are none.

    Attributes:
        judged: the numbers of the measurements that have a diagnosis.
        periods: runs of those numbers that say the same.
    """

    def __init__(
        self, problem: UpdatingProblem, moments: Sequence[Moment], answers: Sequence[Judged | str]
    ) -> None:
        self._problem, self._moments, self._answers = problem, moments, answers
        self._found = {number: answer for number, answer in enumerate(answers) if isinstance(answer, Judged)}
        self.judged = list(self._found)
        self.latest, self.periods = self._found[self.judged[-1]], list[list[int]]()
        for number in self.judged:
            if not (self.periods and say_the_same(self._at(self.periods[-1][-1]), self._at(number))):
                self.periods.append([])
            self.periods[-1].append(number)

    def findings(self) -> Findings:
        """The latest verdict first, and then how it came about."""
        last, label = self.latest.diagnosis, self._label(self.judged[-1])
        data = verdict_data(last, estimates=True) | {
            "evals": sum(answer.evals for answer in self._found.values()),
            "series": list(map(self._entry, range(len(self._answers)))),
        }
        latest = probability_section(self._problem, last)
        sections = [
            Section("Over time", _CAPTION, self._figures()),
            Section(
                "Periods", "A period is a run of measurements with the same finding.", [self._periods_table()]
            ),
            Section(f"{latest.heading}: {label}", latest.caption, latest.figures),
            detection_section(last.detection),
        ]
        return Findings(
            f"Latest measurement, {label}: {last.message}", self._notes(), self._warnings(), sections, data
        )

    def table(self) -> tuple[list[str], list[list[object]]]:
        """Headings, and a row for each measurement."""
        names = self._problem.names if len(self._problem.names) <= _MOST_PARAMETERS else ()
        headings = ["measurement", "verdict", "probability_of_damage", "places", "from", "to", "drift"]
        headings += [*names, "remarks"]

        def row(moment: Moment, answer: Judged | str) -> list[object]:
            if isinstance(answer, str):
                return [moment.label, *[None] * (len(headings) - 2), answer]
            found = answer.diagnosis
            ends = [found.places[0].start, found.places[0].end] if found.places else [None, None]
            estimate = [answer.estimate[name] if found.places else None for name in names]
            verdict = [found.verdict, _chance_of_damage(found), _places(found), *ends, found.drift.value]
            return [moment.label, *verdict, *estimate, " ".join(answer.warnings)]

        return headings, list(map(row, self._moments, self._answers))

    def _at(self, number: int) -> Diagnosis:
        return self._found[number].diagnosis

    def _label(self, number: int) -> str:
        return self._moments[number].label

    def _entry(self, number: int) -> dict[str, object]:
        (label, date), answer = self._moments[number], self._answers[number]
        when = {"measurement": label, "date": date and date.isoformat()}
        if isinstance(answer, str):
            return when | {"verdict": None, "places": [], "fault": answer}
        data = verdict_data(answer.diagnosis, estimates=True)
        return when | {key: data[key] for key in data if key != "detection"} | {"warnings": answer.warnings}

    def _notes(self) -> list[str]:
        verdicts = [self._at(number).verdict for number in self.judged]
        counts = [f"{verdicts.count(verdict):,} × “{verdict}”" for verdict in dict.fromkeys(verdicts)]
        notes = [f"The verdicts of {counted(len(verdicts), 'measurement')} are: {series(counts)}."]
        alarms = "".join("." if verdict == "no damage" else "!" for verdict in verdicts)
        if 1 < (lasting := len(alarms) - len(alarms.rstrip("!"))) < len(alarms):
            since = self._label(self.judged[-lasting])
            notes.append(
                f"None of the last {lasting:,} verdicts is “no damage”; the first of them is {since}."
            )
        if lone := [self._label(n) for i, n in enumerate(self.judged) if f".{alarms}."[i : i + 3] == ".!."]:
            notes.append(
                f"{counted(len(lone), 'alarm')} came with no alarm just before or after: {series(lone)}. "
                "Noise alone raises such an alarm in a few of every hundred measurements of an undamaged "
                "structure."
            )
        if self._problem.reference is not None:
            notes.append(
                "Every measurement is compared with the same reference state, so an error in that state "
                "would recur in every verdict."
            )
        return notes

    def _warnings(self) -> list[str]:
        faults = [(n, answer) for n, answer in enumerate(self._answers) if isinstance(answer, str)]
        doubts: dict[str, list[str]] = {}
        for number, answer in self._found.items():
            for warning in answer.warnings:
                doubts.setdefault(warning, []).append(self._label(number))
        warnings = [
            warning if len(labels) == len(self._found) else f"{series(labels, 3)}: {warning}"
            for warning, labels in sorted(doubts.items(), key=lambda doubt: -len(doubt[1]))[:_MOST_DOUBTS]
        ]
        if len(doubts) > _MOST_DOUBTS:
            warnings.append("Further warnings on single measurements are in verdicts.csv.")
        if faults:
            labels = series(self._label(number) for number, _ in faults)
            warnings.insert(
                0,
                f"There is no verdict for {counted(len(faults), 'measurement')}: {labels}. The reasons "
                f"are in verdicts.csv, and the last is: {faults[-1][1]}",
            )
        return warnings

    def _figures(self) -> list[Figure]:
        dates = [self._moments[number].date for number in self.judged]
        x, x_label = np.array(self.judged) + 1.0, "Measurement"
        if first := dates[0]:
            x = np.array([((date or first) - first).total_seconds() / 86_400 for date in dates])
            x_label = f"Days since {first:%Y-%m-%d}"

        def dots(*values: Callable[[Diagnosis], float | None]) -> list[Series]:
            columns = (np.array([value(self._at(n)) for n in self.judged], float) for value in values)
            return [Series("", column, "measured") for column in columns]

        chances = dots(lambda found: 100 * _chance_of_damage(found))
        figures: list[Figure] = [
            Lines("Probability of damage", x, chances, x_label, "%", wide=True, reach=100.0)
        ]
        ends = dots(
            lambda found: found.places[0].start if found.places else None,
            lambda found: found.places[0].end if found.places else None,
        )
        if np.isfinite(np.asarray(ends[0].y)).any():
            title, length = "Both ends of the likeliest place", float(self._problem.structure.length)  # type: ignore[attr-defined]
            figures.append(Lines(title, x, ends, x_label, "Position (m)", wide=True, reach=length))
        drift = dots(lambda found: 100 * found.drift.value)
        return [*figures, Lines("Uniform drift of the stiffness", x, drift, x_label, "%", wide=True)]

    def _periods_table(self) -> Table:
        ends = [self._at(period[-1]) for period in self.periods]
        return Table(
            [
                Column("From", [self._label(period[0]) for period in self.periods]),
                Column("To", [self._label(period[-1]) for period in self.periods]),
                Column("Measurements", list(map(len, self.periods))),
                Column("Verdict at its end", [found.verdict for found in ends]),
                Column("Places", list(map(_places, ends))),
            ]
        )


def _chance_of_damage(found: Diagnosis) -> float:
    """NaN for a bad fit, which says nothing either way."""
    if found.verdict == "no fit":
        return np.nan
    harmless = {NO_DAMAGE, UNEXPLAINED}
    if found.verdict == "no damage":
        harmless.add(found.explanation)  # a change of every part, in which none is softer
    return sum(chance for name, chance in found.explanations.items() if name not in harmless)


def _places(found: Diagnosis) -> str:
    return "; ".join(map(str, found.places))
