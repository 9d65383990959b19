"""The units that head engineers' columns, and the factors between them.

A general units library takes rad/s for Hz and "MM" for megamolar, so the few units needed are listed here.
"""

import collections
import functools
import math
import re
import unicodedata
from typing import NamedTuple

_POUND, _INCH, _GRAVITY = 0.45359237, 0.0254, 9.80665
_POUND_FORCE = _POUND * _GRAVITY

# SI symbol: (its dimension, the size of each unit in it). Where only letter case tells two units apart and
# a heading matches neither exactly, it is unknown, unless `_USUAL` names the one that people mean.
_FAMILIES: dict[str, tuple[dict[str, int], dict[str, float]]] = {
    "m": (
        {"m": 1},
        {"m metre metres meter meters": 1, "km": 1e3, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}
        | {"nm": 1e-9, "in inch inches": _INCH, "ft feet": 12 * _INCH},
    ),
    "kg": ({"kg": 1}, {"kg": 1, "g": 1e-3, "mg": 1e-6, "t Mg tonne tonnes": 1e3, "lb lbm lbs": _POUND}),
    "s": (
        {"s": 1},
        {"s sec secs second seconds": 1, "ms msec": 1e-3, "us": 1e-6, "min minute minutes": 60}
        | {"h hr hrs hour hours": 3600, "d day days": 86400},
    ),
    "Hz": (
        {"cycle": 1, "s": -1},
        {"Hz hertz cps": 1, "kHz": 1e3, "MHz": 1e6, "mHz": 1e-3, "rpm cpm": 1 / 60},
    ),
    "cycle": ({"cycle": 1}, {"cycle cycles cyc": 1}),
    "rad": ({"rad": 1}, {"rad radian radians": 1, "mrad": 1e-3, "deg degree degrees °": math.pi / 180}),
    "N": (
        {"kg": 1, "m": 1, "s": -2},
        {"N": 1, "mN": 1e-3, "kN": 1e3, "MN": 1e6, "lbf": _POUND_FORCE, "kip kips": 1e3 * _POUND_FORCE},
    ),
    "Pa": (
        {"kg": 1, "m": -1, "s": -2},
        {"Pa": 1, "mPa": 1e-3, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "bar": 1e5}
        | {"psi": _POUND_FORCE / _INCH**2, "ksi": 1e3 * _POUND_FORCE / _INCH**2},
    ),
    "J": ({"kg": 1, "m": 2, "s": -2}, {"J": 1, "mJ": 1e-3, "kJ": 1e3, "MJ": 1e6, "cal": 4.184}),
    "Nm": ({"kg": 1, "m": 2, "s": -2}, {"Nm": 1, "kNm": 1e3, "Nmm": 1e-3}),
    "W": ({"kg": 1, "m": 2, "s": -3}, {"W": 1, "uW": 1e-6, "mW": 1e-3, "kW": 1e3, "MW": 1e6}),
    "V": ({"V": 1}, {"V": 1, "mV": 1e-3}),
    "1": ({}, {"1": 1, "%": 0.01}),
}
_USUAL = {"mpa": "MPa"}
_SYMBOLS = {
    symbol: (size, si)
    for si, (_, sizes) in _FAMILIES.items()
    for symbols, size in sizes.items()
    for symbol in symbols.split()
}
_FOLDS = collections.Counter(symbol.casefold() for symbol in _SYMBOLS)
_BY_FOLD = {symbol.casefold(): symbol for symbol in _SYMBOLS if _FOLDS[symbol.casefold()] == 1} | _USUAL
_TERM = re.compile(r"([/*]?)([A-Za-z°%]+|1)\^?(-[1-4]|[2-4])?")


class Unit(NamedTuple):
    """A unit's size in SI, the powers of its base units, and the SI unit's name."""

    size: float
    powers: dict[str, int]
    si: str


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """The unit that text such as "mm", "RAD/S", "N/mm²" or "kg m^-3" names, or None if it is unknown."""
    text = unicodedata.normalize("NFKC", text).strip().replace("μ", "u").replace("−", "-").replace("**", "^")
    if grouped := re.fullmatch(r"\((.+)\)\^?2", text):
        inner = parse_unit(grouped[1])
        return inner and Unit(inner.size**2, {b: 2 * p for b, p in inner.powers.items()}, f"({inner.si})^2")
    text = re.sub(r"\s*/\s*|\s+per\s+", "/", text, flags=re.IGNORECASE)
    text = re.sub(r"[\s·⋅*]+", "*", text)
    terms = list(_TERM.finditer(text))
    if not terms or "".join(term[0] for term in terms) != text or not all(term[1] for term in terms[1:]):
        return None
    size, powers, si = 1.0, collections.Counter[str](), ""
    for joint, symbol, written in (term.groups() for term in terms):
        symbol = symbol if symbol in _SYMBOLS else _BY_FOLD.get(symbol.casefold(), "")
        if not symbol:
            return None
        power = int(written or 1) * (-1 if joint == "/" else 1)
        own_size, own_si = _SYMBOLS[symbol]
        size *= own_size**power
        powers.update({base: own * power for base, own in _FAMILIES[own_si][0].items()})
        si += joint + own_si + (f"^{written}" if written else "")
    return Unit(size, {base: power for base, power in powers.items() if power}, si)


def factor(given: str, wanted: str) -> float | None:
    """What to multiply numbers in the `given` unit by; None if they cannot be in the `wanted` one."""
    if given == wanted:
        return 1.0
    source, target = parse_unit(given), parse_unit(wanted)
    if source is None or target is None:
        return None
    ours, theirs = dict(source.powers), dict(target.powers)
    cycles, radians = ours.pop("cycle", 0), ours.pop("rad", 0)
    wanted_cycles, wanted_radians = theirs.pop("cycle", 0), theirs.pop("rad", 0)
    if ours != theirs:
        return _as_gravity(given, wanted)
    if not ours and cycles + radians != wanted_cycles + wanted_radians:
        return None
    # A plain 1/s counts whatever the wanted unit counts.
    turns = (cycles if wanted_radians else 0) - (radians if wanted_cycles else 0)
    return source.size / target.size * (2 * math.pi) ** turns


def to_si(given: str) -> str:
    """The SI unit to convert to. An unknown unit stays, as does "g", which may be grams or gravity."""
    unit = parse_unit(given)
    return given if unit is None or _starts_with_g(given) else unit.si


def _starts_with_g(given: str) -> bool:
    return re.match(r"m?[gG]($|/)", given) is not None


def _as_gravity(given: str, wanted: str) -> float | None:
    rest = factor("m/s2" + given[1:], wanted) if _starts_with_g(given) and given[0] != "m" else None
    return rest and rest * _GRAVITY
