"""From [measured] to `MeasuredModes`, and the check that they can belong to the model."""

import math
from collections.abc import Sequence

import numpy as np

from jaxopt_mo import files
from jaxopt_mo.files.errors import warn
from jaxopt_mo.problems.updating import MeasuredModes, averaged
from jaxopt_mo.problems.wording import number
from jaxopt_mo.studies.building.recorded import numbered_like, recorded_modes
from jaxopt_mo.studies.schema.common import MeasuredModesSection, RecordFile, Source, State, files_of

_REFUSED_RATIO = 10.0
_DOUBTFUL_RATIO = 2.0
_UNIT_SLIPS = {
    2 * math.pi: "frequencies in rad/s (head the column 'frequency [rad/s]')",
    1e3**0.5: "kN for N, or tonnes for kg",
    60.0: "frequencies in cycles a minute",
    1e3: "MPa for Pa, mm for m, or kHz for Hz",
    1e9**0.5: "GPa for Pa",
}


def read_states(
    section: MeasuredModesSection, sensors: files.Sensors | Sequence[str] | None, *, drifting: bool = False
) -> tuple[MeasuredModes, MeasuredModes | None]:
    """The current state and the reference state, if there is one, with shapes in the order of `sensors`.

    Repeats are averaged; see `averaged` for `drifting`.
    """
    states = [state for state in (section.current, section.reference) if state is not None]
    current, reference = as_states(*(identifications(section, s, sensors) for s in states), drifting=drifting)
    if section.shape_std is not None and section.use_shapes and current.shapes is None:
        warn(files_of(section.current)[0].path, "the file holds no mode shapes, so shape_std is not used")
    return current, reference


def identifications(
    section: MeasuredModesSection,
    state: State,
    sensors: files.Sensors | Sequence[str] | None,
) -> list[MeasuredModes]:
    """Every identification in the files of one state."""

    def read(source: Source) -> list[files.ModalData]:
        if source.path.is_dir():
            raise ValueError(f"{source.file} is a folder; to diagnose each file in it, set series = true")
        repeats = modes_in(source, sensors if section.use_shapes else ())
        for key in ("frequency_std", "shape_std"):
            if getattr(section, key) is not None and getattr(repeats[0], key) is not None:
                warn(
                    source.path,
                    f"the file states its own uncertainty, so {key} in [measured] is not used for it",
                )
        return repeats

    paths = [source.path for source in files_of(state)]
    if twice := [path for path in paths if paths.count(path) > 1]:
        raise ValueError(f"{twice[0].name} is listed twice, but is only one identification")
    found = [(source, data) for source in files_of(state) for data in read(source)]
    # The numbers in a table of modes are the user's. Those of a record are only a count.
    model = max(found, key=lambda pair: (not isinstance(pair[0], RecordFile), len(pair[1].frequencies)))[1]
    numbered = [
        numbered_like(model, data, source.path)
        if isinstance(source, RecordFile) and data is not model
        else data
        for source, data in found
    ]
    return [with_uncertainty(data, section) for data in numbered]


def modes_in(source: Source, sensors: files.Sensors | Sequence[str] | None) -> list[files.ModalData]:
    """Every identification in a file of modes, or the one of a record."""
    if isinstance(source, RecordFile):
        return [recorded_modes(source, sensors)]
    return files.read_repeats(source.path, sensors, **source.options)


def as_states(*repeats: list[MeasuredModes], drifting: bool) -> tuple[MeasuredModes, MeasuredModes | None]:
    """The means of the current state's identifications and, if they are given, of the reference state's."""
    current, *others = averaged(*repeats, drifting=drifting)
    reference = others[0] if others else None
    if reference is not None:
        now, then = current.frequencies, reference.frequencies
        # The states need not hold the same modes, but their ranges should come near each other.
        if max(now.min() / then.max(), then.min() / now.max(), _same_modes_ratio(current, reference)) > 4:
            raise ValueError(
                f"the current frequencies begin at {number(now.min())} Hz and those of the reference at "
                f"{number(then.min())} Hz; check that both files use the same unit"
            )
    return current, reference


def with_uncertainty(data: files.ModalData, section: MeasuredModesSection) -> MeasuredModes:
    """One identification, with the section's uncertainty wherever it has none of its own."""
    given = section.frequency_std
    std = float(given.rstrip("%")) / 100 * data.frequencies if isinstance(given, str) else given
    return MeasuredModes(
        data.frequencies,
        data.shapes,
        numbers=data.numbers,
        frequency_std=std if data.frequency_std is None else data.frequency_std,
        shape_std=section.shape_std if data.shape_std is None else data.shape_std,
    )


def check_units(modelled: np.ndarray, measured: np.ndarray) -> list[str]:
    """Warnings if the paired frequencies differ by a large factor; an error if by orders of magnitude."""
    ratio = float(np.exp(np.median(np.log(modelled / measured))))
    factor = max(ratio, 1 / ratio)
    if factor < _DOUBTFUL_RATIO:
        return []
    slip = min(_UNIT_SLIPS, key=lambda known: abs(math.log(factor / known)))
    likely = f" That factor suggests {_UNIT_SLIPS[slip]}." if abs(math.log(factor / slip)) < 0.4 else ""
    text = (
        f"model's frequencies are about {number(factor, 2)} times too {'high' if ratio > 1 else 'low'} "
        f"({number(modelled[0])} Hz against a measured {number(measured[0])} Hz). Check the units: "
        f"a study uses m, kg, N, Pa and Hz.{likely}"
    )
    if factor >= _REFUSED_RATIO:
        raise ValueError(f"the {text}")
    return [f"The {text}"]


def _same_modes_ratio(current: MeasuredModes, reference: MeasuredModes) -> float:
    if len(current) != len(reference):
        return 1.0
    return float(
        np.exp(abs(np.median(np.log(np.sort(current.frequencies) / np.sort(reference.frequencies)))))
    )
