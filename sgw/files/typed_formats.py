"""Formats whose columns already have types: Parquet, SAS, SPSS and Stata."""

import io
from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype

from sgw.data.spelling import tidy
from sgw.files.grid import cell_text
from sgw.files.optional import needed
from sgw.files.options import Options, check_size
from sgw.files.source import Source, open_source
from sgw.files.values import check_text_columns, missing_numbers, missing_texts
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.support.wording import (
    Item,
    Listing,
    Remedy,
    column_named,
)

# pyreadstat's name for each format, and the program that writes it.
PROGRAMS = {"sas7bdat": "SAS", "xport": "SAS", "sav": "SPSS", "por": "SPSS", "dta": "Stata"}


def read_parquet(source: Source, options: Options) -> pd.DataFrame:
    file = needed("pyarrow.parquet", "pyarrow", "Parquet").ParquetFile(io.BytesIO(source.content))
    check_size(file.metadata.num_rows, file.metadata.num_columns)
    return _cleaned(file.read().to_pandas(date_as_object=False), options)


def read_statistical(source: Source, kind: str, options: Options, notes: list[Note]) -> pd.DataFrame:
    pyreadstat = needed("pyreadstat", "pyreadstat", PROGRAMS[kind])
    reader = getattr(pyreadstat, f"read_{kind}")
    encoding = {"encoding": options.encoding} if options.encoding and kind != "por" else {}
    _, about = reader(io.BytesIO(source.content), metadataonly=True, **encoding)
    check_size(about.number_rows or 0, about.number_columns)
    frame, about = reader(io.BytesIO(source.content), dates_as_pandas_datetime=True, **encoding)
    frame = _cleaned(frame, options)
    if options.value_labels is False:
        return frame
    labels = about.variable_value_labels
    if PROGRAMS[kind] == "SAS" and (catalogue := _catalogue(source, options)):
        formats = pyreadstat.read_sas7bcat(io.BytesIO(catalogue.content), **encoding)[1].value_labels
        labels = {name: formats[key] for name, key in about.variable_to_label.items() if key in formats}
    for name in frame.columns:
        if name in labels and name not in options.text:
            frame[name] = _labelled(frame[name], labels[name], missing_texts(options), notes)
    return frame


def _catalogue(source: Source, options: Options) -> Source | None:
    """SAS keeps value labels in a file of their own."""
    if options.value_labels is not True:
        return open_source(options.value_labels, None)
    if source.path is None:
        return None
    beside = (source.path.with_suffix(".sas7bcat"), source.path.with_name("formats.sas7bcat"))
    return next((open_source(path, None) for path in beside if path.is_file()), None)


def _labelled(column: pd.Series, labels: dict[Any, str], missing: set[str], notes: list[Note]) -> pd.Series:
    """A category in the order of its codes, unless the labels only annotate a few values of a quantity."""
    codes = sorted(column.dropna().unique())
    named = {code: tidy(labels[code]) for code in codes if tidy(labels.get(code, ""))}
    if not named:
        return column
    if is_numeric_dtype(column) and len(named) <= len(codes) / 2:
        pairs = tuple(Item(f"{cell_text(code)} = {label!r}") for code, label in named.items())
        notes.append(
            Note(
                "partly_labelled",
                "Column {column} stays numeric, as only some of its values have labels: {labels}.",
                warning=True,
                remedy=Remedy(
                    "If a code means missing, pass it in missing_values=.",
                    explorer="If a code means missing, enter it in Codes for missing "
                    "and open the file again.",
                    arguments=("missing_values",),
                ),
                column=column_named(column.name),
                labels=Listing("label", pairs),
            )
        )
        return column
    names = {code: named.get(code, cell_text(code)) for code in codes}
    levels = [name for name in dict.fromkeys(names.values()) if name not in missing]
    text = column.map(names)
    return text.where(text.isin(levels)).astype(pd.CategoricalDtype(levels))


def _cleaned(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    if frame.empty:
        raise InputError("The file has no rows of data. Export it again.")
    check_text_columns(options, list(frame.columns))
    missing, codes = missing_texts(options), missing_numbers(options)
    for name in frame.columns:
        column = frame[name]
        if name in options.text:
            frame[name] = column.astype(object).map(cell_text, na_action="ignore").replace({"": None})
        elif infer_dtype(column) == "string":
            text = column.map(tidy, na_action="ignore")
            frame[name] = text.mask(text.isin(missing))
        elif column.dtype.kind in "iuf" and codes:
            frame[name] = column.mask(column.isin(codes))
        elif isinstance(column.dtype, pd.CategoricalDtype):
            marks = [level for level in column.cat.categories if cell_text(level) in missing]
            frame[name] = column.cat.remove_categories(marks)
    return frame
