"""From [measured] with `series = true` to one pair of states for each measurement."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from jaxopt_mo import files
from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.series import Moment, files_in_order, rows_in_order
from jaxopt_mo.problems.updating import MeasuredModes
from jaxopt_mo.problems.updating.data import States
from jaxopt_mo.studies.building.measured import as_states, identifications, with_uncertainty
from jaxopt_mo.studies.schema.common import MeasuredModesSection, RecordFile, files_of
from jaxopt_mo.studies.schema.limits import MAX_MEASUREMENTS, check_limit

_Sensors = files.Sensors | Sequence[str] | None


class Entry(NamedTuple):
    """One measurement with the reference state, or the reason why it cannot be used."""

    moment: Moment
    states: States | str


class SeriesReader:
    """Called like `read_states`, it gives the fullest measurement, and keeps all of them in `entries`."""

    entries: list[Entry]

    def __call__(self, section: MeasuredModesSection, sensors: _Sensors, *, drifting: bool = False) -> States:
        sources = _sources(section, sensors)
        check_limit(len(sources), MAX_MEASUREMENTS, "measurements", "divide the series")
        before = [] if section.reference is None else [identifications(section, section.reference, sensors)]

        def states(read: Callable[[], list[MeasuredModes]]) -> States | str:
            try:
                return as_states(read(), *before, drifting=drifting)
            except ValueError as error:
                return str(error)

        self.entries = [Entry(moment, states(read)) for moment, read in sources]
        usable = [entry.states for entry in self.entries if not isinstance(entry.states, str)]
        if not usable:
            raise ValueError(f"no measurement of the series can be used: {self.entries[0].states}")
        return max(usable, key=lambda pair: (pair[0].shapes is not None, pair[0].numbers.max(), len(pair[0])))


def _sources(
    section: MeasuredModesSection, sensors: _Sensors
) -> list[tuple[Moment, Callable[[], list[MeasuredModes]]]]:
    if isinstance(source := section.current, list):
        raise ValueError("with series = true, current is one folder, or one table with a column of dates")
    if isinstance(source, RecordFile) and not source.path.is_dir():
        raise ValueError("with series = true, record is a folder that holds one record for each measurement")
    if not source.path.is_dir():

        def measured(read: Callable[[], list[files.ModalData]]) -> list[MeasuredModes]:
            if not (repeats := read()):
                raise FileError(source.path, "there are no frequencies for this date")
            return [with_uncertainty(data, section) for data in repeats]

        rows = rows_in_order(source.path, sensors if section.use_shapes else (), **source.options)
        return [(moment, functools.partial(measured, read)) for moment, read in rows]
    references = [file.path for file in files_of(section.reference or [])]
    return [
        (moment, functools.partial(identifications, section, source.at(file), sensors))
        for moment, file in files_in_order(source.path, references)
    ]
