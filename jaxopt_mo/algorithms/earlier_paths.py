"""The modules of release 0.1.0 that its manual imported and that pickled algorithms name."""

import functools
import importlib
import sys
import types

_PACKAGE = "jaxopt_mo.algorithms"
_ALGORITHMS = """
    ascade average_ranking de edace ga gauss_newton grade harmony hybrid ipbde itlbo mogps nsga2 pbil refine
    sca screened spea2 tlbo ukfhs umda weighted_sum
"""
_HOMES = dict.fromkeys(_ALGORITHMS.split(), "jaxopt_mo") | {
    "base": "jaxopt_mo.core.algorithm",
    "population": "jaxopt_mo.core.population",
    "settings": "jaxopt_mo.core.settings",
    "state": "jaxopt_mo.core.state",
}


def install() -> None:
    """Make each one importable. Its names load on first use."""
    for name, home in _HOMES.items():
        module = types.ModuleType(f"{_PACKAGE}.{name}")
        vars(module)["__getattr__"] = functools.partial(_look_up, home)
        sys.modules[module.__name__] = module
        setattr(sys.modules[_PACKAGE], name, module)


def _look_up(home: str, name: str) -> object:
    if name.startswith("__"):  # tools ask every module for its `__file__` and `__path__`
        raise AttributeError(name)
    return getattr(importlib.import_module(home), name)
