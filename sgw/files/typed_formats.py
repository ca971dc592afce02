"""The files of SAS, SPSS and Stata."""

import codecs
import datetime
import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sgw.files.decoding import decode
from sgw.files.optional import needed
from sgw.files.options import Options, check_size
from sgw.files.source import Source, open_source
from sgw.files.transport import one_table
from sgw.files.typed_columns import cleaned, with_labels
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.support.wording import Remedy, columns_named

# pyreadstat's name for each format, and the program that writes it.
PROGRAMS = {"sas7bdat": "SAS", "xport": "SAS", "sav": "SPSS", "por": "SPSS", "dta": "Stata"}
# ReadStat takes iconv's names for encodings. These differ from Python's by more than case and hyphens.
_ICONV_NAMES = {
    "utf-8-sig": "UTF-8",
    "mac-roman": "MACINTOSH",
    "mac-latin2": "MAC-CENTRALEUROPE",
    "shift_jis": "SHIFT_JIS",
    "big5hkscs": "BIG5-HKSCS",
}
_NAME_ENCODING = Remedy(
    "Name the right one, such as encoding='cp1250' (Central European) or 'cp1251' (Cyrillic).",
    explorer="Enter the right one in Encoding, such as cp1250 (Central European) or cp1251 (Cyrillic).",
    arguments=("encoding",),
)
_MAYBE_DATE = re.compile(r"DATE|TIME|YY|MDY|YMD|8601|HHMM|TOD|^%t?[dcC]")

Reader = Callable[..., tuple[pd.DataFrame, Any]]


def read_statistical(source: Source, kind: str, options: Options, notes: list[Note]) -> pd.DataFrame:
    pyreadstat = needed("pyreadstat", "pyreadstat", PROGRAMS[kind])
    content = one_table(source, options.sheet) if kind == "xport" else source.content
    encoding = {"encoding": _iconv_name(options.encoding)} if options.encoding and kind != "por" else {}

    def reader(**arguments: Any) -> Any:
        return getattr(pyreadstat, f"read_{kind}")(io.BytesIO(content), **encoding, **arguments)

    try:
        frame, about = _frame(reader, notes)
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if not isinstance(error, UnicodeDecodeError) and not re.search("encoding|character set", str(error)):
            raise
        cause = f"The text in {source.name!r} " + (
            f"cannot be read as {options.encoding}." if encoding else "has an unclear encoding."
        )
        if encoding or kind == "por":
            raise InputError(cause, _NAME_ENCODING) from error
        encoding["encoding"] = "CP1252"
        try:
            frame, about = _frame(reader, notes)
        except (UnicodeDecodeError, pyreadstat.ReadstatError):
            raise InputError(cause, _NAME_ENCODING) from error
        if not _is_western(frame):
            raise InputError(cause, _NAME_ENCODING) from error
    labels = about.variable_value_labels
    if PROGRAMS[kind] == "SAS" and (catalogue := _catalogue(source, options)):
        formats = pyreadstat.read_sas7bcat(io.BytesIO(catalogue.content), **encoding)[1].value_labels
        labels = {name: formats[key] for name, key in about.variable_to_label.items() if key in formats}
    return with_labels(cleaned(frame, options), labels, options, notes)


def _iconv_name(encoding: str) -> str:
    name = codecs.lookup(encoding).name
    return _ICONV_NAMES.get(name, re.sub(r"^ISO(?=\d)", "ISO-", name.upper().replace("_", "-")))


def _is_western(frame: pd.DataFrame) -> bool:
    """Whether text that was read as Windows-1252 would be taken for that in a CSV file too."""
    cells = (cell for name in frame.select_dtypes(exclude="number") for cell in frame[name].unique())
    text = "\n".join(cell for cell in cells if isinstance(cell, str) and not cell.isascii())
    try:
        return decode(text.encode("cp1252"), None) == text
    except (InputError, UnicodeError):
        return False


def _frame(reader: Reader, notes: list[Note]) -> tuple[pd.DataFrame, Any]:
    _, about = reader(metadataonly=True)
    check_size(about.number_rows or 0, about.number_columns)
    try:
        return reader(dates_as_pandas_datetime=True)
    except pd.errors.OutOfBoundsDatetime:  # pandas 2 tries nanoseconds, which end in 2262
        frame, about = reader()
    except OverflowError:
        frame, about = _without_impossible_dates(reader, notes)
    for name in frame.columns:
        frame[name] = _as_dates(frame[name])
    return frame, about


def _as_dates(column: pd.Series) -> pd.Series:
    present = column.dropna()
    if column.dtype != object or present.empty or not isinstance(present.iloc[0], datetime.date):
        return column
    moments = np.full(len(column), "NaT", dtype="datetime64[us]")
    moments[column.notna().to_numpy()] = present.tolist()
    return pd.Series(moments, column.index)


def _without_impossible_dates(reader: Reader, notes: list[Note]) -> tuple[pd.DataFrame, Any]:
    """One column with the wrong format, such as seconds shown as days, should not cost the whole file."""
    frame, about = reader(disable_datetime_conversion=True)
    impossible = []
    for name, form in about.original_variable_types.items():
        if _MAYBE_DATE.search(form or ""):
            try:
                frame[name] = reader(usecols=[name])[0][name]
            except OverflowError:
                impossible.append(name)
    notes.append(
        Note(
            "impossible_dates",
            "Kept as the stored numbers, as some dates would lie outside the years 1 to 9999: {columns}.",
            warning=True,
            remedy="Check the column's format in the program that wrote the file.",
            columns=columns_named(impossible),
        )
    )
    return frame, about


def _catalogue(source: Source, options: Options) -> Source | None:
    """SAS keeps value labels in a file of their own."""
    if options.value_labels is False:
        return None
    if options.value_labels is not True:
        return open_source(options.value_labels, None)
    if source.catalogue or source.path is None:
        return source.catalogue
    beside = (source.path.with_suffix(".sas7bcat"), source.path.with_name("formats.sas7bcat"))
    return next((open_source(path, None) for path in beside if path.is_file()), None)
