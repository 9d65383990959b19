"""Makes the manual's pictures by following its pages: `python -m docs.tools.pictures [PAGE ...]`."""

import contextlib
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from docs.tools.blocks import PAGES, ROOT, follow, has_code

IMAGES = ROOT / "docs" / "images"

#: Pictures of the HTML pages that the tutorials write: the page, and a selector of the part to show.
SCREENSHOTS = {
    "report.png": ("beam-study/out/report.html", "header, section:first-of-type"),
    "stabilisation.png": ("tower/modes.html", "section:has(h2:text-matches('stabilisation', 'i'))"),
}


def pictures_of(page: Path) -> dict[str, Path]:
    """The pictures that a page's own code makes, each with the file that it comes from."""
    if page.parent == ROOT or not has_code(page):  # the README borrows its picture
        return {}
    names = re.findall(r"images/([\w-]+\.png)\)", page.read_text("utf-8"))
    return {name: Path(SCREENSHOTS[name][0] if name in SCREENSHOTS else name) for name in names}


def screenshot(html: Path, selector: str, picture: Path) -> None:
    """The part of a page that holds all the selected elements."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1000, "height": 800})
        page.goto(html.resolve().as_uri())
        boxes = [element.bounding_box() for element in page.locator(selector).all()]
        top, bottom = min(box["y"] for box in boxes), max(box["y"] + box["height"] for box in boxes)
        page.screenshot(
            path=picture, full_page=True, clip={"x": 0, "y": top, "width": 1000, "height": bottom - top}
        )


def collect(page: Path) -> None:
    """Copy a page's pictures from the working directory, in which it has been followed."""
    for name, source in pictures_of(page).items():
        if name in SCREENSHOTS:
            screenshot(source, SCREENSHOTS[name][1], IMAGES / name)
        else:
            shutil.copy(source, IMAGES / name)


def main(pages: list[Path]) -> None:
    os.environ["MPLBACKEND"] = "agg"
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for page in filter(pictures_of, pages):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            follow(page.read_text("utf-8"), str(page))
            collect(page)


if __name__ == "__main__":
    main([Path(page).resolve() for page in sys.argv[1:]] or PAGES)
