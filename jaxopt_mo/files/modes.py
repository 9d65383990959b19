"""Reading measured modes from any source."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Unpack

from jaxopt_mo.files.arrays import ARRAY_SUFFIXES, open_variables
from jaxopt_mo.files.errors import refuse_options
from jaxopt_mo.files.modal_data import ModalData
from jaxopt_mo.files.mode_arrays import modes_from_arrays, variables_of
from jaxopt_mo.files.mode_tables import modes_from_table
from jaxopt_mo.files.mode_universal import modes_from_universal
from jaxopt_mo.files.sensors import Sensors, sensor_names
from jaxopt_mo.files.table import TableOptions
from jaxopt_mo.files.universal import UNIVERSAL_SUFFIXES


def read_modes(
    source: object,
    sensors: Sensors | Sequence[str] | None = None,
    *,
    frequencies: str | None = None,
    shapes: str | None = None,
    frequency_std: str | None = None,
    shape_std: str | None = None,
    unit: str | None = None,
    modes_in: Literal["rows", "columns"] | None = None,
    **options: Unpack[TableOptions],
) -> ModalData:
    """Read natural frequencies and, where the source has them, mode shapes and standard deviations.

    A table may have a mode in each row or in each column. Complex shapes are turned into the nearest real
    ones, with a `FileWarning` if they are far from real.

    Args:
        source: The path of a table, a Universal File (`.uff`, `.unv`), a `.mat` or an `.npz` file; a mapping
            of arrays; a result of pyOMA2; or a model of SDyPy.
        sensors: The sensors whose shapes are wanted, in that order, as names or from `read_sensors`. None
            takes all that the source has, and `()` reads frequencies only.
        frequencies: The column or variable that holds the frequencies, if its name is not a usual one.
        shapes: The variable that holds the shapes, likewise. A table names its shapes' columns after the
            sensors instead.
        frequency_std: The column or variable that holds the frequencies' standard deviations.
        shape_std: The variable that holds the shapes' standard deviations.
        unit: The unit of frequencies whose heading states none, such as "Hz", "rad/s", "s" for periods or
            "(rad/s)^2" for eigenvalues.
        modes_in: Whether the modes of a square array of shapes are its "rows" or its "columns".
        **options: `sheet`, `encoding` and `decimal`, as for `read_table`.

    Raises:
        FileError: If the source cannot be read without guessing, or lacks one of the sensors.

    Example:
        ```python
        import jaxopt_mo as mo
        from pathlib import Path

        rows = ["mode;frequency [rad/s];floor1;roof", "1;19,4;0,62;1", "2;51,2;1;-0,62"]
        Path("measured.csv").write_text("\\n".join(rows))
        modes = mo.files.read_modes("measured.csv")
        print(modes.frequencies.round(2), modes.sensors, modes.shapes)
        ```
    """
    if modes_in not in (None, "rows", "columns"):
        raise ValueError(f"modes_in must be 'rows' or 'columns', not {modes_in!r}")
    names = None if sensors is None else sensor_names(sensors)
    chosen = {
        "frequencies": frequencies,
        "shapes": shapes,
        "frequency_std": frequency_std,
        "shape_std": shape_std,
    }
    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() in ARRAY_SUFFIXES:
        refuse_options("arrays", **options)
        variables = open_variables(source) if isinstance(source, str | os.PathLike) else variables_of(source)
        return modes_from_arrays(variables, names, chosen, unit, modes_in)
    if Path(source).suffix.lower() in UNIVERSAL_SUFFIXES:
        refuse_options("a Universal File", unit=unit, modes_in=modes_in, **chosen, **options)
        return modes_from_universal(source, sensors if isinstance(sensors, Sensors) else names)
    refuse_options("a table", shapes=shapes, shape_std=shape_std, modes_in=modes_in)
    return modes_from_table(source, names, frequencies, frequency_std, unit, **options)
