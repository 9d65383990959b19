"""What the manual shows but cannot run must at least exist: names, study keys, targets and benchmarks."""

import importlib.util
import re
import tomllib
from pathlib import Path
from types import ModuleType

import pytest

import jaxopt_mo as mo
from docs.tools.blocks import PAGES, ROOT, blocks
from jaxopt_mo.studies import examples
from jaxopt_mo.studies.loading import _schema_and_kind
from jaxopt_mo.studies.schema.reading import StudyError, validate

TEXT = "\n".join(page.read_text("utf-8") for page in PAGES)
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
NOT_RUN = [line for block in blocks(TEXT) if block.language == "console" for line in block.text.splitlines()]
STUDIES = [
    tomllib.loads(path.read_text("utf-8")) for path in Path(examples.__file__).parent.glob("*/study.toml")
]


def undocumented(module, entries):
    for name in module.__all__:
        if isinstance(value := getattr(module, name), ModuleType):
            yield from undocumented(value, entries) if value not in entries else ()
        elif value not in entries:
            yield name


def test_every_public_name_is_in_the_reference():
    entries = [eval(f"mo.{name}") for name in re.findall(r"^::: jaxopt_mo\.(\S+)", TEXT, re.MULTILINE)]
    modules = [entry for entry in entries if isinstance(entry, ModuleType)]
    entries += [getattr(module, name) for module in modules for name in module.__all__]
    assert list(undocumented(mo, entries)) == []


def test_every_name_in_the_prose_exists():
    for name in set(re.findall(r"(?<![\w./-])mo(?:\.\w+)+", TEXT)):
        eval(name)


def fits(excerpt, study, folder):
    """Whether a study is valid with the excerpt's tables laid over its own. Files only have to exist."""
    tables = study | {
        name: table if "kind" in table or name == "parameters" else study.get(name, {}) | table
        for name, table in excerpt.items()
    }
    path = folder / "study.toml"
    while True:
        try:
            return bool(validate(_schema_and_kind(path, tables)[0], tables, path))
        except StudyError as error:
            if not (missing := re.search(r"there is no file ([^\s;]+)", str(error))):
                return False
            Path(missing[1]).touch()


@pytest.mark.parametrize(
    "block",
    [block for block in blocks(TEXT) if block.language == "toml" and not block.title],
    ids=lambda block: " ".join(block.text.split()[:4]),
)
def test_an_excerpt_of_a_study_is_valid(block, tmp_path):
    excerpt = tomllib.loads(block.text)
    assert any(fits(excerpt, study, tmp_path) for study in [{}, *STUDIES])


def test_a_misspelt_excerpt_is_not(tmp_path):
    assert not any(fits({"allowances": {"drif": "4%"}}, study, tmp_path) for study in STUDIES)


def test_targets_benchmarks_and_extras_exist():
    makefile = (ROOT / "Makefile").read_text("utf-8")
    for target in set(re.findall(r"`make ([a-z-]+)", "`".join([TEXT, *NOT_RUN]))):
        assert f"\n{target}:" in makefile
    for module in set(re.findall(r"python -m ((?:benchmarks|docs|tests)[\w.]+\w)", TEXT)):
        assert importlib.util.find_spec(module), module
    assert set(re.findall(r'"\.\[(\w+)\]"', TEXT)) <= set(PROJECT["optional-dependencies"])
    assert "jaxopt-mo[" not in TEXT, "the project is not on PyPI"


def test_commands_that_the_pages_do_not_run_are_only_installations_and_benchmarks():
    allowed = ("make ", "pip install ", "pre-commit ", "python3 -m venv ", "source ", "python -m benchmarks")
    commands = [re.sub(r"^([A-Z_]+=\S* )+", "", line) for line in NOT_RUN]
    assert [command for command in commands if not command.startswith(allowed)] == []


def test_one_version():
    citation, changelog = ((ROOT / name).read_text("utf-8") for name in ("CITATION.cff", "CHANGELOG.md"))
    assert PROJECT["version"] == mo.__version__
    assert f"\nversion: {mo.__version__}\n" in citation
    assert re.findall(r"^## (\S+)", changelog, re.MULTILINE)[0] == mo.__version__
