"""Runs a page of the manual as a reader would follow it, in the working directory.

| Block | What is done with it |
| --- | --- |
| `python`, `sh` | It runs. The Python blocks of a page share their variables. |
| Any with `title="NAME"` | It is written to the file NAME. |
| `text` with `title="Output"` | The block before must have printed it, numbers aside. `…` skips some text. |
"""

import contextlib
import dataclasses
import io
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]

_FENCED = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")


@dataclasses.dataclass(frozen=True)
class Block:
    language: str
    title: str | None
    text: str
    line: int

    @property
    def runs(self) -> bool:
        is_included = self.text.startswith("--8<--")  # a script of examples/, which has a test of its own
        return self.language in ("python", "sh") and not self.title and not is_included


def blocks(text: str) -> list[Block]:
    return [Block(*found.groups(), text.count("\n", 0, found.start(3))) for found in _FENCED.finditer(text)]


def has_code(page: Path) -> bool:
    return any(block.runs for block in blocks(page.read_text("utf-8")))


def follow(text: str, source: str) -> None:
    variables, printed = {"__name__": "__main__"}, ""
    for block in blocks(text):
        if block.title == "Output":
            assert shows(printed, block.text), f"{source}, line {block.line}, does not match:\n{printed}"
        elif block.title:
            Path(block.title).write_text(block.text, "utf-8")
        elif block.runs:
            printed = _shell(block) if block.language == "sh" else _python(block, source, variables)
            print(printed, end="")


def shows(printed: str, expected: str) -> bool:
    """Whether the printed text holds the expected one. Numbers differ between processors."""

    def outline(text: str) -> str:
        return "".join(_NUMBER.sub("#", text).split())

    return bool(
        re.search(".*".join(re.escape(part) for part in outline(expected).split("…")), outline(printed))
    )


def _shell(block: Block) -> str:
    done = subprocess.run(["bash", "-euo", "pipefail", "-c", block.text], stdout=subprocess.PIPE, text=True)
    assert done.returncode == 0, f"{block.text}\n{done.stdout}"
    return done.stdout


def _python(block: Block, source: str, variables: dict[str, str]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile("\n" * block.line + block.text, source, "exec"), variables)
    return printed.getvalue()
