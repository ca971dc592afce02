"""Workbooks, Parquet, and the files of SAS, SPSS and Stata."""

import datetime
import io
import sys
import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from sgw.files import read
from sgw.support.errors import InputError, SgwWarning

ROWS = [["arm", "weight", "site"], [1, 81.125, "None"], [0, "NA", " Leeds "], [1, "70.5", "Leeds"]]
EXPECTED = pd.DataFrame(
    {"arm": [1, 0, 1], "weight": [81.125, np.nan, 70.5], "site": ["None", "Leeds", "Leeds"]}
)


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "sheets",
    [
        {"data": ROWS},
        {"notes": [["Read me"], ["Exported in March"]], "empty": [], "data": ROWS},
        {"data": [[], [None, "Clinic export"], [], *([None, *row] for row in ROWS)]},
        {"data": [*ROWS[:2], [], *ROWS[2:], [" "]]},
    ],
    ids=["clean", "other sheets", "title and margins", "empty rows"],
)
def test_workbooks_give_the_clean_table(sheets):
    pd.testing.assert_frame_equal(read(workbook(**sheets)), EXPECTED, check_exact=True)


def test_two_tables_need_a_sheet():
    content = workbook(pilot=ROWS[:3], main=ROWS)
    with pytest.raises(InputError, match=r"'pilot' \(3 rows\).*sheet='main'"):
        read(content)
    with pytest.raises(InputError, match="Did you mean 'main'"):
        read(content, sheet="Main")
    assert len(read(content, sheet="pilot")) == 2


def test_rows_are_numbered_as_in_the_spreadsheet():
    content = workbook(data=[[], [], ROWS[0], ["code", "kg"], *ROWS[1:]])
    with pytest.raises(InputError, match=r"skip_rows=\[4\]"):
        read(content)
    pd.testing.assert_frame_equal(read(content, header=3, skip_rows=[4]), EXPECTED)


def test_stored_numbers_ignore_the_decimal_mark_of_typed_ones():
    frame = read(workbook(data=[["a", "b"], [1.234, "2,5"], ["1,5", 3]]))
    assert frame.to_numpy().tolist() == [[1.234, 2.5], [1.5, 3]]


def test_workbook_types():
    day = datetime.datetime(2024, 1, 31)
    frame = read(workbook(data=[["flag", "seen", "stage"], [True, day, 1], [False, None, "4a"]]))
    assert frame["flag"].dtype == bool
    assert frame["seen"].tolist() == [day, pd.NaT]
    assert frame["stage"].tolist() == ["1", "4a"]


def test_a_stray_cell_far_away_is_refused_at_once_but_a_stray_format_is_harmless():
    def corner(book):
        return book["data"]["XFD100000"]

    formatted = workbook(lambda book: setattr(corner(book), "number_format", "0.00"), data=ROWS)
    pd.testing.assert_frame_equal(read(formatted), EXPECTED)
    filled = workbook(lambda book: setattr(corner(book), "value", "x"), data=ROWS)
    start = time.process_time()
    with pytest.raises(InputError, match="100,000 rows and 16,384 columns"):
        read(filled)
    assert time.process_time() - start < 1


WRITERS = {
    "parquet": pd.DataFrame.to_parquet,
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "xpt": pyreadstat.write_xport,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_typed_formats_give_the_clean_table(tmp_path, suffix):
    path = tmp_path / f"cohort.{suffix}"
    WRITERS[suffix](EXPECTED.assign(weight=[81.125, -99, 70.5], site=["None", "Leeds ", ""]), path)
    expected = EXPECTED.assign(site=["None", "Leeds", np.nan])
    for source in (path, path.read_bytes()):
        pd.testing.assert_frame_equal(read(source, missing_values=[-99]), expected, check_dtype=False)


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_value_labels_become_levels_in_the_order_of_their_codes(tmp_path, suffix):
    path = tmp_path / f"cohort.{suffix}"
    labels = {"pain": {0: "None", 1: "Mild", 2: "Bad", 3: "Unused"}}
    WRITERS[suffix](pd.DataFrame({"pain": [2, 0, 1, 9, np.nan]}), path, variable_value_labels=labels)
    pain = read(path)["pain"]
    assert pain.cat.categories.tolist() == ["None", "Mild", "Bad", "9"]
    assert pain.cat.codes.tolist() == [2, 0, 1, 3, -1]
    assert read(path, value_labels=False)["pain"].tolist()[:4] == [2, 0, 1, 9]


def test_sas_labels_come_from_a_catalogue_beside_the_file_or_given_with_it():
    # Both files were written with ReadStat: pain is 2, 0, 1, and the format names 0, 1 and 2.
    path = Path(__file__).parent / "sas" / "pain.sas7bdat"
    expected = {"pain": ["Bad", "None", "Mild"], "weight": [81.5, 70, 60]}
    assert read(path).to_dict("list") == expected
    assert read(path.read_bytes(), value_labels=path.with_suffix(".sas7bcat")).to_dict("list") == expected
    assert read(path.read_bytes())["pain"].tolist() == [2, 0, 1]


def test_a_labelled_code_in_a_quantity_is_pointed_out(tmp_path):
    path = tmp_path / "cohort.sav"
    ages = pd.DataFrame({"age": [40, 50, 60, 999]})
    pyreadstat.write_sav(ages, path, variable_value_labels={"age": {999: "Unknown"}})
    with pytest.warns(SgwWarning, match=r"999 = 'Unknown'.*missing_values="):
        assert read(path)["age"].max() == 999
    assert read(path, missing_values=999)["age"].max() == 60


def test_missing_values_declared_in_spss_are_missing(tmp_path):
    path = tmp_path / "cohort.sav"
    pyreadstat.write_sav(pd.DataFrame({"age": [40, 999]}), path, missing_ranges={"age": [999]})
    assert read(path)["age"].isna().tolist() == [False, True]


@pytest.mark.parametrize("suffix", ["parquet", "sav", "dta", "xlsx"])
def test_a_truncated_file_is_refused(tmp_path, suffix):
    path = tmp_path / f"cohort.{suffix}"
    WRITERS.get(suffix, pd.DataFrame.to_excel)(pd.concat([EXPECTED] * 200), path)
    with pytest.raises(InputError, match="damaged"):
        read(path.read_bytes()[: path.stat().st_size // 2], name=path.name)


@pytest.mark.parametrize(
    ("module", "name", "package"),
    [("pyreadstat", "a.sas7bdat", "pyreadstat"), ("pyarrow.parquet", "a.parquet", "pyarrow")],
)
def test_a_missing_reader_is_named(monkeypatch, module, name, package):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        read(b"content", name=name)
