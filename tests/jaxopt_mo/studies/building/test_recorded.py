import json

import numpy as np
import pytest

from jaxopt_mo.files import FileWarning
from jaxopt_mo.studies.building.measured import read_states
from jaxopt_mo.studies.schema.common import MeasuredModesSection
from jaxopt_mo.studies.schema.reading import StudyError, validate
from tests.jaxopt_mo.identification.signals import HERTZ, RATE, SHAPES, vibration
from tests.jaxopt_mo.studies.runs import NSGA2


def section(folder, current):
    return validate(MeasuredModesSection, {"current": current}, folder / "study.toml")[0]


def test_the_example_goes_from_accelerations_to_the_damage(example, command, tmp_path):
    assert command("run", example("records", append=NSGA2), "--out", tmp_path / "out").exit_code == 0
    summary = json.loads((tmp_path / "out/result.json").read_text())
    assert summary["verdict"] == "located" and [place["parts"] for place in summary["places"]] == [["storey_3"]]
    assert summary["estimate"]["storey_3"] == pytest.approx(0.9, abs=0.015)
    assert any("16.5 Hz is taken for a machine's hum" in warning for warning in summary["warnings"])
    assert summary["settings"]["measured"]["current"] == {"record": "damaged.csv"}


def test_repeated_records_need_not_show_the_same_modes(tmp_path):
    np.save(tmp_path / "few.npy", vibration(1, hertz=HERTZ[1:], shapes=SHAPES[1:]))
    np.savez(tmp_path / "all.npz", fs=RATE, **dict(zip("cba", vibration().T[::-1], strict=True)))
    records = [{"record": "few.npy", "rate": RATE}, {"record": "all.npz"}]
    current = read_states(section(tmp_path, records), ["a", "b", "c"])[0]
    np.testing.assert_allclose(current.frequencies, HERTZ, rtol=0.005)
    np.testing.assert_allclose(current.shapes, SHAPES, atol=0.04)
    with pytest.warns(FileWarning, match="no channel for sensor 'd'"):
        assert np.isnan(read_states(section(tmp_path, records[1]), list("abcd"))[0].shapes[:, 3]).all()
    with pytest.raises(ValueError, match="no channel .* is named like a sensor"):
        read_states(section(tmp_path, records[1]), list("xyz"))
    with pytest.raises(StudyError, match="unknown key 'rat' .*'rate'"):
        section(tmp_path, {"record": "few.npy", "rat": 3})
