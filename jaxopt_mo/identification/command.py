"""The subcommand `jaxopt-mo identify`. JAX loads only once it runs."""

import contextlib
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from jaxopt_mo.files.errors import FileWarning

if TYPE_CHECKING:
    from jaxopt_mo.identification.result import Identification

_OUTPUT = click.Path(dir_okay=False, path_type=Path)


def _listed(context: click.Context, option: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [item.strip() for item in text.split(",")]


def identify_command(
    engine: Callable[[], contextlib.AbstractContextManager[None]], say: Callable[[str], None]
) -> click.Command:
    """The subcommand, which works inside `engine` and prints its sentences with `say`."""

    @click.command()
    @click.argument("record", type=click.Path(path_type=Path))
    @click.option("--out", required=True, metavar="FILE", type=_OUTPUT, help="The CSV file for the modes.")
    @click.option(
        "--page",
        metavar="FILE",
        type=_OUTPUT,
        help="The HTML report. By default it is named like --out, with .html.",
    )
    @click.option(
        "--rate", type=float, metavar="HZ", help="The sampling rate, if the record has no column of times."
    )
    @click.option(
        "--range",
        "ranges",
        type=(float, float),
        multiple=True,
        metavar="LOW HIGH",
        help="Report only the modes between these frequencies in Hz. May be repeated.",
    )
    @click.option(
        "--channels",
        callback=_listed,
        metavar="A,B,...",
        help="The columns or variables to use, by name or by number from 1. By default all are used.",
    )
    @click.option(
        "--names",
        callback=_listed,
        metavar="A,B,...",
        help="A sensor name for each channel, in place of the record's headings.",
    )
    @click.option(
        "--time", metavar="NAME", help="The column or variable that holds the times, if it is not detected."
    )
    @click.option("--sheet", metavar="NAME", help="The sheet to read, if the record is an Excel workbook.")
    @click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The table's decimal mark, if a number such as 1,234 is ambiguous.",
    )
    @click.option("--encoding", metavar="NAME", help="A table's encoding, if it is not detected.")
    def identify(record: Path, out: Path, page: Path | None, **options: Any) -> None:
        """Find the modes in a record of ambient vibration.

        RECORD holds a time series for each sensor: a table (CSV, text or .xlsx), an .npy, .npz or .mat
        file, or a Universal File. The result is a table of modes, which a study can read as it is, and an
        HTML report with the singular values of the spectrum and the stabilisation diagram.
        """
        page = page or out.with_suffix(".html")
        with engine():
            _check_outputs(record, out, page)
            found = _identified(record, options | {"ranges": options["ranges"] or None}, say)
            for path, save in ((out, found.save), (page, found.save_page)):
                path.parent.mkdir(parents=True, exist_ok=True)
                save(path)
        say(found.finding)
        click.echo(_table(found), nl=False)
        for warning in found.warnings:
            say(f"Warning: {warning}")
        click.echo(f"\nModes: {out}\nReport: {page}")
        if not len(found):
            sys.exit(1)

    return identify


def _check_outputs(record: Path, out: Path, page: Path) -> None:
    if out.resolve() == page.resolve():
        raise ValueError(f"the table and the report would both be {out}; give --out a name that ends in .csv")
    for path in (out, page):
        if path.exists() and record.exists() and path.samefile(record):
            raise ValueError(f"{path} is the record and would be overwritten; choose another name")


def _identified(record: Path, options: dict[str, Any], say: Callable[[str], None]) -> "Identification":
    from jaxopt_mo.identification.analysis import identify

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FileWarning)
        try:
            return identify(record, **options)
        except (ValueError, TypeError) as error:
            for warning in caught:  # they may be why nothing is left to identify
                say(f"Warning: {warning.message}")
            raise ValueError(str(error)) from error


def _table(found: "Identification") -> str:
    columns = found.frequencies, found.frequency_std, 100 * found.damping, 100 * found.damping_std
    rows = [
        f"{mode:4d}  {hertz:14.6g} ± {std:<8.2g}  {damping:11.2f} ± {damping_std:.2f}\n"
        for mode, (hertz, std, damping, damping_std) in enumerate(zip(*columns, strict=True), 1)
    ]
    return "".join(
        [f"\nMode  Frequency (Hz){'':11}  Damping (%)\n", *rows, "\n" * bool(found.warnings)]
    ) * bool(rows)
