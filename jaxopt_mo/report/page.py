"""Sections of figures as one HTML page that needs no network."""

import base64
import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import jinja2
import numpy as np

from jaxopt_mo import __version__
from jaxopt_mo.report.figures import Column, Front, PerSolution, Rows, Section
from jaxopt_mo.report.packing import SolutionStore, pack


def render(
    title: str,
    finding: str,
    sections: Sequence[Section],
    *,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    best: int = 0,
) -> str:
    """The page, opening on solution `best`. Its text and tables can be read without JavaScript."""
    store = SolutionStore()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxopt_mo.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        kind=lambda figure: type(figure).__name__,
        plain=lambda figure: _plain(figure, store),
        cells=lambda column: _cells(column, store, best),
        base64=lambda octets: base64.b64encode(octets).decode(),
    )
    return environment.get_template("page.html").render(
        title=title,
        finding=finding,
        notes=notes,
        warnings=warnings,
        sections=sections,
        best=int(best),
        store=store,
        version=__version__,
        zip=zip,
    )


def _plain(value: object, store: SolutionStore) -> object:
    """A figure as JSON, where a missing number is null."""
    if isinstance(value, PerSolution):
        return store.place(value)
    if isinstance(value, Front):
        return {"labels": list(value.labels), "count": len(value.values), "packed": pack(value.values)}
    if isinstance(value, Rows):
        return {"count": len(value.values), "packed": pack(value.values)}
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name), store) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist(), store)
    if isinstance(value, list | tuple):
        return [_plain(item, store) for item in value]
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value


def _cells(column: Column, store: SolutionStore, best: int) -> list[dict[str, Any]]:
    """Each cell's text, and for one that follows the picked solution, its place and format."""
    source = column.values
    values = source.values[best] if isinstance(source, PerSolution) else source
    cells = [
        {"text": _text(value, column), "number": not isinstance(value, str), "live": None} for value in values
    ]
    if isinstance(source, PerSolution):
        for row, cell in enumerate(cells):
            cell["live"] = f"{store.place(source)['at'] + row} {column.digits} {int(column.fixed)}"
    return cells


def _text(value: str | float, column: Column) -> str:
    if isinstance(value, str | int | np.integer):
        return str(value)
    if not math.isfinite(value):
        return "–"
    return f"{value:z.{column.digits}f}" if column.fixed else f"{value:z.{column.digits}g}"
