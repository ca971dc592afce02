"""Columns of cells to columns of numbers, truth values, dates or text."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgw.data.spelling import MISSING_MARKS
from sgw.files.dates import as_dates
from sgw.files.grid import cell_text
from sgw.files.numerals import all_numbers, is_number, plain, to_number
from sgw.files.options import Options
from sgw.support.errors import InputError, unknown
from sgw.support.notes import Note
from sgw.support.wording import (
    Remedy,
    column_named,
)

# Among numbers these are missing too: other spellings, and the special missing values of SAS and Stata.
_NO_NUMBER = re.compile(r"na|n/a|nan|null|\.[a-z_]", re.IGNORECASE)
# Leading zeros, or more digits than a float keeps, make a code rather than a quantity.
_CODE = re.compile(r"0\d+|\d{16,}")
_TRUTH = {"true": True, "false": False}


@dataclass(frozen=True)
class _Example:
    text: str
    column: str

    def __str__(self) -> str:
        return f"{self.text!r} in column {self.column!r}"


class _CellColumn:
    """A column's distinct cells, None where missing, and the decimal marks under which all are numbers."""

    def __init__(self, cells: NDArray[np.object_], as_text: bool, missing: set[str]) -> None:
        self.codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        blank = {""} if as_text else missing
        self.cells = [None if cell_text(cell) in blank else cell for cell in distinct]
        self.as_text = as_text
        present = [cell for cell in self.cells if cell is not None]
        texts = [plain(cell) for cell in present if isinstance(cell, str)]
        self.numerals = [text for text in texts if not _NO_NUMBER.fullmatch(text)]
        stored = sum(isinstance(cell, int | float) for cell in present)
        only_booleans = bool(present) and all(isinstance(cell, bool) for cell in present)
        numeric = (
            not as_text
            and len(texts) + stored == len(present)
            and (stored or self.numerals or not present)
            and not only_booleans
            and not any(map(_CODE.fullmatch, self.numerals))
        )
        self.marks = [mark for mark in ".," if numeric and all_numbers(self.numerals, mark)]

    def marked(self) -> str | None:
        """A number whose value depends on the decimal mark."""
        return next((text for text in self.numerals if "." in text or "," in text), None)

    def numbers(self, mark: str, missing: list[float]) -> NDArray[Any]:
        def value(cell: Any) -> float:
            if isinstance(cell, str):
                return np.nan if _NO_NUMBER.fullmatch(cell) else to_number(plain(cell), mark)
            return np.nan if cell is None else float(cell)

        values = np.array([value(cell) for cell in self.cells])
        values[np.isin(values, missing)] = np.nan
        whole = np.all((np.abs(values) < 2**53) & (values == np.floor(values)))
        return (values.astype(np.int64) if whole else values)[self.codes]

    def others(self) -> Any:
        texts = pd.Series([None if cell is None else cell_text(cell) for cell in self.cells], dtype=object)
        present = texts.dropna()
        if not self.as_text and all(text.lower() in _TRUTH for text in present):
            truths = texts.str.lower().map(_TRUTH).astype("boolean" if texts.hasnans else "bool")
            return truths.array[self.codes]
        if not self.as_text and (dates := as_dates(texts)) is not None:
            return dates.array[self.codes]
        if all(cell is None or isinstance(cell, datetime.timedelta) for cell in self.cells):
            return pd.to_timedelta(pd.Series(self.cells)).array[self.codes]
        return texts.to_numpy()[self.codes]


def missing_texts(options: Options) -> set[str]:
    return {*MISSING_MARKS, *map(cell_text, options.missing_values)}


def missing_numbers(options: Options) -> list[float]:
    texts = [plain(str(value)) for value in options.missing_values if is_number(str(value))]
    return [to_number(text, "." if all_numbers([text], ".") else ",") for text in texts]


def check_text_columns(options: Options, names: list[str]) -> None:
    for name in options.text:
        if name not in names:
            raise unknown("column", name, names)


def typed_frame(
    table: dict[str, NDArray[np.object_]], options: Options, separator: str | None, notes: list[Note]
) -> pd.DataFrame:
    check_text_columns(options, list(table))
    missing, codes = missing_texts(options), missing_numbers(options)
    columns = {name: _CellColumn(cells, name in options.text, missing) for name, cells in table.items()}
    mark = options.decimal or _decimal_mark(columns, separator, notes)
    return pd.DataFrame(
        {
            name: column.numbers(mark, codes) if mark in column.marks else column.others()
            for name, column in columns.items()
        }
    )


def _decimal_mark(columns: dict[str, _CellColumn], separator: str | None, notes: list[Note]) -> str:
    """The mark that the file's numbers prove, as 1.5 does and 1.500 does not."""
    proof: dict[str, _Example] = {}
    doubts: dict[str, _Example] = {}
    for name, column in columns.items():
        if len(column.marks) == 1:
            other = "," if column.marks == ["."] else "."
            clear = next(text for text in column.numerals if not all_numbers([text], other))
            proof.setdefault(column.marks[0], _Example(clear, name))
        elif column.marks and (text := column.marked()):
            doubts.setdefault("." if "." in text else ",", _Example(text, name))
    remedy = Remedy(
        "Pass decimal='.' or decimal=',' to say which is the decimal mark.",
        explorer="Enter a point or a comma in Decimal mark.",
        arguments=("decimal",),
    )
    if separator == "," and ("." in proof or ("." in doubts and "," not in doubts)):
        return "."
    if len(proof) == 2:
        raise InputError(f"The file has both {proof['.']} and {proof[',']}.", remedy)
    if doubts and not proof:
        raise InputError(f"{next(iter(doubts.values()))} may have decimals or a thousands separator.", remedy)
    if separator == "," and proof:
        notes.append(
            Note(
                "decimal_comma",
                "Commas, as in {example!r} in column {column}, were read as decimal marks.",
                warning=True,
                remedy=Remedy(
                    "If they separate thousands, pass decimal='.'.",
                    explorer="If they separate thousands, enter a point in Decimal mark "
                    "and open the file again.",
                    arguments=("decimal",),
                ),
                example=proof[","].text,
                column=column_named(proof[","].column),
            )
        )
    return next(iter(proof), ".")
