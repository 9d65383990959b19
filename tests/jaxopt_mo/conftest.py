import shutil

import pytest
from click.testing import CliRunner

from jaxopt_mo import cli
from jaxopt_mo.studies import examples


@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed; on Debian: apt-get install chromium")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def open_report(chromium):
    """Opens a report offline. A script's error or a request for another file fails the test."""
    context, faults = chromium.new_context(offline=True), []
    context.set_default_timeout(120_000)

    def open_page(path):
        page, own = context.new_page(), (path.as_uri(), "data:")
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-shown]")
        return page

    yield open_page
    context.close()
    assert faults == []


@pytest.fixture
def example(tmp_path):
    """Writes a bundled study, with pieces of its text replaced, and returns its file."""

    def write(name, *replacements, append=""):
        path = examples.write(name, tmp_path / name)
        text = path.read_text("utf-8")
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        path.write_text(text + append, "utf-8")
        return path

    return write


@pytest.fixture
def command(monkeypatch):
    """Runs the command in this process, without the cache that it would turn on for all later tests."""
    monkeypatch.setattr(cli, "_use_compilation_cache", lambda config: None)
    return lambda *arguments: CliRunner().invoke(cli.main, list(map(str, arguments)), catch_exceptions=False)
