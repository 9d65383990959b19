"""The code on all other pages runs, each page in an empty folder."""

import pytest

from docs.tools.blocks import PAGES, ROOT, follow, has_code, shows

WITH_CODE = [page for page in PAGES if page.parent.name != "tutorials" and has_code(page)]


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page(page, follow_page):
    follow_page(page)


@pytest.mark.parametrize(
    "page",
    [
        "```sh\nfalse\ntrue\n```",
        "```python\nassert False\n```",
        '```sh\necho located\n```\n```text title="Output"\nno damage\n```',
    ],
)
def test_a_wrong_page_fails(page, workplace):
    with pytest.raises(AssertionError):
        follow(page, "page")


def test_output_may_differ_in_its_numbers_and_line_breaks_alone():
    assert shows("From 0.56 to\n0.63 m, in element 30.", "From 0.5 to 0.7 m, … 31.")
    assert not shows("From 0.56 to 0.63 m", "From 0.56 to 0.63 mm")
