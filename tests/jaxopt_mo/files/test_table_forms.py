"""A table in any ordinary form reads as its clean form does."""

import csv
import itertools

import numpy as np
import pytest

from tests.jaxopt_mo.files import forms

pytestmark = pytest.mark.filterwarnings("ignore:.*not UTF-8")

TABLES = {
    "modes": "mode,frequency_hz,a1,a2,a3\n1,4.25,0.5,-1.25e-3,1\n2,17.5,,0.75,-1\n3,1037.46,-0.125,1,\n",
    "sensors": "sensor,position\na1,0.08\na2,0.5\na3,1.205\n",
    "nodes": "node,x,y,z,fixed,mass\n1,0,0,0,xyz,0\n2,3.048,0,-0.25,yz,0\n3,0,1.5,6.096,,2270\n10,1,1,1,,0\n",
    "members": "member,start,end\n1,1,2\n2,2,3\n3,3,10\n",
}


def check_forms(clean, saved, every=1):
    rows = list(csv.reader(clean.read_text().splitlines()))
    labels, *numbers = forms.reading(clean, clean)
    turns = [False, True] if rows[0][0] == "mode" else [False]
    choices = list(itertools.product(forms.CONTENTS, turns, forms.FRAMES, forms.WRITERS))[::every]
    for content, turn, frame, writer in choices:
        changed = forms.CONTENTS[content](rows)
        forms.WRITERS[writer](saved, forms.FRAMES[frame](forms.turned(changed) if turn else changed))
        try:
            own_labels, *own_numbers = forms.reading(saved, clean)
            assert own_labels == labels
            for ours, theirs in zip(own_numbers, numbers, strict=True):
                np.testing.assert_allclose(ours, theirs, rtol=1e-12, strict=True)
        except Exception as error:
            error.add_note(f"{clean}: {content}, turned={turn}, {frame}, {writer}")
            raise


@pytest.mark.parametrize("kind", TABLES)
def test_forms_in_combination(kind, tmp_path):
    for name, text in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    check_forms(tmp_path / f"{kind}.csv", tmp_path / "saved", every=3)


def test_forms_of_every_table_of_the_cases(shared, tmp_path):
    tables = sorted(shared.glob("cases/*/*.csv"))
    assert tables
    for clean in tables:
        check_forms(clean, tmp_path / "saved", every=17)
