"""Find the table in a grid of cells: below titles, above totals, between empty rows."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgw.data.spelling import MISSING_MARKS, tidy
from sgw.files.numerals import is_number
from sgw.files.options import Options
from sgw.support.errors import InputError, listing
from sgw.support.notes import Note
from sgw.support.wording import (
    Item,
    Listing,
    People,
    Remedy,
    columns_named,
)

SAMPLE_ROWS = 200
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totale|sum|summe|gesamt|mean|average|median|count)\b.{0,12}", re.I
)


@dataclass(frozen=True)
class Grid:
    """Cells ("" where empty), each row's number in the file and, for delimited text, its count of fields."""

    cells: NDArray[np.object_]
    rows: NDArray[np.int64]
    fields: NDArray[np.int64] | None = None

    def take(self, which: Any) -> "Grid":
        return Grid(self.cells[which], self.rows[which], None if self.fields is None else self.fields[which])


def tidy_cells(rows: list[list[Any]]) -> NDArray[np.object_]:
    """Rows of one length as an array, in which equal cells share their memory."""
    cells = np.array(rows, dtype=object)
    for column in cells.T:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        column[:] = np.array([tidy(v) if isinstance(v, str) else v for v in values], dtype=object)[codes]
    return cells


def cell_text(cell: Any) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def find_table(grid: Grid, options: Options, notes: list[Note]) -> dict[str, NDArray[np.object_]]:
    """The table's columns of cells, by name."""
    grid = grid.take((grid.cells != "").any(axis=1) & ~np.isin(grid.rows, options.skip_rows))
    if not len(grid.rows):
        raise InputError("The file is empty. Export it again.")
    top = _find_header(grid, notes) if options.header is None else _row_numbered(grid, options.header)
    header, body = grid.take([top]), grid.take(slice(top + 1, None))
    # Exports that were joined end to end repeat their header.
    body = body.take((body.cells != header.cells).any(axis=1))
    body = _without_footer(body, notes)
    if not len(body.rows):
        raise InputError(f"The file has no rows of data below row {header.rows[0]}. Export it again.")
    _check_fields(header, body)
    if options.header is None:
        _check_header(header, body)
    _check_second_header(body)
    used = np.flatnonzero((header.cells[0] != "") | (body.cells != "").any(axis=0))
    names = _distinct([cell_text(header.cells[0, at]) or f"column {at + 1}" for at in used], notes)
    return {name: body.cells[:, at] for name, at in zip(names, used, strict=True)}


def _row_numbered(grid: Grid, number: int) -> int:
    if number not in grid.rows:
        raise InputError(
            f"Row {number} is empty, so it cannot be the header. The file's first row is 1.",
            Remedy(
                "Give another row as header=.",
                explorer="Enter another Header row.",
                arguments=("header",),
            ),
        )
    return int(np.argmax(grid.rows == number))


def _numbers(cells: NDArray[np.object_]) -> NDArray[np.bool_]:
    return np.vectorize(is_number, otypes=[bool])(cells)


def _words(cells: NDArray[np.object_]) -> NDArray[np.bool_]:
    text = np.vectorize(lambda cell: isinstance(cell, str) and cell not in MISSING_MARKS, otypes=[bool])
    return text(cells) & ~_numbers(cells)


def _numeric_columns(cells: NDArray[np.object_]) -> NDArray[np.bool_]:
    sample = cells[:SAMPLE_ROWS]
    return _numbers(sample).sum(axis=0) > 4 * _words(sample).sum(axis=0)


def _find_header(grid: Grid, notes: list[Note]) -> int:
    """The first row that names all the columns in use, or failing that most of them."""
    sample = grid.cells[:SAMPLE_ROWS]
    filled = sample != ""
    in_use = filled[len(filled) // 2 :].mean(axis=0) >= 0.5
    covered = filled[:, in_use].sum(axis=1)
    # R and pandas leave the first column, which holds row names, unnamed.
    complete = filled[:, in_use][:, 1:].all(axis=1) & (covered >= min(2, in_use.sum()))
    top = int(np.argmax(complete))
    wide = covered[:top] > in_use.sum() / 2
    if wide.any() and not _words(sample[top, filled[top]]).all():
        names = np.flatnonzero(wide & ~_numbers(sample[:top]).any(axis=1))
        top = int(names[-1]) if len(names) else top
    if wide[:top].any():
        notes.append(
            Note(
                "header_guessed",
                "Row {row} was taken for the column names, and the rows above it were left out.",
                warning=True,
                remedy=Remedy(
                    "If the names are in another row, give its number as header=.",
                    explorer="If the names are in another row, enter its number in Header row "
                    "and open the file again.",
                    arguments=("header",),
                ),
                row=int(grid.rows[top]),
            )
        )
    return top


def _check_header(header: Grid, body: Grid) -> None:
    names = header.cells[0]
    over_numbers = names[_numeric_columns(body.cells) & (names != "")]
    counted = [cell_text(name) for name in names if name != ""] == [str(at) for at in range(sum(names != ""))]
    if len(over_numbers) and not _words(over_numbers).any() and not counted:
        raise InputError(
            f"Row {header.rows[0]} looks like data, not column names: {listing(map(cell_text, names), 5)}.",
            Remedy(
                "Add a row of names, or give the number of the row that holds them as header=.",
                explorer="Add a row of names to the file, or enter the number of the row that holds them "
                "in Header row.",
                arguments=("header",),
            ),
        )


def _check_second_header(body: Grid) -> None:
    first, rest = body.cells[0], body.cells[1:]
    if not len(rest) or _numbers(first).any():
        return
    strays = _words(first) & _numeric_columns(rest)
    if strays.sum() > 1 or (strays.any() and not _words(first)[~strays].any()):
        row = body.rows[0]
        raise InputError(
            f"Row {row} has text above columns of numbers: {listing(first[strays], 4)}.",
            Remedy(
                f"If it holds units or descriptions, pass skip_rows=[{row}]; if it holds the "
                f"column names, pass header={row}.",
                explorer=f"If it holds units or descriptions, enter {row} in Rows to skip; if it holds the "
                f"column names, enter {row} in Header row.",
                arguments=("skip_rows", "header"),
            ),
        )


def _check_fields(header: Grid, body: Grid) -> None:
    """A field too many or too few would move values into the wrong columns."""
    if header.fields is None or body.fields is None:
        return
    named = int(np.flatnonzero(header.cells[0] != "")[-1]) + 1
    usual = max(int(np.bincount(body.fields).argmax()), int(header.fields[0]))
    spills = (body.cells[:, header.fields[0] :] != "").any(axis=1) | (body.fields > usual)
    wrong = np.flatnonzero(spills | (body.fields < named))
    if len(wrong):
        first = wrong[0]
        repair = (
            "Give every column a name and every row all its fields, "
            "and put quotes around values that hold the separator"
        )
        raise InputError(
            f"Row {body.rows[first]:,} has {body.fields[first]} fields, but the header in row "
            f"{header.rows[0]} has {header.fields[0]} (rows that differ: {len(wrong):,}).",
            Remedy(
                f"{repair}; or leave rows out with skip_rows=.",
                explorer=f"{repair}; or enter rows to leave out in Rows to skip.",
                arguments=("skip_rows",),
            ),
        )


def _without_footer(body: Grid, notes: list[Note]) -> Grid:
    end = len(body.rows)
    while end > 3 and len(body.rows) - end < 20 and _is_footer(body.cells[:end]):
        end -= 1
    if end < len(body.rows):
        notes.append(
            Note(
                "footer_left_out",
                "Left out as totals or remarks below the table, from row {first_row}: {rows}.",
                warning=True,
                first_row=People(body.rows[end]),  # it tells how many people the table has
                rows=Listing("row", tuple(Item(repr(_first_cell(row))) for row in body.cells[end:])),
            )
        )
    return body.take(slice(end))


def _first_cell(row: NDArray[np.object_]) -> str:
    return cell_text(row[row != ""][0])[:40]


def _is_footer(cells: NDArray[np.object_]) -> bool:
    last, above = cells[-1], cells[:-1]
    filled = np.flatnonzero(last != "")
    label = last[filled[0]]
    is_new_word = bool(_words(last)[filled[0]]) and label not in above[:, filled[0]]
    if is_new_word and len(filled) == 1:
        return bool(np.median((above[:SAMPLE_ROWS] != "").sum(axis=1)) > 2)
    sums = sum(_is_sum(last[at], above[:, at]) for at in filled if is_number(last[at]))
    if is_new_word and _SUMMARY.fullmatch(label):
        in_numbers = _numeric_columns(above)
        lacks_text = (last == "")[~in_numbers & (above[:SAMPLE_ROWS] != "").all(axis=0)].any()
        return bool(sums or in_numbers[filled[0]] or lacks_text or _words(last).sum() == 1)
    return sums > 1 and len(above) >= 10


def _is_sum(cell: Any, above: NDArray[np.object_]) -> bool:
    def numbers(cells: Any) -> NDArray[np.float64]:
        return pd.to_numeric(pd.Series(cells).astype(str).str.replace(",", "."), errors="coerce").to_numpy(
            float
        )

    total = numbers([cell])[0]
    # Most columns are ruled out by their first rows.
    if not np.isfinite(total) or np.count_nonzero(np.nan_to_num(numbers(above[:SAMPLE_ROWS]))) < 3:
        return False
    if not abs(total) > np.nanmax(np.abs(numbers(above[:SAMPLE_ROWS]))):
        return False
    with np.errstate(all="ignore"):
        return bool(np.isclose(total, np.nansum(numbers(above)), rtol=1e-4))


def _distinct(names: list[str], notes: list[Note]) -> list[str]:
    """Number every column that shares its name, so that none is picked by accident."""
    counts, seen = Counter(names), Counter[str]()
    distinct = []
    for name in names:
        numbered = name
        while numbered in counts and counts[name] > 1:
            seen[name] += 1
            numbered = f"{name} ({seen[name]})"
        distinct.append(numbered)
    if seen:
        renamed = [name for name in distinct if name not in counts]
        notes.append(
            Note(
                "columns_renamed",
                "Some columns share a name, so they are numbered: {columns}.",
                warning=True,
                columns=columns_named(renamed),
            )
        )
    return distinct
