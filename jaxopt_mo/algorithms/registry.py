"""Algorithms by name, for study and sweep files."""

import ast
import inspect
import re
from collections.abc import Mapping
from importlib import metadata
from typing import TypeVar

import jaxopt_mo
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.settings import fields_of
from jaxopt_mo.operators.roles import ROLES
from jaxopt_mo.problems.wording import listing, suggestion

Kind = TypeVar("Kind", bound=type[Algorithm])

ENTRY_POINTS = "jaxopt_mo.algorithms"

_CLASSES = """
    ASCADE AverageRanking Bayesian CCMO DE EDACE Evosax GA GaussNewton GRADE HarmonySearch Hybrid IPBDE
    Islands ITLBO MOGPS NSGA2 PBIL Refine SCA Screened SPEA2 TLBO UKFHS UMDA WeightedSum MOEAD NSGA3 RVEA
    SMSEMOA
"""
_BUILT_IN = {name.lower(): name for name in _CLASSES.split()}
_PAPERS_NAMES = {
    "nsgaii": "nsga2",
    "nsgaiii": "nsga3",
    "moea/d": "moead",
    "hs": "harmonysearch",
    "mhs": "harmonysearch",
    "ukfmhs": "ukfhs",
}
_registered: dict[str, type[Algorithm]] = {}


def register(kind: Kind, name: str | None = None) -> Kind:
    """Let study and sweep files name an algorithm of your own. It also works as a class decorator.

    The name lasts as long as the process. To make a class known to the CLI, list it in your package as an
    entry point of the group "jaxopt_mo.algorithms".

    Args:
        kind: A subclass of `Algorithm`.
        name: The name to use in files, by default that of the class. Case, hyphens, underscores and spaces do
            not matter.

    Returns:
        The class, unchanged.
    """
    if not (isinstance(kind, type) and issubclass(kind, Algorithm)):
        raise TypeError(f"only a subclass of Algorithm can be registered, not {kind!r}")
    if inspect.isabstract(kind):
        raise TypeError(f"{kind.__name__} lacks {listing(sorted(kind.__abstractmethods__))}")
    plain = _plain(kind.__name__ if name is None else name)
    if plain in _BUILT_IN:
        raise ValueError(f"{plain!r} is the name of a built-in algorithm; choose another")
    _registered[plain] = kind
    return kind


def names() -> list[str]:
    """The names that study and sweep files can use: built-in, registered and installed algorithms."""
    return list(_BUILT_IN | _registered | _installed())


def lookup(name: str) -> type[Algorithm]:
    """The class that a name stands for. Case, hyphens, underscores and spaces do not matter."""
    plain = _plain(name)
    if plain in _BUILT_IN:
        kind: type[Algorithm] = getattr(jaxopt_mo, _BUILT_IN[plain])
        return kind
    if plain in _registered:
        return _registered[plain]
    if (entry := _installed().get(plain)) is None:
        raise ValueError(
            f"there is no algorithm {name!r}{suggestion(plain, names())}; choose from {listing(names(), 60)}"
        )
    try:
        return register(entry.load(), plain)
    except Exception as error:
        raise ValueError(f"the algorithm {name!r} cannot be loaded from {entry.value}: {error}") from error


def create(name: str, /, **settings: object) -> Algorithm:
    """An algorithm from its name and settings. A setting that is a table with a `name` is one too."""
    kind = lookup(name)
    known = fields_of(kind)
    for setting, value in settings.items():
        if setting not in known:
            raise TypeError(
                f"{kind.__name__} has no setting {setting!r}{suggestion(setting, known)}; "
                f"choose from {listing(known)}"
            )
        if isinstance(value, Mapping) and "name" in value and setting not in ROLES:
            settings[setting] = create(value["name"], **{k: v for k, v in value.items() if k != "name"})
    return kind(**settings)


def recreate(description: Mapping[str, str]) -> Algorithm | None:
    """The built-in algorithm of a stored run's description, or None if that cannot spell out its settings."""

    def value_of(name: str) -> object:
        if _plain(text := description[name]) not in _BUILT_IN:
            return ast.literal_eval(text)
        kind = lookup(text)
        return kind(
            **{own: value_of(f"{name}.{own}") for own in fields_of(kind) if f"{name}.{own}" in description}
        )

    try:
        algorithm = value_of("algorithm")
    except (SyntaxError, TypeError, ValueError):
        return None
    return algorithm if isinstance(algorithm, Algorithm) else None


def name_of(algorithm: Algorithm) -> str:
    """The name that `create` knows an algorithm by."""
    kind = type(algorithm)
    return next((name for name, other in _registered.items() if other is kind), kind.__name__.lower())


def _plain(name: object) -> str:
    plain = re.sub(r"[-_ ]", "", str(name).lower())
    return _PAPERS_NAMES.get(plain, plain)


def _installed() -> dict[str, metadata.EntryPoint]:
    return {_plain(entry.name): entry for entry in metadata.entry_points(group=ENTRY_POINTS)}
