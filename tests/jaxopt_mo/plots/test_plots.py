import io
import types

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from jaxopt_mo import plots

POINTS = np.array([[3.0, 1], [1, 3], [2, 2], [3, 3], [np.nan, 0]])
TEXT = r"_cost $\frac{ in $ & <b>"
pytestmark = pytest.mark.filterwarnings("error")


def axes(projection=None):
    return Figure(figsize=(3, 2)).add_subplot(projection=projection)


def test_steps_bound_the_dominated_region_whichever_the_direction():
    dots, steps = plots.front(POINTS, ax=axes()).lines
    assert len(dots.get_xydata()) == 4 and steps.get_drawstyle() == "steps-post"
    assert steps.get_xydata().tolist() == [[1, 3], [2, 2], [3, 1]]
    result = types.SimpleNamespace(f=POINTS[:3], maximize=np.array([True, True]))
    assert plots.front(result, ax=axes()).lines[1].get_xydata().tolist() == [[3, 1], [2, 2], [1, 3]]


def test_attainment_draws_each_level():
    best, worst = plots.attainment([[[1, 3]], [[2, 2]]], levels=[0, 1], ax=axes()).lines
    assert best.get_xydata()[1:-1].tolist() == [[1, 3], [2, 2]]
    assert worst.get_xydata()[1:-1].tolist() == [[2, 3]]


def test_attainment_reads_the_direction_of_results_from_a_generator():
    results = (types.SimpleNamespace(f=[point], maximize=[True, True]) for point in ([1, 3], [2, 2]))
    (worst,) = plots.attainment(results, levels=[1], ax=axes()).lines
    assert worst.get_xydata()[1:-1].tolist() == [[1, 2]]


def test_convergence_holds_a_runs_last_value_and_looks_at_no_later_one():
    evals, values = [[10, 20, 30], [10, 25, 25], [10, 20, 30]], [[9, 5, 1], [8, 2, 2], [7, 6, 4]]
    ax = plots.convergence((evals, values), band=(0, 1), ax=axes())
    assert ax.lines[0].get_xydata().tolist() == [[10, 8], [20, 6], [25, 5], [30, 2]]
    assert {(30, 1), (30, 4)} <= set(map(tuple, ax.collections[0].get_paths()[0].vertices))


def test_parallel_coordinates_scale_each_column():
    ax = plots.parallel_coordinates([[0, 1e12, 7], [2, 3e12, 7], [1, 1e12, 7]], color=[5, 6, 9], ax=axes())
    assert ax.figure.axes[1].get_ylim() == (5, 9)
    assert ax.collections[0].get_segments()[2].tolist() == [[0, 0.5], [1, 0], [2, 0.5]]


def test_scores_are_stacked_and_undrawn_values_are_counted():
    ax = plots.winning_scores({100: {"a": 0.25, "b": 0.75}, 200: {"b": 1}}, ax=axes())
    assert [(bar.get_y(), bar.get_height()) for bar in ax.patches] == [
        (0, 0.25),
        (0, 0),
        (0.25, 0.75),
        (0, 1),
    ]
    assert plots.boxes({"a": [1, np.inf]}, ax=axes()).get_xticklabels()[0].get_text() == "a\n(1 not finite)"


@pytest.mark.parametrize(
    ("draw", "count"),
    [
        (lambda: plots.front({TEXT: POINTS}, labels=[TEXT] * 2, ax=axes()), 3),
        (lambda: plots.front({TEXT: np.eye(3)}, labels=[TEXT] * 3, ax=axes("3d")), 4),
        (lambda: plots.attainment({TEXT: [np.eye(3)]}, ax=axes("3d")), 1),
        (lambda: plots.samples(POINTS, color=range(5), color_label=TEXT, labels=[TEXT] * 2, ax=axes()), 3),
        (lambda: plots.parallel_coordinates(POINTS, labels=[TEXT] * 2, ax=axes()), 2),
        (lambda: plots.convergence({TEXT: ([1, 2], [[np.inf, 1], [2, 1]])}, label=TEXT, ax=axes()), 2),
        (lambda: plots.boxes({TEXT: [1, 2]}, label=TEXT, ax=axes()), 2),
        (lambda: plots.winning_scores({TEXT: {TEXT: 1}}, ax=axes()), 2),
    ],
)
def test_a_users_text_is_shown_as_written(draw, count):
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        draw().figure.savefig(svg, format="svg")
    assert svg.getvalue().count(r"_cost $\frac{ in $ &amp; &lt;b&gt;") == count


def test_a_result_without_points_draws_empty_axes():
    for plot in (plots.front, plots.samples, plots.parallel_coordinates):
        ax = axes()
        assert plot(np.zeros((0, 2)), ax=ax) is ax
        ax.figure.draw_without_rendering()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.front(np.eye(4)), "use parallel_coordinates"),
        (lambda: plots.front(np.eye(3), ax=axes()), "with projection='3d'"),
        (lambda: plots.front(POINTS, labels="ab"), "expected 2 labels"),
        (lambda: plots.samples(POINTS, variables=[2]), "indices below 2"),
        (lambda: plots.samples(POINTS, color=[1]), "each of 5 points"),
    ],
)
def test_bad_input_names_its_cause(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()
