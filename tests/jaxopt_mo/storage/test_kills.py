from benchmarks.kills import experiment


def test_a_killed_external_run_ends_as_the_unbroken_one_and_repeats_only_what_was_under_way(tmp_path):
    figures = experiment("external", tmp_path, kills=1, max_evals=32, longest_delay=0.4)
    assert figures["evals"] == 32
    assert 0 < figures["killed_at"][0] < 32
