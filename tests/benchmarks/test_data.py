import pytest

from benchmarks import data


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXOPT_MO_DATA", str(tmp_path))
    (tmp_path / "data/hammer").mkdir(parents=True)
    (tmp_path / "data/hammer/impact.mat").touch()
    return tmp_path


def test_a_skipped_benchmark_says_what_to_get_from_where_and_where_to_put_it(folder, capsys):
    assert data.available("data/hammer/impact.mat") and not data.available("data/fe")
    told = capsys.readouterr().out
    for piece in (
        "inboard.bdf",
        "github.com/twmacro/pyyeti",
        str(folder / "data/fe/nastran"),
        "JAXOPT_MO_DATA",
    ):
        assert piece in told
    assert "hammer" not in told


def test_a_test_is_skipped_only_for_the_data_that_it_lacks(folder, shared):
    assert shared / "data/hammer/impact.mat" == folder / "data/hammer/impact.mat"
    with pytest.raises(pytest.skip.Exception, match="nothing to download"):
        shared / "faults"
    with pytest.raises(pytest.skip.Exception, match="no plain download"):
        shared.glob("cases/*/study.toml")


def test_the_manual_names_every_folder_file_and_source():
    page = (data.CHECKOUT / "docs/results/data.md").read_text("utf-8")
    for folder, (files, repositories, _) in data.DATA_SETS.items():
        (row,) = (line for line in page.splitlines() if line.startswith(f"| `{folder}` "))
        assert [name for name in (*files.split(), *repositories) if name not in row] == []
