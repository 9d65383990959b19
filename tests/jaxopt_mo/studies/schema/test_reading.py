import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.algorithms import registry
from jaxopt_mo.studies.schema.reading import read_toml


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_reads_the_same(example, encoding):
    path = example(
        "building", ('"modes.csv"', r'"Data\new modes.CSV"'), ('"sensors.csv"', r'".\\sensors.csv"')
    )
    (path.parent / "data").mkdir()
    path.with_name("modes.csv").rename(path.parent / "data" / "new modes.csv")
    path.write_text(path.read_text(), encoding, newline="\r\n")
    study = mo.load_study(path)
    assert study.names == tuple(f"storey_{i}" for i in range(1, 6))
    assert study.problem.current.shapes.shape == (4, 5)
    np.testing.assert_allclose(study.problem.current.frequency_std, 0.002 * study.problem.current.frequencies)


def test_backslashes_keep_their_meaning_outside_paths(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        r'''a = "one\ntwo \"3\""  # "c:\x"''' + "\n" + r"""b = ["caf\u00e9.csv", 'x\n.csv', "x\n.csv"]"""
    )
    assert read_toml(path) == {"a": 'one\ntwo "3"', "b": ["café.csv", r"x\n.csv", r"x\n.csv"]}


def test_an_algorithm_can_be_named_once_it_is_registered(example, monkeypatch):
    class Mine(mo.NSGA2):
        pass

    monkeypatch.setattr(registry, "_registered", {})
    path = example("hydration", append="[optimiser]\nname = 'My search'\npop_size = 10")
    with pytest.raises(ValueError, match="there is no algorithm 'My search'"):
        mo.load_study(path)
    registry.register(Mine, "my-search")
    assert mo.load_study(path).names == ("b1", "b2", "eta")
