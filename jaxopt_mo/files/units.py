"""The units that head engineers' columns, and the factors between them.

A general units library takes rad/s for Hz and "MM" for megamolar, so the few units needed are listed here.
"""

import collections
import functools
import itertools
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
        {"m metre metres meter meters": 1, "km": 1e3, "dm": 0.1, "cm": 1e-2, "um": 1e-6, "nm": 1e-9}
        | {"mm millimetres millimeters": 1e-3, "in inch inches": _INCH, "ft feet": 12 * _INCH},
    ),
    "m/s^2": ({"m": 1, "s": -2}, {"gn": _GRAVITY}),
    "kg": (
        {"kg": 1},
        {
            "kg": 1,
            "g gram grams": 1e-3,
            "mg": 1e-6,
            "ug": 1e-9,
            "t Mg tonne tonnes": 1e3,
            "lb lbm lbs": _POUND,
        },
    ),
    "s": (
        {"s": 1},
        {"s sec secs second seconds": 1, "ms msec milliseconds": 1e-3, "us": 1e-6, "min minute minutes": 60}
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
        {"N newton newtons": 1, "mN": 1e-3, "daN": 10, "kN": 1e3, "MN": 1e6, "kgf": _GRAVITY}
        | {"uN": 1e-6, "nN": 1e-9, "lbf": _POUND_FORCE, "kip kips": 1e3 * _POUND_FORCE},
    ),
    "Pa": (
        {"kg": 1, "m": -1, "s": -2},
        {"Pa pascal pascals": 1, "mPa": 1e-3, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "bar": 1e5}
        | {"psi": _POUND_FORCE / _INCH**2, "ksi": 1e3 * _POUND_FORCE / _INCH**2},
    ),
    "J": ({"kg": 1, "m": 2, "s": -2}, {"J": 1, "mJ": 1e-3, "kJ": 1e3, "MJ": 1e6, "cal": 4.184}),
    "Nm": ({"kg": 1, "m": 2, "s": -2}, {"Nm": 1, "kNm": 1e3, "Nmm": 1e-3}),
    "W": ({"kg": 1, "m": 2, "s": -3}, {"W": 1, "uW": 1e-6, "mW": 1e-3, "kW": 1e3, "MW": 1e6}),
    "V": ({"V": 1}, {"V volt volts": 1, "mV": 1e-3, "uV": 1e-6}),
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
# In vibration testing g is the acceleration of gravity, and a pound is a force.
_G = {"g": (_GRAVITY, "m/s^2"), "mg": (1e-3 * _GRAVITY, "m/s^2"), "ug": (1e-6 * _GRAVITY, "m/s^2")}
_UNDER_GRAVITY = _SYMBOLS | _G | dict.fromkeys(("lb", "lbs"), _SYMBOLS["lbf"])
_BESIDE_ACCELERATIONS = {"Hz", "rad", "N", "Pa", "V"}

_GROUP = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_TERM = re.compile(rf"([/*]?)(sqrt\*?)?({_GROUP}|[A-Za-z°%]+|1)(?:\^?(-?0\.5|-[1-4]|[2-4]))?")
_SPELLINGS = (
    ("μ", "u"),
    ("−", "-"),
    (r"\*\*", "^"),
    (r"(?i)\s*/\s*|\s+per\s+", "/"),
    (r"[\s·⋅*]+", "*"),
    (r"√|\b(?:rt|root)(?=\*?\(?Hz)", "sqrt"),
    (r"\^[({](-?[\d./]+)[)}]", r"^\1"),
    (r"(?<=[\^-])(?:1/2|\.5)", "0.5"),
    (r"\b(m?m)(?=s\^?-[12])|\b(k?N)(?=mm?\^?-?\d)", r"\1\2*"),  # "ms^-2" and "Nm^-1" are two units each
)


class Unit(NamedTuple):
    """A unit's size in SI, the powers of its base units, and the SI unit's name."""

    size: float
    powers: dict[str, float]
    si: str


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str, gravity: bool = False) -> Unit | None:
    """The unit that text such as "RAD/S", "N/mm²" or "(m/s^2)/sqrt(Hz)" names, or None if it is unknown.

    With `gravity`, g is an acceleration and lb a force; without, both are masses.
    """
    text = _respelt(text)
    terms = list(_TERM.finditer(text))
    if not terms or "".join(term[0] for term in terms) != text or not all(term[1] for term in terms[1:]):
        return None
    size, powers, si = 1.0, collections.defaultdict[str, float](float), ""
    for joint, root, symbol, written in (term.groups() for term in terms):
        own = parse_unit(symbol[1:-1], gravity) if symbol[0] == "(" else _single(symbol, gravity)
        if own is None:
            return None
        shown = float(written or 1) * (0.5 if root else 1)
        power = -shown if joint == "/" else shown
        size *= own.size**power
        for base, inner in own.powers.items():
            powers[base] += inner * power
        name = own.si if own.si.isalnum() or (len(terms) == 1 and power == 1) else f"({own.si})"
        si += joint + name + (f"^{shown:g}" if shown != 1 else "")
    return Unit(size, {base: power for base, power in powers.items() if power}, si)


def factor(given: str, wanted: str) -> float | None:
    """What to multiply numbers in the `given` unit by; None if they cannot be in the `wanted` one.

    The dimensions decide whether a g on either side is a gram or the acceleration of gravity.
    """
    if given == wanted:
        return 1.0
    for theirs, ours in itertools.product((False, True), repeat=2):
        source, target = parse_unit(given, ours), parse_unit(wanted, theirs)
        if source and target and (ratio := _ratio(source, target)):
            return ratio
    return None


def to_si(given: str) -> str:
    """The SI unit to convert to. An unknown unit stays, as do "g" and "g/...": grams or gravity."""
    unit = parse_unit(given, _means_gravity(given))
    return given if unit is None or _begins_with_g(given) else unit.si


def needs_asking(unit: str) -> bool:
    """Whether `to_si` may leave the same quantity in another unit than this one."""
    return to_si(unit) != unit or _begins_with_g(unit) or factor("g", unit) is not None


def _begins_with_g(text: str) -> bool:
    return re.match(r"[mu]?[gG]($|/)", _respelt(text)) is not None


def _respelt(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def _symbol(word: str) -> str | None:
    return word if word in _SYMBOLS else _BY_FOLD.get(word.casefold())


def _single(word: str, gravity: bool) -> Unit | None:
    if (symbol := _symbol(word)) is None:
        return None
    size, si = (_UNDER_GRAVITY if gravity else _SYMBOLS)[symbol]
    return Unit(size, dict(_FAMILIES[si][0]), si)


def _ratio(source: Unit, target: Unit) -> float | None:
    ours, theirs = dict(source.powers), dict(target.powers)
    cycles, radians = ours.pop("cycle", 0), ours.pop("rad", 0)
    wanted_cycles, wanted_radians = theirs.pop("cycle", 0), theirs.pop("rad", 0)
    if ours != theirs or (not ours and cycles + radians != wanted_cycles + wanted_radians):
        return None
    # A plain 1/s counts whatever the wanted unit counts.
    turns = (cycles if wanted_radians else 0) - (radians if wanted_cycles else 0)
    return source.size / target.size * (2 * math.pi) ** turns


def _means_gravity(text: str) -> bool:
    """Whether the other units show g to be an acceleration, as in "g^2/Hz" and "mV/g" but not in "J/g"."""
    symbols = {_symbol(word) for word in re.findall("[A-Za-z]+|^1", _respelt(text).replace("sqrt", " "))}
    unit = parse_unit(text, True)
    if unit is None or not symbols & _G.keys():
        return False
    others = {_UNDER_GRAVITY[symbol][1] for symbol in symbols if symbol and symbol not in _G}
    return others <= {"s"} or bool(others & _BESIDE_ACCELERATIONS) or not unit.powers
