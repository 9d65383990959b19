"""The files that every run and sweep leaves: result.json and report.html."""

import hashlib
import importlib.metadata
import json
import math
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import tomli_w

from jaxopt_mo import __version__
from jaxopt_mo.files.writing import write_text
from jaxopt_mo.report.figures import Column, Listing, Section, Table
from jaxopt_mo.report.page import render
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.schema.reading import StudyError

RESULT_FORMAT = 1
SUMMARY_FILES = ("result.json", "report.html")


def protect_inputs(out: Path, names: Iterable[str], inputs: Mapping[str, Path]) -> None:
    """Refuse a folder in which an output would replace an input, under any name or link."""
    for target in (out / name for name in names):
        if target.is_dir():
            raise StudyError(f"{target} is a folder, where a result should go; choose another --out")
        if target.exists() and any(target.samefile(path) for path in inputs.values() if path.exists()):
            raise StudyError(
                f"{target} is an input of this study and would be overwritten; choose another --out"
            )


def checksums(inputs: Mapping[str, Path]) -> dict[str, str]:
    """The SHA-256 of each input file."""
    sums = {}
    for name, path in inputs.items():
        if path.is_file():
            with path.open("rb") as file:
                sums[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return sums


def write_summary(
    out: Path, title: str, findings: Findings, settings: dict[str, Any], sums: dict[str, str], best: int = 0
) -> dict[str, Any]:
    """Write result.json and report.html, and return the content of the first."""
    summary = _json_object(
        {
            "format": RESULT_FORMAT,
            "title": title,
            "finding": findings.finding,
            "notes": findings.notes,
            "warnings": list(dict.fromkeys(findings.warnings)),
            **findings.data,
            "settings": settings,
            "inputs": sums,
            "versions": _versions(),
        }
    )
    write_text(out / "result.json", json.dumps(summary, indent=2, allow_nan=False) + "\n")
    sections = [*findings.sections, _settings_section(summary)]
    page = render(
        title, findings.finding, sections, notes=findings.notes, warnings=summary["warnings"], best=best
    )
    write_text(out / "report.html", page)
    return summary


def _versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in ("jax", "jaxlib", "numpy", "scipy")}
    return {
        "jaxopt-mo": __version__,
        "python": platform.python_version(),
        **libraries,
        "backend": jax.default_backend(),
    }


def _settings_section(summary: dict[str, Any]) -> Section:
    versions = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    sums = summary["inputs"]
    return Section(
        "Settings",
        f"Saved beside the same input files, this text repeats the run. Versions: {versions}.",
        [
            Listing(_toml(summary["settings"])),
            Table(
                [
                    Column("Input", list(sums)),
                    Column("SHA-256, first digits", [s[:16] for s in sums.values()]),
                ]
            ),
        ],
    )


def _toml(settings: dict[str, Any]) -> str:
    """With each list on one line. A line break inside a string is escaped, so these are all layout."""
    text = tomli_w.dumps(settings)
    return re.sub(r",\n +", ", ", re.sub(r"(?<=\[)\n +|,\n *(?=\])", "", text))


def _json_object(table: Mapping[str, object]) -> dict[str, Any]:
    return {str(key): _jsonable(item) for key, item in table.items()}


def _jsonable(value: object) -> object:
    if isinstance(value, Mapping):
        return _json_object(value)
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        return _jsonable(value.tolist())
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [_jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
