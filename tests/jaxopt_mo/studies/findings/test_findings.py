import tomllib

import numpy as np
import pytest
import tomli_w

from jaxopt_mo.algorithms import registry
from jaxopt_mo.problems.updating import Comparison, MeasuredModes, ModalErrors
from jaxopt_mo.problems.wording import span
from jaxopt_mo.studies.findings.algorithm_settings import describe_algorithm
from jaxopt_mo.studies.findings.modal_figures import modal_sections


@pytest.mark.parametrize("name", [name for name in registry.names() if name != "evosax"])
def test_every_algorithm_is_made_again_from_its_written_settings(name):
    table = tomllib.loads(tomli_w.dumps(describe_algorithm(registry.create(name))))
    assert table.pop("name") == name
    assert describe_algorithm(registry.create(name, **table)) == {"name": name, **table}


def test_a_range_shows_the_digits_that_differ():
    assert span(12.00012, 12.00391) == "12 to 12.004"
    assert span(0.5512, 0.5634) == "0.551 to 0.563"


def test_changes_are_reported_against_the_reference_when_modes_cross():
    shapes = np.eye(3)
    before, after = MeasuredModes([10, 11, 30], shapes), MeasuredModes([8.8, 10, 30], shapes[[1, 0, 2]])
    errors = ModalErrors(after, before, ([20, 22, 60], shapes))
    nominal = Comparison.of(errors, after, np.array([20.0, 22, 60]), shapes)
    updated = Comparison.of(errors, after, np.array([[17.6, 20, 60]]), shapes[None, [1, 0, 2]])
    table = modal_sections(nominal, updated, "abc", unchanged=errors.base_frequencies)[0].figures[0]
    columns = {column.heading: column.values for column in table.columns}
    np.testing.assert_allclose(columns["Measured change (%)"], [-20, 0, 0], atol=1e-9)
    np.testing.assert_allclose(columns["Model's change (%)"].values, [[-20, 0, 0]], atol=1e-9)
