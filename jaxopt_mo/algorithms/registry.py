"""Algorithms by name, for study and sweep files."""

import dataclasses
import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Any

import jaxopt_mo
from jaxopt_mo.core.algorithm import Algorithm

_CLASSES = {
    name.lower(): name
    for name in (
        *("ASCADE", "AverageRanking", "DE", "EDACE", "Evosax", "GA", "GaussNewton", "GRADE"),
        *("HarmonySearch", "Hybrid", "IPBDE", "ITLBO", "MOGPS", "NSGA2", "PBIL", "Refine", "SCA"),
        *("Screened", "SPEA2", "TLBO", "UKFHS", "UMDA", "WeightedSum"),
    )
}
_PAPERS_NAMES = {"nsgaii": "nsga2", "hs": "harmonysearch", "mhs": "harmonysearch", "ukfmhs": "ukfhs"}


def names() -> list[str]:
    """Every algorithm's name: that of its class, in lower case."""
    return list(_CLASSES)


def lookup(name: str) -> type[Algorithm]:
    """The class that a name stands for. Case, hyphens, underscores and spaces do not matter."""
    plain = re.sub(r"[-_ ]", "", str(name).lower())
    plain = _PAPERS_NAMES.get(plain, plain)
    if plain not in _CLASSES:
        raise ValueError(f"there is no algorithm {name!r}; {_choices(plain, _CLASSES)}")
    found: type[Algorithm] = getattr(jaxopt_mo, _CLASSES[plain])
    return found


def create(name: str, /, **settings: Any) -> Algorithm:
    """An algorithm from its name and settings. A setting that is a table with a `name` is one too."""
    kind = lookup(name)
    known = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    for setting, value in settings.items():
        if setting not in known:
            raise TypeError(f"{kind.__name__} has no setting {setting!r}; {_choices(setting, known)}")
        if isinstance(value, Mapping) and "name" in value:
            settings[setting] = create(value["name"], **{k: v for k, v in value.items() if k != "name"})
    return kind(**settings)


def name_of(algorithm: Algorithm) -> str:
    """The name that `create` knows an algorithm by."""
    return type(algorithm).__name__.lower()


def _choices(given: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(given, list(known), 1)
    return (f"did you mean {close[0]!r}? Choose" if close else "choose") + f" from {', '.join(known)}"
