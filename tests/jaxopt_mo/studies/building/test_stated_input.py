"""What a study or its files state is either used or pointed out."""

import numpy as np
import pytest

import jaxopt_mo as mo


def add_column(path, heading, cells):
    top, *rows = path.read_text("utf-8").splitlines()
    rows = [f"{row},{cells[i % len(cells)]}" for i, row in enumerate(rows)]
    path.write_text("\n".join([f"{top},{heading}", *rows]), "utf-8")


@pytest.mark.parametrize(
    ("name", "file", "column", "cells", "message"),
    [
        ("building", "sensors.csv", "direction", ["x", "-x"], "some sensors are reversed"),
        ("building", "modes.csv", "frequency_std", [0.01], "frequency_std in [measured] is not used"),
        ("truss25", "members.csv", "diameter", [0.01], "columns are not used: 'diameter'"),
    ],
)
def test_a_column_without_effect_is_pointed_out(example, name, file, column, cells, message):
    path = example(name)
    add_column(path.with_name(file), column, cells)
    assert any(message in warning for warning in mo.load_study(path).warnings)


def test_a_key_without_effect_is_pointed_out(example):
    path = example("beam", ("length =", "shear_factor = 0.5\nlength ="), ("elements = 100", "elements = 20"))
    assert any("shear_factor is not used" in warning for warning in mo.load_study(path).warnings)


def test_a_responses_unit_says_what_it_is(example):
    path = example("oscillators")
    (path.parent / "record.csv").write_text(
        "t,force,response [g]\n" + "".join(f"{i / 100},{int(i == 1)},{np.sin(i)}\n" for i in range(64))
    )

    def load(keys):
        curves = "".join(
            f"{name} = {{ file = 'record.csv', y = '{name}' }}\n" for name in ("force", "response")
        )
        path.write_text(
            f"[model]\nkind = 'oscillators'\nfrequencies = [[10, 20]]\n{keys}\n[measured]\n{curves}"
        )
        return mo.load_study(path)

    inferred, named, other = load(""), load("quantity = 'acceleration'"), load("quantity = 'velocity'")
    np.testing.assert_array_equal(inferred.problem.upper, named.problem.upper)
    assert not np.allclose(inferred.problem.upper, other.problem.upper)
    assert (inferred.warnings, named.warnings) == ([], [])
    assert "the response is in g, but is fitted as quantity = 'velocity'" in other.warnings[0]
