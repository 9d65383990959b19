"""Libraries that only some formats need."""

import importlib
from types import ModuleType

from jaxopt_mo.files.errors import FileError, PathLike


def imported(module: str, package: str, path: PathLike) -> ModuleType:
    """The module, or an error about the file that names the package to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        cause = f"this format needs an optional library: pip install {package} ({error})"
        raise FileError(path, cause) from error
