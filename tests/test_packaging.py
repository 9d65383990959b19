import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import jaxopt_mo as mo

ROOT = Path(__file__).resolve().parents[1]
PLACES = {"jaxopt_mo": "jaxopt_mo", "kernels": "jaxopt_mo/kernels", "problems": "jaxopt_mo/problems"}


def python(code, *options, **settings):
    return subprocess.run(
        [sys.executable, *options, "-c", code], check=True, capture_output=True, text=True, **settings
    ).stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in PLACES:
        shutil.copytree(ROOT / folder, source / folder, symlinks=True)
    for file in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / file, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"],
        cwd=source,
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next((source / "dist").iterdir())) as archive:
        yield archive


def test_the_wheel_holds_every_source_file_and_nothing_else(wheel):
    expected = {
        f"{place}/{path.relative_to(ROOT / folder).as_posix()}"
        for folder, place in PLACES.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_an_ordinary_install_imports_from_anywhere(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    libraries = [path for path in sys.path if path.endswith("-packages")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), *libraries])}
    code = "import jaxopt_mo as mo; print(mo.problems.get('zdt1').n_var, mo.kernels.__file__)"
    for folder, home in ((tmp_path, tmp_path / "site"), (ROOT, ROOT)):
        # -S leaves out the editable install.
        assert python(code, "-S", cwd=folder, env=environment).startswith(f"30 {home}")


def test_importing_changes_no_setting_and_loads_no_tool():
    code = """
import sys, jax
before = dict(jax.config.values)
import jaxopt_mo as mo
mo.minimize, mo.NSGA2, mo.MOGPS, mo.sweep, mo.problems.get
mo.problems.structures.Beam, mo.kernels.hypervolume
print([name for name, value in before.items() if jax.config.values[name] != value])
tools = "matplotlib click jinja2 pydantic h5py openpyxl pyuff tqdm".split()
print([name for name in tools if name in sys.modules])
"""
    assert python(code).split() == ["[]", "[]"]


def test_every_public_name_loads_and_is_documented():
    modules = [mo]
    for module in modules:
        for name in module.__all__:
            value = getattr(module, name)
            assert value.__doc__, f"{module.__name__}.{name}"
            modules += [value] if isinstance(value, type(mo)) else []
    assert len(modules) > 5
