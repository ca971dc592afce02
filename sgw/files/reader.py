"""`sgw.read`: tell the format, and hand the file to its reader."""

import os
from collections.abc import Iterable
from typing import Any

import pandas as pd

from sgw.data.frames import NOTES_KEY
from sgw.files.delimited import read_delimited
from sgw.files.options import Options
from sgw.files.source import Source, open_source
from sgw.files.table import find_table
from sgw.files.typed_formats import PROGRAMS, read_parquet, read_statistical
from sgw.files.values import typed_frame
from sgw.files.workbooks import read_workbook
from sgw.support.arguments import several
from sgw.support.errors import InputError
from sgw.support.notes import Note, announce
from sgw.support.progress import OnProgress, Progress, reporter
from sgw.support.wording import Remedy

# Content goes before the name: many an "Excel" export is tab-separated text.
_SIGNATURES = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1\x15": "parquet",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    b"HEADER RECORD*******LIB": "xport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
}
_SUFFIXES = {".parquet": "parquet", ".xpt": "xport", **{f".{kind}": kind for kind in PROGRAMS}}
# What such a file is, and what to do about it.
_UNSUPPORTED = {
    (".zip", ".gz", ".bz2", ".xz", ".7z"): ("is compressed", Remedy("Unpack it first.")),
    (".rds", ".rda", ".rdata"): ("is in R's own format", Remedy("In R, save it with write.csv.")),
    (".json", ".html", ".xml", ".pdf", ".docx", ".pkl", ".feather"): (
        "cannot be read",
        Remedy("Save the table as CSV."),
    ),
    (".sas7bcat",): (
        "holds SAS formats",
        Remedy(
            "Read the .sas7bdat file, and pass this one as value_labels=.",
            explorer="Choose the .sas7bdat file, which holds the data.",
            arguments=("value_labels",),
        ),
    ),
}


def read(
    path: Any,
    *,
    name: str | None = None,
    sheet: str | None = None,
    header: int | None = None,
    skip_rows: Iterable[int] = (),
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing_values: Iterable[str | float] = (),
    text: Iterable[str] = (),
    value_labels: bool | str | os.PathLike[str] = True,
    progress: Progress = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet, SAS, SPSS or Stata file into a data frame.

    Titles, empty rows and padding are left out. Where the file can be read in two ways, an `InputError`
    names the argument that settles it. Rows count from 1, as in a spreadsheet or an editor.

    Args:
        path: A path, an open file, bytes, or an ipywidgets `FileUpload` or one of its files.
        name: The file's name, where `path` is bytes.
        sheet: The name of the sheet, where several hold a table.
        header: The number of the row that holds the column names.
        skip_rows: The numbers of rows to leave out, such as a row of units.
        separator: The character between values.
        decimal: The decimal mark, "." or ",". The other one then separates thousands.
        encoding: The encoding of text that is not Unicode or Windows-1252.
        missing_values: Codes such as -99 that mean missing in every column, besides blank, NA and ".".
        text: Columns to keep as written. Only blank cells are missing in them.
        value_labels: False keeps the codes of SAS, SPSS and Stata files. A path names a SAS format catalogue.
        progress: A bar appears once a text file proves slow to read. False hides it, True shows it at once,
            and a function is called with the fraction done and a message.

    Example:
        >>> sgw.read(b"Clinic export\\n\\nsex;weight\\nmale;81,5\\nfemale;NA\\n")
              sex  weight
        0    male    81.5
        1  female     NaN
    """
    options = Options(
        sheet=sheet,
        header=header,
        skip_rows=several("skip_rows", skip_rows),
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        missing_values=several("missing_values", missing_values),
        text=several("text", text),
        value_labels=value_labels,
    )
    notes: list[Note] = []
    with reporter(progress) as on_progress:
        frame = _read(open_source(path, name), options, notes, on_progress)
    if notes:
        frame.attrs[NOTES_KEY] = notes
    announce(notes)
    return frame


def _format(source: Source) -> str:
    if not source.content:
        raise InputError("The file is empty. Export it again.")
    for suffixes, (cause, remedy) in _UNSUPPORTED.items():
        if source.suffix in suffixes:
            raise InputError(f"{source.name!r} {cause}.", remedy)
    if source.content[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<table")):
        raise InputError(
            f"{source.name!r} holds a web page or XML. Open it in a spreadsheet and save it as CSV."
        )
    signed = (kind for start, kind in _SIGNATURES.items() if source.content.startswith(start))
    return next(signed, _SUFFIXES.get(source.suffix, "text"))


def _read(source: Source, options: Options, notes: list[Note], on_progress: OnProgress) -> pd.DataFrame:
    kind = _format(source)
    if kind == "text":
        return read_delimited(source.content, options, notes, on_progress)
    if kind != "workbook" and (options.header or options.skip_rows):
        raise InputError(
            "Only text files and workbooks have a header row or rows to skip.",
            Remedy(
                "Leave out header= and skip_rows= here.",
                explorer="Clear Header row and Rows to skip.",
                arguments=("header", "skip_rows"),
            ),
        )
    try:
        if kind == "parquet":
            return read_parquet(source, options)
        if kind in PROGRAMS:
            return read_statistical(source, kind, options, notes)
        grid = read_workbook(source.content, options)
    except InputError:
        raise
    # Each reader has errors of its own for a damaged file.
    except Exception as error:
        raise InputError(
            f"{source.name!r} cannot be read ({error}). It may be damaged or have a password.",
            Remedy(
                "Export it again, save it as CSV, or name its encoding=.",
                explorer="Export it again, save it as CSV, or enter its Encoding.",
                arguments=("encoding",),
            ),
        ) from error
    return typed_frame(find_table(grid, options, notes), options, None, notes)
