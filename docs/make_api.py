"""Write docs/api.md from the docstrings: `python docs/make_api.py`. A test keeps it current."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import jaxopt_mo as mo

PAGE = Path(__file__).with_name("api.md")


def signature(value: Any) -> str:
    """The call's parameters and their defaults, without annotations."""
    if isinstance(value, type) and issubclass(value, BaseException):
        return ""
    parameters = inspect.signature(value).parameters.values()
    shown = [
        p.replace(annotation=p.empty)
        for p in parameters
        if p.name not in ("self", "cls") and p.name[0] != "_"
    ]
    text = re.sub(r"<function ([\w.]+)[^>]*>", r"\1", str(inspect.Signature(shown)))
    return re.sub(r"<[\w.]+ object at \w+>", "...", text)


def prose(value: Any) -> str:
    """A docstring as Markdown: the entries under "Args:" and its like become a list."""

    def as_list(section: re.Match[str]) -> str:
        entries = re.sub(r"^ {4}(\w[\w, ]*): ", r"- `\1`: ", section[2], flags=re.MULTILINE)
        return f"{section[1]}\n\n" + re.sub(r"^ +", "  ", entries, flags=re.MULTILINE)

    text = inspect.cleandoc(value.__doc__ or "")
    return re.sub(r"^(Args:|Attributes:|Raises:)\n((?: {4}.*\n?)+)", as_list, text, flags=re.MULTILINE)


def members(cls: type, public: set[Any]) -> Iterator[str]:
    """Methods and properties, with those of bases that have no entry of their own."""
    owners = [
        c for c in cls.__mro__ if c is cls or (c.__module__.startswith("jaxopt_mo") and c not in public)
    ]
    names = dict.fromkeys(n for c in owners if c.__name__ != "Node" for n in vars(c) if n[0] != "_")
    for name in names:
        member = getattr(cls, name)
        if (isinstance(member, property) or callable(member)) and member.__doc__:
            call = "" if isinstance(member, property) else signature(member)
            yield f"- `.{name}{call}`: " + re.sub(r"\n(?=.)", "\n  ", prose(member))


def modules(module: ModuleType, title: str) -> Iterator[tuple[str, dict[str, Any]]]:
    values = {name: getattr(module, name) for name in sorted(module.__all__)}
    yield title, {name: value for name, value in values.items() if not isinstance(value, ModuleType)}
    for name, value in values.items():
        if isinstance(value, ModuleType):
            yield from modules(value, f"{title}.{name}")


def render() -> str:
    sections, seen = list(modules(mo, "mo")), {}
    public = {value for _, values in sections for value in values.values() if isinstance(value, type)}
    parts = ["# API", "Made from the docstrings by `python docs/make_api.py`. `mo` is `jaxopt_mo`."]
    parts.append(" · ".join(f"[{title}](#{title.replace('.', '')})" for title, _ in sections))
    for title, values in sections:
        parts.append(f"## {title}")
        for name, value in values.items():
            parts.append(f"### {title}.{name}")
            if seen.setdefault(id(value), f"{title}.{name}") != f"{title}.{name}":
                parts.append(f"The same as `{seen[id(value)]}`.")
                continue
            parts += [f"```text\n{name}{signature(value)}\n```", prose(value)]
            parts += ["\n".join(members(value, public))] if isinstance(value, type) else []
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), "utf-8")
