"""The bundled studies: one folder each, copied out by `jaxopt-mo example`."""

import tomllib
from pathlib import Path

from jaxopt_mo.files.writing import atomic_write


def titles() -> dict[str, str]:
    """Each example's name and title."""
    return {name: tomllib.loads(file.read_text("utf-8"))["title"] for name, file in _main_files().items()}


def write(name: str, folder: Path) -> Path:
    """Copy an example, and return its study file. A file with other content is never replaced."""
    main = _main_files()[name]
    contents = {folder / file.name: file.read_bytes() for file in main.parent.iterdir() if file.is_file()}
    if name == "records":
        from jaxopt_mo.studies.examples.recording import building_records

        contents |= {folder / file: content for file, content in building_records(main).items()}
    for target, content in contents.items():
        if target.exists() and (target.is_dir() or target.read_bytes() != content):
            raise ValueError(f"{target} exists and differs from the example's; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for target, content in contents.items():
        with atomic_write(target) as file:
            file.write(content)
    return folder / main.name


def _main_files() -> dict[str, Path]:
    return {file.parent.name: file for file in sorted(Path(__file__).parent.glob("*/*.toml"))}
