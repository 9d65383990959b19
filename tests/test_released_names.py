"""A program written against a release keeps working: its names stay, and so do their parameters, in order.

`python -m tests.test_released_names` records the present names under the package's version.
"""

import inspect
from pathlib import Path
from types import ModuleType

import pytest

import jaxopt_mo as mo

RELEASES = Path(__file__).with_name("released_names")


def calls(owner, title):
    """Each public name with its parameters. Keyword-only ones start with *, and required ones end with !."""
    for name in owner.__all__ if isinstance(owner, ModuleType) else dir(owner):
        value = None if name.startswith("_") else getattr(owner, name)
        if isinstance(value, ModuleType | type) and isinstance(owner, ModuleType):
            yield from calls(value, f"{title}.{name}")
        if isinstance(value, property) or (isinstance(value, type) and issubclass(value, BaseException)):
            yield f"{title}.{name}", []
        elif callable(value) and getattr(value, "__module__", "").startswith("jaxopt_mo"):
            parameters = [p for p in inspect.signature(value).parameters.values() if p.name[0] != "_"]
            yield (
                f"{title}.{name}",
                [
                    "*" * (p.kind > p.POSITIONAL_OR_KEYWORD) + p.name + "!" * (p.default is p.empty)
                    for p in parameters
                ],
            )


@pytest.mark.parametrize("release", sorted(RELEASES.glob("*.txt")), ids=lambda path: path.stem)
def test_released_calls_still_work(release):
    present = dict(calls(mo, "mo"))
    for name, *before in map(str.split, release.read_text().splitlines()):
        now = [p.rstrip("!") for p in present[name]]
        positional = [p.rstrip("!") for p in before if p[0] != "*"]
        assert now[: len(positional)] == positional, name
        assert {p.strip("*!") for p in before} <= {p.strip("*") for p in now}, name
        assert {p for p in present[name] if p[-1] == "!"} <= set(before), name


if __name__ == "__main__":
    RELEASES.mkdir(exist_ok=True)
    lines = [" ".join([name, *parameters]) + "\n" for name, parameters in sorted(calls(mo, "mo"))]
    (RELEASES / f"{mo.__version__}.txt").write_text("".join(lines))
