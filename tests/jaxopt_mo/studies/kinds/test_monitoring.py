"""The days are simulated by the blind trials' own beam, which shares no code with the library."""

import csv
import types

import numpy as np
import pytest

import jaxopt_mo as mo
from benchmarks.blind.truths import ELEMENTS, TrueBeam
from jaxopt_mo.diagnosis.monitoring import Judged, judged_in_turn
from jaxopt_mo.studies.findings.timeline import _chance_of_damage
from jaxopt_mo.studies.kinds.monitoring import MonitoringStudy

STUDY = """
[structure]
kind = "beam"
supports = "cantilever"
elements = 20
length = 2.0
width = 0.08
thickness = 0.012
youngs_modulus = 210e9
density = 7850
[parameters]
kind = "crack"
max_cracks = 1
[measured]
reference = "healthy.csv"
current = "days"
series = true
frequency_std = "0.03%"
"""
RIGIDITY = 210e9 * 0.08 * 0.012**3 / 12


@pytest.fixture
def study(tmp_path):
    """Five days, of which the second cannot be read and the last two have a crack at 0.7 m."""
    beam = TrueBeam(2.0, np.full(ELEMENTS, RIGIDITY), 7850 * 0.08 * 0.012, [(0.0, 1e11, 1e8)])
    rng = np.random.default_rng(0)

    def write(name, drift=1.0, flexibility=0.0):
        f = beam.modes(5, np.ones(1), drift, (140, flexibility))[0] * (1 + 2e-4 * rng.standard_normal(5))
        (tmp_path / name).write_text("mode,frequency\n" + "".join(f"{i + 1},{v}\n" for i, v in enumerate(f)))

    (tmp_path / "days").mkdir()
    write("healthy.csv")
    for day, change in {
        1: (1.0,),
        3: (1.04,),
        4: (1.04, 0.04 / RIGIDITY),
        5: (0.97, 0.05 / RIGIDITY),
    }.items():
        write(f"days/2025-03-0{day}.csv", *change)
    (tmp_path / "days/2025-03-02.csv").write_text("mode,frequency\n1,logger failed\n")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_each_day_gets_its_verdict_and_the_latest_that_of_its_own_study(study):
    summary = mo.load_study(study).run(study.parent / "out")
    verdicts = ["no damage", None, "no damage", "located", "located"]
    assert [day["verdict"] for day in summary["series"]] == verdicts
    assert all(day["places"][0]["from"] < 0.7 < day["places"][0]["to"] for day in summary["series"][3:])
    assert summary["series"][2]["drift"]["value"] == pytest.approx(0.04, abs=0.002)
    assert summary["finding"].startswith(
        "Latest measurement, 2025-03-05: The damage is in the stretch from 0.6"
    )
    assert "the first of them is 2025-03-04" in summary["notes"][1]
    assert "2025-03-02.csv, row 2" in summary["warnings"][0]
    assert "days/2025-03-04.csv" in summary["inputs"]
    with (study.parent / "out/verdicts.csv").open(encoding="utf-8-sig") as file:
        assert [row["verdict"] or None for row in csv.DictReader(file)] == verdicts

    study.write_text(STUDY.replace('"days"\nseries = true', '"days/2025-03-05.csv"'))
    alone = mo.diagnosis.diagnose(mo.load_study(study).problem, max_places=1)
    assert summary["best"] == pytest.approx(alone.estimate)


def test_ctrl_c_keeps_the_days_that_are_done(study, monkeypatch):
    judged = MonitoringStudy._judged

    def pressed(self, number, in_full, seed):
        if number < 4:
            raise KeyboardInterrupt
        return judged(self, number, in_full, seed)

    monkeypatch.setattr(MonitoringStudy, "_judged", pressed)
    summary = mo.load_study(study).run(study.parent / "out")
    assert summary["status"] == "interrupted"
    assert [day["verdict"] for day in summary["series"]] == [None] * 4 + ["located"]


@pytest.mark.parametrize(
    "old, new, options, cause",
    [
        ("series = true", "", {}, "days is a folder.* series = true"),
        ('frequency_std = "0.03%"', "", {}, "verdicts, which need frequency_std"),
        ('"days"', '["healthy.csv"]', {}, "one folder, or one table"),
        ("", "", {"max_evals": 100}, "takes no max_evals"),
        ("", "", {"resume": True}, "cannot be resumed"),
        ("", "", {"out": "days"}, "holds the measurements"),
    ],
)
def test_what_a_series_cannot_do_is_refused(study, old, new, options, cause, monkeypatch):
    monkeypatch.chdir(study.parent)
    study.write_text(STUDY.replace(old, new))
    with pytest.raises(ValueError, match=cause):
        mo.load_study(study).run(**{"out": "out"} | options)


def test_every_change_of_the_answer_ends_up_between_two_full_diagnoses():
    quick, full = "......x!!?", "....!!x!!!"  # the quick look misses two days; x cannot be read

    def judge(number, in_full):
        sign = (full if in_full else quick)[number]
        found = types.SimpleNamespace(verdict=sign, places=[], unconverged=[])
        return "unread" if sign == "x" else Judged(found, {}, [], 0, in_full)

    known = dict(judged_in_turn(10, judge))
    days = [known[number] for number in range(10) if number != 6]
    assert "".join(day.diagnosis.verdict for day in days) == "....!!!!!"
    assert [day.in_full for day in days] == [False] * 3 + [True] * 4 + [False, True]


@pytest.mark.parametrize(("verdict", "expected"), [("no damage", 0.05), ("ambiguous", 0.95)])
def test_a_change_of_every_part_counts_as_damage_only_if_one_is_softer(verdict, expected):
    chances = {"no damage": 0.04, "one place": 0.05, "every part": 0.9, "unexplained": 0.01}
    found = types.SimpleNamespace(verdict=verdict, explanation="every part", explanations=chances)
    assert _chance_of_damage(found) == pytest.approx(expected)
