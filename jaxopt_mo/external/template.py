"""Filling `{{name}}` in a solver's input. Everything else stays as it is, byte for byte."""

import re
from collections.abc import Mapping
from typing import Any

_PLACEHOLDER = re.compile(r"\{\{[ \t]*([^\W\d][\w.\- ]*?)[ \t]*(?::([^{}\n]*?))?[ \t]*\}\}")


def placeholders(text: str) -> set[str]:
    """The names that a text asks for."""
    return {match[1] for match in _PLACEHOLDER.finditer(text)}


def fill(text: str, values: Mapping[str, Any]) -> str:
    """Replace `{{name}}` by a value with all its digits, and `{{name:spec}}` by `format(value, spec)`."""

    def written(match: re.Match[str]) -> str:
        value, spec = values[match[1]], match[2] or ""
        try:
            return format(round(value) if spec.endswith("d") else value, spec)
        except (ValueError, TypeError):
            raise ValueError(f"{match[0]} has no valid format; try one such as .6e, 12.4f or d") from None

    return _PLACEHOLDER.sub(written, text)
