import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.files import FileWarning
from jaxopt_mo.studies.building.measured import read_states
from jaxopt_mo.studies.schema.common import MeasuredModesSection
from jaxopt_mo.studies.schema.reading import StudyError, validate
from tests.jaxopt_mo.identification.signals import HERTZ, RATE, SHAPES, vibration


def section(folder, current):
    return validate(MeasuredModesSection, {"current": current}, folder / "study.toml")[0]


def test_the_examples_records_show_the_damaged_storey_and_no_other(example):
    study = mo.load_study(example("records"))
    assert any("16.5 Hz is taken for a machine's hum" in warning for warning in study.warnings)
    misfit = study.problem.with_objective("misfit")
    squares = np.ravel(misfit.full_order(1 - 0.1 * np.eye(5))) ** 2
    assert squares[2] < 2 * misfit.args.errors.degrees_of_freedom
    assert np.delete(squares, 2).min() > 20 * squares[2]


def test_repeated_records_need_not_show_the_same_modes(tmp_path):
    np.save(tmp_path / "few.npy", vibration(1, hertz=HERTZ[1:], shapes=SHAPES[1:]))
    np.savez(tmp_path / "all.npz", fs=RATE, **dict(zip("cba", vibration().T[::-1], strict=True)))
    records = [{"record": "few.npy", "rate": RATE}, {"record": "all.npz"}]
    current = read_states(section(tmp_path, records), ["a", "b", "c"])[0]
    np.testing.assert_allclose(current.frequencies, HERTZ, rtol=0.005)
    np.testing.assert_allclose(current.shapes, SHAPES, atol=0.04)
    with pytest.warns(FileWarning, match="no channel for sensor 'd'"):
        assert np.isnan(read_states(section(tmp_path, records[1]), list("abcd"))[0].shapes[:, 3]).all()
    with pytest.raises(ValueError, match=r"no channel .* is named like a sensor"):
        read_states(section(tmp_path, records[1]), list("xyz"))
    assert section(tmp_path, records).model_dump()["current"] == records
    with pytest.raises(StudyError, match=r"unknown key 'rat' .*'rate'"):
        section(tmp_path, {"record": "few.npy", "rat": 3})
