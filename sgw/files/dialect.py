"""How a file of delimited text is laid out, as its first rows show."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from sgw.files.grid import SAMPLE_ROWS
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.support.wording import Remedy

SAMPLE_CHARACTERS = 1_000_000
# In a tie the earlier one wins: commas also stand in numbers and in text.
SEPARATORS = "\t;|,"
# Excel's hint, which stands in for a row of its own.
_HINT = re.compile(r'"?sep=(.)"?(?=\n)')


@dataclass(frozen=True)
class Dialect:
    separator: str
    #: The number of characters that a hint takes at the start.
    hint: int = 0
    #: Whether each row starts with a name that the header has no field for, as R writes it.
    row_names: bool = False


def find_dialect(text: str, separator: str | None, notes: list[Note]) -> Dialect:
    text = text[:SAMPLE_CHARACTERS]
    if hint := _HINT.match(text):
        return Dialect(separator or hint[1], hint.end())
    separator = separator or (" " if _has_quoted_names(text, " ") else _find_separator(text))
    row_names = _has_row_names(text, separator)
    if row_names:
        notes.append(
            Note(
                "row_names",
                "The header has one name fewer than the rows have values, as R writes it. "
                "The first value of each row was taken for a row name, and is in 'column 1'.",
                # Nothing but R's default has this form.
                warning=not _has_quoted_names(text, " "),
                remedy=Remedy("If another name is missing, add it to the header."),
            )
        )
    return Dialect(separator, row_names=row_names)


def usual_width(text: str, separator: str) -> int:
    """The number of fields that most of the first rows have."""
    widths = Counter(len(cells) for cells in _first_rows(text, separator) if cells)
    return max(widths, key=widths.__getitem__, default=0)


def _has_quoted_names(text: str, separator: str) -> bool:
    return bool(re.match(f'"[^"\n]*"(?:{re.escape(separator)}"[^"\n]*")+\n', text))


def _first_rows(text: str, separator: str) -> list[list[str]]:
    rows = []
    # A bad quote is reported once the dialect is known.
    with suppress(csv.Error):
        for cells in islice(csv.reader(io.StringIO(text), delimiter=separator), SAMPLE_ROWS):
            rows.append(cells)
    return rows


def _find_separator(text: str) -> str:
    """The one that splits most rows into the same number of fields."""

    def agreement(separator: str) -> int:
        widths = Counter(len(cells) for cells in _first_rows(text, separator) if len(cells) > 1)
        return max(widths.values(), default=0)

    best = max(SEPARATORS, key=agreement)
    if not agreement(best):
        raise InputError(
            "The file has no commas, semicolons, tabs or bars between its values.",
            Remedy(
                "If it is a table, name what separates them: separator=' '.",
                explorer="If it is a table, enter the character that separates them in Separator.",
                arguments=("separator",),
            ),
        )
    return best


def _has_row_names(text: str, separator: str) -> bool:
    """A field too many in every row is also what a lost name or a decimal comma leaves, so ask for more."""
    rows = [cells for cells in _first_rows(text[: text.rfind("\n") + 1], separator) if cells]
    if len(rows) < 2 or len(rows[0]) < 2 or not all(rows[0]):
        return False
    if any(len(cells) != len(rows[0]) + 1 or not cells[0] for cells in rows[1:]):
        return False
    names = [cells[0] for cells in rows[1:]]
    if len(set(names)) < len(names) or not any(cells[-1].strip() for cells in rows[1:]):
        return False
    if _has_quoted_names(text, separator) and text.partition("\n")[2].startswith('"'):
        return separator in " \t" or all(map(str.isdecimal, names))
    return separator in " \t" and names == [str(row + 1) for row in range(len(names))]
