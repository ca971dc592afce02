"""CSV, TSV and their relatives, as a data frame."""

from contextlib import suppress

import pandas as pd

from sgw.files.blocks import IrregularError
from sgw.files.decoding import as_utf8, decode
from sgw.files.dialect import find_dialect
from sgw.files.long_text import read_long
from sgw.files.options import Options
from sgw.files.records import read_grid
from sgw.files.table import find_table
from sgw.files.values import typed_frame
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.support.progress import OnProgress, silent, stage


def read_delimited(
    content: bytes, options: Options, notes: list[Note], on_progress: OnProgress = silent
) -> pd.DataFrame:
    found: list[Note] = []
    with suppress(IrregularError, UnicodeEncodeError):
        frame = read_long(as_utf8(content, options.encoding), options, found, on_progress)
        notes += found
        return frame
    return read_by_cell(content, options, notes, on_progress)


def read_by_cell(
    content: bytes, options: Options, notes: list[Note], on_progress: OnProgress = silent
) -> pd.DataFrame:
    text = decode(content, options.encoding).replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError("The file is empty. Export it again.")
    dialect = find_dialect(text, options.separator, notes)
    grid = read_grid(text, dialect, on_progress=stage(on_progress, 0, 0.7))
    on_progress(0.7, "Checking columns")
    return typed_frame(find_table(grid, options, notes), options, dialect.separator, notes)
