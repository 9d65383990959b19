"""Traced programs on disk, so that a later process neither traces them nor, with JAX's cache, compiles them.

A program is kept only if all its code is this library's. Its key then covers all that tracing can read: the
arguments' static fields and shapes, the source files, the other libraries' versions, JAX's settings and the
device. Data are arguments, and never part of a program.
"""

import contextlib
import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
import scipy
from jax import export
from jax.tree_util import PyTreeDef

import jaxopt_mo
from jaxopt_mo.files.writing import atomic_write
from jaxopt_mo.kernels.platform import forced_path
from jaxopt_mo.problems.batching import accelerator_bytes
from jaxopt_mo.problems.threads import CORES
from jaxopt_mo.storage.spelling import spelled

_FORMAT = 1
_MOST_BYTES = 2**27
_SUFFIX = ".trace"

_Trace = tuple[export.Exported, PyTreeDef]


class TraceStore:
    """A folder of programs. One that is damaged or cannot be written only costs the time to trace.

    If a source file has changed since the library was loaded, nothing is read or kept.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._files = folder, list(sources())
        self._source = hashlib.sha256(
            repr([hashlib.sha256(f.read_bytes()).digest() for f in self._files]).encode()
        )
        self._known: dict[Path, Callable[..., Any]] = {}

    def recall(self, function: Callable[..., Any], *arguments: object) -> Callable[..., Any] | None:
        """A function that does the same to such arguments without tracing, or None if it cannot be kept."""
        text = spelled(*arguments)
        if text is None or not function.__module__.startswith("jaxopt_mo.") or self._source_has_changed():
            return None
        key = self._source.copy()
        key.update(repr((_FORMAT, function.__module__, function.__qualname__, text, _setting())).encode())
        path = self._folder / f"{key.hexdigest()}{_SUFFIX}"
        if path not in self._known:
            if (trace := _read(path) or self._made(path, function, arguments)) is None:
                return None
            self._known[path] = _caller(function.__name__, *trace)
        return self._known[path]

    def _made(self, path: Path, function: Callable[..., Any], arguments: tuple[object, ...]) -> _Trace | None:
        (leaves, tree), results = jax.tree.flatten(arguments), list[PyTreeDef]()

        def flat(*leaves: object) -> list[object]:
            found, structure = jax.tree.flatten(function(*jax.tree.unflatten(tree, leaves)))
            results.append(structure)
            return found

        try:
            exported = export.export(jax.jit(flat))(*leaves)
            content = pickle.dumps((exported.serialize(), results[0]))
        except (NotImplementedError, ValueError):  # a user's mistake is raised again by the plain trace
            return None
        if not self._source_has_changed():  # tracing may have loaded further modules
            with contextlib.suppress(OSError):
                self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                with atomic_write(path) as file:
                    file.write(_checksum(path, content) + content)
                self._drop_the_oldest()
        # As a later process gets it, so that JAX's cache knows the compiled program then.
        return _unpacked(content)

    def _source_has_changed(self) -> bool:
        try:
            return any(file.stat().st_ctime >= jaxopt_mo.__loaded_at__ for file in self._files)
        except OSError:
            return True

    def _drop_the_oldest(self) -> None:
        held, files = 0, {file: file.stat() for file in self._folder.glob(f"*{_SUFFIX}")}
        for file in sorted(files, key=lambda file: -files[file].st_mtime):
            if (held := held + files[file].st_size) > _MOST_BYTES:
                file.unlink()


def sources() -> Iterator[Path]:
    """This library's source files, in a fixed order."""
    for package in (jaxopt_mo, jaxopt_mo.kernels, jaxopt_mo.problems):
        yield from sorted(Path(package.__path__[0]).rglob("*.py"))


def _setting() -> tuple[object, ...]:
    device = jax.local_devices()[0]
    versions = sys.version, jax.__version__, jaxlib.__version__, np.__version__, scipy.__version__
    machine = device.platform, device.device_kind, jax.device_count(), accelerator_bytes(), CORES
    options = {name: value for name, value in jax.config.values.items() if "cache" not in name}
    flags = {name: value for name, value in os.environ.items() if name.startswith(("XLA_", "PJRT_"))}
    return versions, machine, sorted(options.items()), sorted(flags.items()), forced_path()


def _checksum(path: Path, content: bytes) -> bytes:
    """It covers the name, so that a file which was copied over another counts as damaged."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _read(path: Path) -> _Trace | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    if stored[:32] != _checksum(path, stored[32:]):
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return _unpacked(stored[32:])


def _unpacked(content: bytes) -> _Trace:
    program, results = pickle.loads(content)
    return export.deserialize(program), results


def _caller(name: str, exported: export.Exported, results: PyTreeDef) -> Callable[..., Any]:
    def call(*arguments: object) -> object:
        return results.unflatten(exported.call(*jax.tree.leaves(arguments)))

    call.__name__ = name
    return call
