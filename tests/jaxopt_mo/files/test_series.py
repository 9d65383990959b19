from datetime import datetime

import pytest

from jaxopt_mo.files import FileError, FileWarning
from jaxopt_mo.files.dates import dates_in
from jaxopt_mo.files.series import files_in_order, rows_in_order


@pytest.mark.parametrize(
    "texts, first",
    [
        (["2025-03-04"], (2025, 3, 4)),
        (["2025-03-04 17:05:09"], (2025, 3, 4, 17, 5, 9)),
        (["2025-03-04T00:30+02:00"], (2025, 3, 3, 22, 30)),
        (["2025/3/4 7:05"], (2025, 3, 4, 7, 5)),
        (["2025/3/4 7:05 PM"], (2025, 3, 4, 19, 5)),
        (["2025-03-04 12:30:00 am"], (2025, 3, 4, 0, 30)),
        (["20250304_0705_amp"], (2025, 3, 4, 7, 5)),
        (["pier7_20250304_1705"], (2025, 3, 4, 17, 5)),
        (["4.3.2025"], (2025, 3, 4)),
        (["04-Mar-2025 17:05"], (2025, 3, 4, 17, 5)),
        (["pier_March 4th, 2025"], (2025, 3, 4)),
        (["2025Sep04"], (2025, 9, 4)),
        (["marker 4 2025"], None),
        (["04/03/2025", "13/03/2025"], (2025, 3, 4)),
        (["3/4/2025 12:10 AM", "3/13/2025"], (2025, 3, 4, 0, 10)),
        (["day 12"], None),
        (["2025-02-30"], None),
    ],
)
def test_dates_are_read_as_people_write_them(texts, first):
    assert dates_in(texts)[0] == (first and datetime(*first))


@pytest.mark.parametrize("texts", [["03/04/2025"], ["13/04/2025", "04/13/2025"]])
def test_a_date_that_could_be_two_is_refused(texts):
    with pytest.raises(ValueError, match="day or the month first"):
        dates_in(texts)


@pytest.mark.parametrize(
    "names", [["day2", "Day10", "day11"], ["b_31.12.2024", "a_01.01.2025", "a_2.1.2025"]]
)
def test_a_folder_is_put_in_order_of_time(names, tmp_path):
    for name in (*names, ".DS_Store", "~$day2", "README", "healthy"):
        (tmp_path / f"{name}.csv").touch()
    assert [moment.label for moment, _ in files_in_order(tmp_path, [tmp_path / "healthy.csv"])] == names


def test_dates_with_a_short_year_are_pointed_out(tmp_path):
    for name in ("28.02.25", "01.03.25"):
        (tmp_path / f"{name}.csv").touch()
    with pytest.warns(FileWarning, match="not read as a date"):
        files_in_order(tmp_path)


def test_a_file_without_a_date_among_dated_ones_is_named(tmp_path):
    for name in ("2025-01-01", "latest"):
        (tmp_path / f"{name}.csv").touch()
    with pytest.raises(FileError, match="but not 'latest'"):
        files_in_order(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "date,mode,frequency\n2025-01-02,1,3\n2025-01-01,1,1\n2025-01-02,2,4\n2025-01-01,2,2\n",
        "Datum;f1;f2\n02.01.2025;3,0;4,0\n01.01.2025;1,0;2,0\n",
        "date,time,f1,f2\n2025-01-01,14:00,3,4\n2025-01-01,9:00,1,2\n",
        "day,mode,frequency\n10,1,3\n10,2,4\n9,1,1\n9,2,2\n",
    ],
)
def test_a_table_is_divided_by_date(text, tmp_path):
    (tmp_path / "year.csv").write_text(text)
    days = [read() for _, read in rows_in_order(tmp_path / "year.csv", None)]
    assert [[(m.frequencies.tolist(), m.shapes) for m in day] for day in days] == [
        [([1, 2], None)],
        [([3, 4], None)],
    ]


def test_a_gap_spoils_its_own_day_and_names_its_row(tmp_path):
    (tmp_path / "year.csv").write_text("date,mode,frequency\n2025-01-01,1,1\n2025-01-02,1,\n")
    (_, first), (_, second) = rows_in_order(tmp_path / "year.csv", None)
    assert first()[0].frequencies == [1]
    with pytest.raises(FileError, match="row 3"):
        second()


def test_a_table_without_dates_is_no_series(tmp_path):
    (tmp_path / "modes.csv").write_text("mode,frequency\n1,1\n")
    with pytest.raises(FileError, match="needs a column of dates"):
        rows_in_order(tmp_path / "modes.csv", None)
