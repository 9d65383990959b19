"""The one file format for arrays: a NumPy `.npz` with a JSON header that gives its kind and version."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np

import jaxopt_mo
from jaxopt_mo.files.writing import atomic_write
from jaxopt_mo.kernels.pytree import is_key, leaf_name
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.storage.errors import StorageError, cannot_write, too_new

FORMAT = 1
_HEADER = "header.json"

Arrays = dict[str, np.ndarray]
Tree = TypeVar("Tree")


def write_archive(
    path: str | os.PathLike[str], kind: str, arrays: Mapping[str, ArrayLike], meta: Mapping[str, object]
) -> None:
    """Store named arrays and JSON data. A failure or a kill leaves the file as it was.

    Equal contents give equal bytes: no member carries the time.
    """
    header = {"format": FORMAT, "kind": kind, "written_by": jaxopt_mo.__version__, "arrays": list(arrays)}
    try:
        with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header | {"meta": meta}, indent=1))
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
    except OSError as error:
        raise cannot_write(Path(path), error) from error


def read_archive(path: str | os.PathLike[str], kind: str) -> tuple[Arrays, dict[str, Any]]:
    """The arrays and the JSON data of an archive, each checked against its checksum."""
    path = Path(path)
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                header = json.loads(archive.read(_HEADER))
                if header["format"] > FORMAT:
                    raise too_new(path, header["format"], FORMAT)
                if header["kind"] != kind:
                    raise StorageError(f"{path} holds a {header['kind']}, not a {kind}")
                return {name: _load(archive, f"{name}.npy") for name in header["arrays"]}, header["meta"]
        except StorageError:
            raise
        except _DAMAGE as error:
            raise StorageError(f"{path} is cut short, damaged or no {kind} of jaxopt-mo ({error})") from error


_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, TypeError, ValueError)


def _load(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    # NumPy trusts an array's header, so the checksum is verified first, by reading to the end.
    with archive.open(name) as member:
        while member.read(1 << 24):
            pass
    with archive.open(name) as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def named_leaves(tree: object) -> Arrays:
    """A pytree's leaves by their paths, such as "memory.population.x", so that their order may change."""
    return {
        leaf_name(path): np.asarray(jax.random.key_data(leaf) if is_key(leaf) else leaf)
        for path, leaf in jax.tree.leaves_with_path(tree)
    }


def from_named_leaves(template: Tree, arrays: Mapping[str, np.ndarray]) -> Tree:
    """The pytree `template`, of arrays or of their shapes, filled from `named_leaves`."""

    def fill(path: jax.tree_util.KeyPath, like: jax.ShapeDtypeStruct) -> AnyArray:
        name = leaf_name(path)
        if name not in arrays:
            raise StorageError(f"the stored data lacks the array {name}")
        leaf: AnyArray = arrays[name]
        if is_key(like):
            leaf = jax.random.wrap_key_data(
                jax.numpy.asarray(leaf), impl=jax.random.key_impl(jax.numpy.zeros((), like.dtype))
            )
        if (leaf.shape, leaf.dtype) != (like.shape, like.dtype):
            found, needed = (f"{array.dtype}{list(array.shape)}" for array in (leaf, like))
            raise StorageError(f"the stored array {name} is {found}, not {needed}")
        return leaf

    return jax.tree.map_with_path(fill, template)
