import base64
import zlib

import numpy as np
import pytest

from jaxopt_mo.report import figures
from jaxopt_mo.report.packing import SolutionStore, pack
from jaxopt_mo.report.page import render

MARKUP = '</script><img src=x onerror="window.hacked=1">{{ 7*7 }} & <b>'
COUNT, BEST = 50_000, 20_000


def unpack(packed, rows):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed)), np.uint8)
    return planes.reshape(-1, rows).T.copy().view("<f4")


def test_packing_keeps_float32_values_and_gaps():
    values = np.array([[1.5, np.nan, -0.0], [1e-20, np.inf, 3e12]])
    np.testing.assert_array_equal(unpack(pack(values), 2), values.astype(np.float32))


def test_the_store_keeps_each_field_within_its_tolerance():
    values = np.random.default_rng(0).normal(size=(700, 2, 3))
    store, field = SolutionStore(), figures.PerSolution(values, 1e-3)
    assert store.place(figures.PerSolution(values[:, 0, :1])) == {"at": 0, "size": 1}
    assert store.place(field) == store.place(field) == {"at": 1, "size": 6}
    packed = store.packed()
    first, second = packed["blocks"]
    rows = np.vstack([unpack(first, packed["blockRows"]), unpack(second, 700 - packed["blockRows"])])
    assert 1e-4 < np.abs(rows[:, 1:] - values.reshape(700, 6)).max() <= 1e-3


@pytest.fixture(scope="module")
def large_report(tmp_path_factory):
    """A front along which the damage moves from the first of 60 parts to the last."""
    t = np.linspace(0, 1, COUNT)
    stiffness = figures.PerSolution(
        1 - 0.4 * np.exp(-((np.linspace(0, 1, 60) - t[:, None]) ** 2) / 1e-3), 2e-4
    )
    names = [MARKUP, *(f"part_{i}" for i in range(2, 61))]
    nodes = np.column_stack([np.cos(np.arange(61)), np.sin(np.arange(61)), np.arange(61) / 10])
    alike = figures.PerSolution(np.column_stack([t, 1 - t]), 2e-3)
    content = [
        figures.Front([MARKUP, "second"], np.column_stack([t, (1 - t) ** 2])),
        figures.Table(
            [figures.Column(MARKUP, ["t"]), figures.Column("Value", figures.PerSolution(t[:, None]), 5, True)]
        ),
        figures.Wireframe(np.stack([nodes[:-1], nodes[1:]], 1), names, stiffness, nodes[:1], nodes[-1:]),
        figures.Bars(names, stiffness),
        figures.Lines(MARKUP, names, [figures.Series(MARKUP, stiffness, "picked")], MARKUP),
        figures.Matrix(MARKUP, ["1"], ["1", "2"], alike, [0], MARKUP, MARKUP),
        figures.Listing(MARKUP),
    ]
    path = tmp_path_factory.mktemp("report") / "report.html"
    sections = [figures.Section(MARKUP, MARKUP, content)]
    path.write_text(render(MARKUP, MARKUP, sections, warnings=[MARKUP], best=BEST), encoding="utf-8")
    return path


def test_a_front_of_50000_points_makes_a_file_that_can_be_mailed(large_report):
    assert large_report.stat().st_size < 2e6


def test_names_stay_text(open_report, large_report):
    page = open_report(large_report)
    assert page.title() == page.inner_text("h1") == page.inner_text("#finding") == MARKUP
    assert page.text_content(".Front option") == page.text_content(".Lines figcaption") == MARKUP
    assert page.locator("img, b").count() == 0
    assert page.evaluate("window.hacked") is None


def test_clicking_the_front_shows_that_solution(open_report, large_report):
    page = open_report(large_report)
    assert page.inner_text("[data-live]") == f"{BEST / (COUNT - 1):.5f}"
    plot = page.locator(".Front .plot")
    size = plot.bounding_box()
    plot.click(position={"x": size["width"] - 2, "y": size["height"] - 45})
    page.wait_for_selector(f"body[data-shown='{COUNT - 1}']")
    assert page.inner_text("[data-live]") == "1.00000"
    assert page.text_content(".Wireframe text.strong") == "part_60: -40.0 %"
    assert page.locator(".Matrix rect title").all_text_contents() == ["1.00", "0.00"]
    page.click("#picker button")
    page.wait_for_selector(f"body[data-shown='{BEST}']")
    assert page.text_content(".Wireframe text.strong").startswith("part_25:")


def test_the_structure_turns_when_dragged(open_report, large_report):
    page = open_report(large_report)
    drawing = page.locator(".Wireframe > svg")
    before = drawing.locator("path").first.get_attribute("d")
    drawing.hover()
    page.mouse.down()
    page.mouse.move(200, 300, steps=2)
    assert drawing.locator("path").first.get_attribute("d") != before


def test_a_printed_page_has_no_controls_and_fits_the_paper(open_report, large_report):
    page = open_report(large_report)
    page.set_viewport_size({"width": 680, "height": 1000})
    page.emulate_media(media="print")
    assert page.locator("button:visible, select:visible, input:visible").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
