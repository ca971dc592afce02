"""CSV, TSV and their relatives, as a grid of text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from sgw.files.decoding import decode
from sgw.files.grid import SAMPLE_ROWS, Grid, tidy_cells
from sgw.files.options import Options, check_size
from sgw.support.errors import InputError
from sgw.support.wording import Remedy

# In a tie the earlier one wins: commas also stand in numbers and in text.
_SEPARATORS = "\t;|,"
_BATCH_ROWS = 20_000


def read_delimited(content: bytes, options: Options) -> tuple[Grid, str]:
    """The file's cells and its separator."""
    text = decode(content, options.encoding).replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError("The file is empty. Export it again.")
    # Excel's hint, which stands in for a row of its own.
    hint = re.match(r'"?sep=(.)"?\n', text)
    text = text[hint.end() - 1 :] if hint else text
    separator = options.separator or (hint[1] if hint else _find_separator(text[:1_000_000]))
    records = _records(text, separator)
    blocks, rows, fields, width = [], [], [], 0
    while batch := list(islice(records, _BATCH_ROWS)):
        rows += [row for row, _ in batch]
        fields += [len(cells) for _, cells in batch]
        width = max(width, *fields[-len(batch) :])
        check_size(len(rows), width)
        blocks.append(tidy_cells([cells + [""] * (width - len(cells)) for _, cells in batch]))
    if not blocks:
        raise InputError("The file is empty. Export it again.")
    padded = [np.pad(block, ((0, 0), (0, width - block.shape[1])), constant_values="") for block in blocks]
    return Grid(np.vstack(padded), np.array(rows), np.array(fields)), separator


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the line that it starts on."""
    edge = f"[{re.escape(separator)}\n]"
    padding = f" +(?={edge}|$)"
    if separator != " " and re.search(f'"{padding}', text):
        # Whole quoted values are matched, so that spaces inside one are not taken for padding.
        text = re.sub(f'(?:^|(?<={edge})) *("(?:[^"]|"")*+")(?:{padding})?', r"\1", text)
    # Unless it is strict, a stray quote swallows the rows after it.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Row {line:,} has a quote that is not closed where its value ends ({error}). "
            'Remove it, or put the value in quotes and write each quote inside it twice: "5"" wide".'
        ) from None


def _find_separator(text: str) -> str:
    """The one that splits most rows into the same number of fields."""

    def agreement(separator: str) -> int:
        widths = Counter[int]()
        # A bad quote is reported once the separator is known.
        with suppress(csv.Error):
            for cells in islice(csv.reader(io.StringIO(text), delimiter=separator), SAMPLE_ROWS):
                widths[len(cells)] += len(cells) > 1
        return max(widths.values(), default=0)

    best = max(_SEPARATORS, key=agreement)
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
