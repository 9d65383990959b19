import jaxopt_mo as mo
from jaxopt_mo.studies.sweep import run_sweep


def test_a_sweep_ranks_its_methods_and_runs_nothing_twice(tmp_path, monkeypatch):
    path = tmp_path / "sweep.toml"
    path.write_text(
        """problems = [{ name = "zdt1", n_var = 6 }]
        algorithms = [{ name = "nsga2", pop_size = 20 }]
        max_evals = 600
        seeds = 6
        grid = { mutation_prob = [0.2, 0.0], crossover_prob = [0.0] }"""
    )
    summary = run_sweep(path, tmp_path / "out")
    assert (summary["runs"], summary["evals"]) == (12, 7200)
    assert summary["best"]["zdt1"]["method"] == "NSGA2, mutation_prob=0.2"
    assert "beats 1 of 1" in summary["notes"][0]
    table, waiting = (tmp_path / "out" / "runs.csv").read_text(), []
    monkeypatch.setitem(mo.sweep.__globals__, "execute", lambda jobs, *_, **__: waiting.extend(jobs))
    run_sweep(path, tmp_path / "out")
    assert waiting == []
    assert (tmp_path / "out" / "runs.csv").read_text() == table
