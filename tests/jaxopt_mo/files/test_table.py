import datetime
import math

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxopt_mo.files import FileError, read_modes, read_table, table
from jaxopt_mo.files.writing import write_csv

pytestmark = pytest.mark.filterwarnings("ignore:.*no unit is stated")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;b\n1;3,048\n2;6,096", [3.048, 6.096]),
        ("a;b\n1;3.048\n2;6.096", [3.048, 6.096]),
        ("a;b\n1;1.037,5\n2;2.270", [1037.5, 2270]),
        ("a\tb\n1\t1,037.5\n2\t2,270", [1037.5, 2270]),
        ("a\tb\n0,5\t2,270\n2\t1", [2.27, 1]),
        ('a,b\n0.5,"2,270"\n2,1', [2270, 1]),
        ("a;b\n1;1 037,5\n2;2'270", [1037.5, 2270]),
        ("a b\n1 1.5D+02\n2 0.25-100", [150, 0.25e-100]),
        ("a b\n1.0E+00-2.5E-01\n2.0E+00 .5", [-0.25, 0.5]),
        ("a,b\n1,−２.５\n2,+3.", [-2.5, 3]),
        ("a,b [kHz]\n1,500 Hz\n2,2", [500, 2000]),
        ("a,b\n-,[mm]\n1,500\n2,2", [0.5, 0.002]),
        ("a   b\n    (mm)\n1   500\n2   2", [0.5, 0.002]),
        ("sep=;\na;b\n1;2\n2;3\nTotal;5", [2, 3]),
        ("a,b\n1,2\n2,3\n\nSampling rate,1280", [2, 3]),
        ("a,b\n1,2\n\nA,3", [2, 3]),
        ("a,b\ns1,2\n\ns2,", [2, math.nan]),
        ("# a b\n1 2\n# 5 6\n2 3 # checked\n", [2, 3]),
        ("#,b\n1,2\n2,3", [2, 3]),
        ("| a | b |\n|---|--:|\n| 1 | 2 |\n| 2 | 3 |", [2, 3]),
        ("a\t\tb\n1\t2\n1000\t\t\t3", [2, 3]),
        ("a b c\n1  3\n2 4 5", [math.nan, 4]),
        ("a,b,note\n1,2\n2,3,fine", [2, 3]),
        ('a,b,note\n1,2,"two\nlines"\n2,3,', [2, 3]),
        ("b\n19,53\n122,05", [19.53, 122.05]),
        ("name        b\nSensor 1    2\nSensor 2    3", [2, 3]),
        ("a,b\ns2,-\ns3,1", [math.nan, 1]),
    ],
)
@pytest.mark.parametrize("expect", [(), ("a", "b")])
def test_values(saved, text, values, expect):
    np.testing.assert_allclose(read_table(saved(text), expect).numbers("b", empty=np.nan), values, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "row", "column", "cause"),
    [
        ("a\tb\n1\t2,270", 2, "b", "may be 2.270 or 2270"),
        ("a;b\n0,5;1\n\n2;2.270", 4, "b", "may be 2.270 or 2270"),
        ("a,b\n1,2\n2,about 3", 3, "b", "not a number"),
        ("a,b\ns1,about 3\ns2,3", 2, "b", "not a number"),
        ("a,b\n1,2\n2,1_0", 3, "b", "not a number"),
        ("a,b\n1,2\n2,inf", 3, "b", "not a number"),
        ("a,b\n1,2\n2,1e999", 3, "b", "too large"),
        ("a,b\n1,2\n2,#DIV/0!", 3, "b", "not a number"),
        ("a,b\n1,2\n2,10-120", 3, "b", "not a number"),
        ("a,b\n1,2\n2,3 kg", 3, "b", "not a number"),
        ("a,b\n1,2\n2,", 3, "b", "has none"),
        ("a,b\n1,2\n2,1+2i", 3, "b", "real number"),
        ("a,b\n1,2\na,b\n2,3", 3, "b", "one table"),
        ("a,b [kg]\n1,2", None, "b [kg]", "cannot be converted"),
        ("a,b,B\n1,2,3", None, "B", "could each be"),
        ("a,b\n1,2,5\n2,3,5", 2, None, "decimal commas"),
        ("a,b,c\n1,2,3\n2,3", 3, None, "only 2 of 3"),
        ("a b c\n1 2 3\n2 3", 3, None, "align the columns"),
        ('a,b,note\n1,2,"\n2,3,"\n3,4,', 2, 3, "quotation mark"),
        ("a,bee\n1,2", 1, None, "no column 'b'"),
        ("a,b\n", None, None, "no rows"),
        ("\n \n", None, None, "no rows"),
        ("", None, None, "empty"),
    ],
)
def test_doubt_is_an_error_with_its_place(saved, text, row, column, cause):
    with pytest.raises(FileError, match=cause) as caught:
        read_table(saved(text), ("a", "b")).numbers("b", unit="m")
    assert (caught.value.row, caught.value.column) == (row, column)
    assert "table.csv" in str(caught.value)


def test_decimal_settles_a_doubt(saved):
    path = saved("a\tb\n1\t2,270")
    assert [read_table(path, decimal=mark).numbers("b")[0] for mark in ",."] == [2.27, 2270]


@pytest.mark.parametrize(
    ("top", "headings"),
    [
        ("", ("", "")),
        ("Run 7\n", ("", "")),
        ("Rate,1280\nOperator,AB\nChannels,2\n\nTime,Force\ns,kN\n", ("Time [s]", "Force [kN]")),
        ("Gain,1\nRange,5\nBits,24\nFilter,0\nRate,8\nTime,1\n", ("Time", "1")),
    ],
)
def test_heading_of_a_record(saved, top, headings):
    record = read_table(saved(top + "0,1.5\n0.5,2\n1,4\n"))
    assert record.headings == headings
    assert record.numbers(1).tolist() == [0, 0.5, 1]


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Notes on the test of", 2021])
    for name, value in ("Before", 1.234), ("After", "=1+1"), ("Dated", datetime.date(2021, 5, 1)):
        sheet = book.create_sheet(name)
        sheet.append(["a", "b"])
        sheet.append(["0,5", value])
    book.save(path)
    assert read_table(path, sheet="before").numbers("b") == read_table(path, sheet=2).numbers("b") == 1.234
    with pytest.raises(FileError, match="'Before', 'After', 'Dated'; name one"):
        read_table(path, ["a", "b"])
    for sheet in "After", "Dated":
        with pytest.raises(FileError, match=r"row 2, column 'b'.*not a number"):
            read_table(path, ["a", "b"], sheet=sheet).numbers("b", empty=0)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(FileError, match="cut short"):
        read_table(path)


def test_size_is_limited(saved, monkeypatch):
    monkeypatch.setattr(table, "MAX_TABLE_BYTES", 10)
    with pytest.raises(FileError, match=r"limit.*npz"):
        read_table(saved("a,b\n1,2\n3,4\n"))


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5))
def test_written_numbers_come_back(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    write_csv(path, ["=name", "value"], [["-x", value] for value in values])
    back = read_table(path)
    assert back.numbers("value").tolist() == values
    assert (back.headings[0], back.texts(1)[0]) == ("=name", "-x")


def test_a_workbooks_percentages_are_read_as_they_are_shown(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "modes.xlsx"
    book.active.append(["frequency", "std [%]"])
    book.active.append([50, 0.002])
    book.active["B2"].number_format = "0.0%"
    book.save(path)
    assert read_modes(path).frequency_std == pytest.approx([0.1])
    book.active["B1"] = "std"
    book.save(path)
    assert read_table(path).numbers("std") == pytest.approx([0.002])
    assert read_modes(path).frequency_std == pytest.approx([0.1])
