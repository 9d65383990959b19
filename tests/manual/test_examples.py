"""The scripts of examples/ and the examples in the docstrings run."""

import inspect
import runpy
import sys
from types import ModuleType

import pytest

import jaxopt_mo as mo
from docs.tools.blocks import ROOT, blocks, follow


def public_values(owner):
    for name in owner.__all__ if isinstance(owner, ModuleType) else vars(owner):
        if not name.startswith("_"):
            yield (value := getattr(owner, name))
            if isinstance(owner, ModuleType) and isinstance(value, ModuleType | type):
                yield from public_values(value)


def example_of(value):
    """The docstring's blocks, freed of their section's indentation."""
    return (inspect.cleandoc(value.__doc__ or "")).replace("\n    ", "\n")


WITH_EXAMPLE = {
    example_of(value): value for value in public_values(mo) if "```python" in (value.__doc__ or "")
}


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.stem)
def test_script(script, workplace, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize("text", WITH_EXAMPLE, ids=lambda text: WITH_EXAMPLE[text].__name__)
def test_docstring(text, workplace, capsys):
    assert any(block.runs for block in blocks(text))
    follow(text, WITH_EXAMPLE[text].__name__)
    assert capsys.readouterr().out


def test_the_main_names_have_an_example():
    main = mo.Problem, mo.minimize, mo.run, mo.sweep, mo.NSGA2, mo.MOGPS, mo.BlackBox, mo.identify
    assert [value.__name__ for value in main if value not in WITH_EXAMPLE.values()] == []
