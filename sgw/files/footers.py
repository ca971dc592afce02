"""Totals, summary statistics and remarks below a table."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sgw.files.grid import SAMPLE_ROWS, Grid, cell_text, numeric_columns, words
from sgw.files.numerals import is_number, loose_numbers
from sgw.support.notes import Note
from sgw.support.wording import Item, Listing, People

MOST_FOOTER_ROWS = 20
_SUMMARY = re.compile(r"(grand |sub)?(totals?|totale|sum|summe|gesamt|mean|median|count)\b.{0,12}", re.I)
# These are also answers, names and places, so they need more proof.
_AVERAGE = re.compile(r"(average|avg)\b.{0,12}", re.I)
_STATISTIC = re.compile(
    r"(s\.?[de]|sem|(std?|standard)[. _]*(dev(iation)?|err(or)?)|std|var(iance)?|min(imum)?|max(imum)?"
    r"|range|iqr|q[13]|(25|50|75)%|n)[.:]?",
    re.I,
)


def without_footer(body: Grid, notes: list[Note]) -> Grid:
    end = len(body.rows)
    while end > 3 and len(body.rows) - end < MOST_FOOTER_ROWS and _is_footer(body, end - 1):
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


def _new_word(body: Grid, row: int) -> str:
    """The row's first cell, if it is a word that no row above has there."""
    cells = body.cells[row]
    at = int(np.argmax(cells != ""))
    if not words(cells[[at]])[0] or cells[at] in body.cells[:row, at]:
        return ""
    return "" if body.hidden and body.hidden.holds(at, cells[at]) else str(cells[at])


def _is_footer(body: Grid, row: int) -> bool:
    last, above = body.cells[row], body.take(slice(row))
    filled, sample = np.flatnonzero(last != ""), above.cells[:SAMPLE_ROWS]
    label = _new_word(body, row)
    if label and len(filled) == 1:
        return bool(np.median((sample != "").sum(axis=1)) > 2)
    numbers = [int(at) for at in filled if is_number(last[at])]
    sums = sum(_is_sum(last[at], above, at) for at in numbers)
    if not _is_statistic(label):
        return sums > 1 and row >= 10
    in_numbers = numeric_columns(sample)
    if sums > 1 or in_numbers[filled[0]]:
        return True
    lacks_text = (last == "")[~in_numbers & (sample != "").all(axis=0)].any()
    is_bare = bool(lacks_text or words(last).sum() == 1)
    if _SUMMARY.fullmatch(label):
        return bool(sums) or is_bare
    if _AVERAGE.fullmatch(label):
        return sum(_is_mean(last[at], above, at) for at in numbers) > len(numbers) / 2
    neighbours = [near for near in (row - 1, row + 1) if near < len(body.rows)]
    return is_bare and any(_is_statistic(_new_word(body, near)) for near in neighbours)


def _is_statistic(label: str) -> bool:
    return any(pattern.fullmatch(label) for pattern in (_SUMMARY, _AVERAGE, _STATISTIC))


def _column(above: Grid, at: int) -> NDArray[np.float64]:
    numbers = loose_numbers(above.cells[:, at])
    return np.concatenate([numbers, above.hidden.numbers(at)]) if above.hidden else numbers


def _is_sum(cell: Any, above: Grid, at: int) -> bool:
    total, sample = loose_numbers([cell])[0], loose_numbers(above.cells[:SAMPLE_ROWS, at])
    # Most columns are ruled out by their first rows.
    if not np.isfinite(total) or np.count_nonzero(np.nan_to_num(sample)) < 3:
        return False
    if not abs(total) > np.nanmax(np.abs(sample)):
        return False
    with np.errstate(all="ignore"):
        return bool(np.isclose(total, np.nansum(_column(above, at)), rtol=1e-4))


def _is_mean(cell: Any, above: Grid, at: int) -> bool:
    """Whether the cell is the mean of the people above, as far as it is rounded."""
    people = len(above.rows)
    while people > max(1, len(above.rows) - MOST_FOOTER_ROWS) and _is_statistic(_new_word(above, people - 1)):
        people -= 1
    numbers = _column(above.take(slice(people)), at)
    numbers, stated = numbers[np.isfinite(numbers)], loose_numbers([cell])[0]
    decimals = len(cell_text(cell).replace(",", ".").partition(".")[2])
    # Any 0 or 1 is near the mean of a yes/no column, so a whole number must also be near for its size.
    slack = 0.51 * 10.0 ** -min(decimals, 9) if decimals else min(0.51, abs(stated) / 100)
    with np.errstate(all="ignore"):
        return bool(len(numbers) and abs(stated - numbers.mean()) <= slack)
