import jax
import numpy as np
import pytest

from jaxopt_mo.kernels import crowding_distance, knee_point, pareto_rank, survival_order, tournament


def crowding_by_definition(f, rank):
    distance = np.zeros(len(f))
    for front in np.unique(rank):
        members = np.flatnonzero(rank == front)
        for column in f.T:
            rows = members[np.argsort(column[members], kind="stable")]
            span = np.ptp(column[rows])
            if span > 0 or len(rows) == 1:
                distance[rows[1:-1]] += (column[rows[2:]] - column[rows[:-2]]) / span
                distance[rows[[0, -1]]] = np.inf
    return distance


def test_crowding_equals_the_definition(path, x64):
    rng = np.random.default_rng(0)
    random = rng.random((80, 3))
    for f in (random, random * [1e-6, 1, 1e6], random * [0, 1, 1], rng.integers(0, 5, (80, 3)).astype(float)):
        rank = rng.integers(0, 20, 80)
        np.testing.assert_allclose(crowding_distance(f, rank), crowding_by_definition(f, rank), rtol=1e-12)


def test_crowding_leaves_out_failed_rows_and_survives_huge_values():
    f = np.array([[-3e38, 4], [np.nan, 0], [0, 1], [3e38, 0], [np.inf, 2]], np.float32)
    assert crowding_distance(f).tolist() == [np.inf, 0, 2, np.inf, 0]
    assert crowding_distance(np.zeros((0, 2))).shape == (0,)


@pytest.mark.parametrize("m", [2, 3])
def test_survivors_go_by_rank_then_room_and_copies_last(path, x64, m):
    distinct = np.random.default_rng(m).random((70, m))
    rank = np.asarray(pareto_rank(distinct))
    room = np.r_[crowding_by_definition(distinct, rank), np.full(20, -1)]
    rank = np.r_[rank, rank[:20]]
    expected = np.lexsort([-room, rank])[:45]
    order, ranks = survival_order(np.vstack([distinct, distinct[:20]]), keep=45)
    assert len(set(order.tolist())) == 45
    np.testing.assert_array_equal(ranks, rank[order])
    np.testing.assert_array_equal(ranks, rank[expected])
    np.testing.assert_allclose(room[order], room[expected], rtol=1e-6)


def test_tournament_wins_follow_the_closed_form():
    wins = np.bincount(tournament(jax.random.key(0), 5, (100_000,)), minlength=5) / 100_000
    np.testing.assert_allclose(wins, np.array([9, 7, 5, 3, 1]) / 25, atol=0.005)


def test_knee():
    t = np.linspace(0, 1, 101)
    assert knee_point(np.c_[t, (1 - t) ** 2] * [1e-6, 1e6]) == 50  # where the slope is that of the chord
    assert knee_point(np.c_[t, 1 - t**2]) == 71  # nearest the ideal: t = sqrt(1/2)
    assert knee_point(np.array([[np.nan, 0], [2, 3]])) == 1
