"""Tells mkdocstrings what the source does not show: lazily loaded names, and the arguments of pytrees."""

import dataclasses
import importlib
import inspect
from collections.abc import Iterator
from types import ModuleType

import griffe


class PublicApi(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        sources = pkg.modules_collection
        classes = set[type]()
        for module in _public_modules(importlib.import_module(pkg.name)):
            values = {name: getattr(module, name) for name in module.__all__}
            names = [name for name, value in values.items() if not isinstance(value, ModuleType)]
            sources[module.__name__].exports = names
            classes |= {value for value in values.values() if isinstance(value, type)}
        for cls in classes:
            source = sources[f"{cls.__module__}.{cls.__qualname__}"]
            if dataclasses.is_dataclass(cls):
                _add_constructor(source, cls)
            for base in cls.__mro__[1:]:
                if base in classes or not base.__module__.startswith(pkg.name):
                    break
                _add_members(source, sources[f"{base.__module__}.{base.__qualname__}"])


def _public_modules(module: ModuleType) -> Iterator[ModuleType]:
    yield module
    for name in module.__all__:
        if isinstance(value := getattr(module, name), ModuleType):
            yield from _public_modules(value)


def _add_constructor(source: griffe.Class, cls: type) -> None:
    """A `Node` becomes a dataclass only when its definition runs."""
    if "__init__" in source.members or getattr(cls, "_has_own_init", False):
        return
    parameters = griffe.Parameters(griffe.Parameter("self"))
    for name, parameter in inspect.signature(cls).parameters.items():
        if not name.startswith("_"):
            default = None if parameter.default is parameter.empty else repr(parameter.default)
            kind = griffe.ParameterKind[parameter.kind.name.lower()]
            annotation = source.all_members[name].annotation
            parameters.add(griffe.Parameter(name, annotation=annotation, kind=kind, default=default))
    source.set_member("__init__", griffe.Function("__init__", parameters=parameters, parent=source))


def _add_members(source: griffe.Class, base: griffe.Class) -> None:
    """A private base has no entry of its own, so its documented members are shown with the class."""
    for name, member in base.members.items():
        if name not in source.members and not name.startswith("_") and member.has_docstring:
            source.set_member(name, griffe.Alias(name, member, parent=source))
