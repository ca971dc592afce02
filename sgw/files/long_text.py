"""A long file of delimited text: its first and last rows cell by cell, and the rest in bulk.

The result is always that of reading every cell. Where that is in doubt, `IrregularError` is raised.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgw.files.blocks import IrregularError, RowBlock, checked_block, count_lines, count_rows, row_end, spans
from sgw.files.bulk import Bulk
from sgw.files.decoding import line_feeds
from sgw.files.dialect import SAMPLE_CHARACTERS, SEPARATORS, Dialect, find_dialect
from sgw.files.footers import MOST_FOOTER_ROWS
from sgw.files.grid import SAMPLE_ROWS, Grid, stacked
from sgw.files.options import Options, check_size, is_too_large
from sgw.files.records import read_grid
from sgw.files.table import named_columns, rows_below, split_header
from sgw.files.values import CellColumn, ParsedColumn, check_text_columns, frame_of
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.support.progress import OnProgress, stage

HEAD_LINES, TAIL_LINES = 600, 100
# Flags and counts are quicker to look up than to parse.
FEW_VALUES = 100


def read_long(content: bytes, options: Options, notes: list[Note], on_progress: OnProgress) -> pd.DataFrame:
    """`content` is UTF-8."""
    start, stop = _middle(content)
    opening = line_feeds(content[:start])
    try:
        sample = line_feeds(content[: content.find(b"\n", 4 * SAMPLE_CHARACTERS) + 1 or None])
        dialect = find_dialect(_text(sample), options.separator, notes)
        first = read_grid(_text(opening), dialect)
        header, head = split_header(first, options, notes)
    except InputError as error:
        raise IrregularError from error
    separator = dialect.separator
    if separator not in SEPARATORS + " " or len(head.rows) <= SAMPLE_ROWS or header.fields is None:
        raise IrregularError
    count = count_lines(content)
    if is_too_large(count, first.cells.shape[1]):
        count = count_rows(content, separator)
        check_size(count, first.cells.shape[1])
    width, line = int(header.fields[0]), opening.count(b"\n") + 1
    parts = list(spans(content, start, stop))
    repeat = _header_line(opening, header, dialect)
    reading = stage(on_progress, 0, 0.9)

    def blocks() -> Iterator[RowBlock]:
        at = line
        for begin, end in parts:
            reading(begin / stop, "Reading rows")
            block = checked_block(content[begin:end], separator, width, repeat, at, options.skip_rows)
            at += block.lines
            yield block

    columns = [CellColumn.of(head.cells[:, at], header.cells[0, at], options) for at in range(width)]
    mark = _parsing_mark(columns, options, separator)
    # A row that spans two blocks may have been missed in the count.
    bulk = Bulk(blocks, separator, mark, width, count + len(parts))
    bulk.read([at for at, c in enumerate(columns) if len(c.cells) > FEW_VALUES and c.can_be_parsed(mark)])
    if bulk.may_have_row([""] * width) or bulk.may_have_row(header.cells[0]):
        raise IrregularError

    ending = line_feeds(content[parts[-1][1] :]).decode()
    if not ending.strip(f'"\n {separator}'):
        raise IrregularError
    last = read_grid(ending, dialect, line + bulk.lines)
    if last.cells.shape[1] > first.cells.shape[1]:
        check_size(bulk.rows + len(first.rows) + len(last.rows), last.cells.shape[1])
        header = stacked([header, last]).take([0])
    body = stacked([head, rows_below(header, stacked([header, last]), options)])
    if len(body.rows) - len(head.rows) <= MOST_FOOTER_ROWS:
        raise IrregularError
    body, places = named_columns(header, replace(body, hidden=bulk), options, notes)
    on_progress(0.9, "Checking columns")
    return frame_of(_joined(body, places, len(head.rows), bulk, mark, options), options, separator, notes)


def _text(opening: bytes) -> str:
    return opening.decode().lstrip("\ufeff")


def _middle(content: bytes) -> tuple[int, int]:
    start, stop = 0, len(content)
    for _ in range(HEAD_LINES):
        start = content.find(b"\n", start) + 1 or len(content)
    # Spreadsheets may leave thousands of empty rows at the end.
    while stop > start:
        piece = content[max(stop - 1_000, 0) : stop]
        filled = piece.rstrip(b"\r\n \t;|,")
        stop -= len(piece) - len(filled)
        if filled:
            break
    for _ in range(TAIL_LINES):
        stop = max(content.rfind(b"\n", 0, stop), 0)
    start = row_end(content, 0, start - 1)
    if start >= stop:
        raise IrregularError
    return start, stop


def _header_line(opening: bytes, header: Grid, dialect: Dialect) -> bytes:
    """The header as it would be repeated, or an empty line if a repeat is not simply its first line."""
    line = opening.split(b"\n")[header.rows[0] - 1].removeprefix("\ufeff".encode())
    return (b"" if dialect.row_names or line.count(b'"') % 2 else line) + b"\n"


def _parsing_mark(columns: list[CellColumn], options: Options, separator: str) -> str | None:
    """The decimal mark that the first rows prove, if the parser can use it."""
    mark = options.decimal or next((column.marks[0] for column in columns if len(column.marks) == 1), None)
    # A code for missing such as 9,999 is matched by its spelling, which a parsed number has lost.
    if mark == separator or any("," in str(code) for code in options.missing_values):
        return None
    return mark


def _joined(
    body: Grid, places: dict[str, int], split: int, bulk: Bulk, mark: str | None, options: Options
) -> dict[str, CellColumn]:
    """Whole columns, with the bulk put in after the first `split` rows."""
    check_text_columns(options, list(places))
    ends = {name: CellColumn.of(body.cells[:, at], name, options) for name, at in places.items()}
    columns: dict[str, CellColumn] = {}

    def join() -> None:
        for name, at in places.items():
            if at in bulk.parsed:
                columns[name] = ParsedColumn(body.cells[:, at], name, options, split, bulk.parsed, at)
            elif at in bulk.spelled:
                columns[name] = _spelled(body.cells[:, at], split, *bulk.spelled.pop(at), name, options)

    parsed = {name: at for name, at in places.items() if at in bulk.parsed}
    bulk.spell_out([at for name, at in parsed.items() if not ends[name].can_be_parsed(mark)])
    join()
    proven = {column.marks[0] for column in columns.values() if len(column.marks) == 1}
    if mark and not options.decimal and proven != {mark}:
        bulk.spell_out(list(bulk.parsed))
        join()
    if len(columns) < len(places):
        raise IrregularError
    return columns


def _spelled(
    cells: NDArray[np.object_],
    split: int,
    middle: NDArray[np.int32],
    texts: NDArray[np.object_],
    name: str,
    options: Options,
) -> CellColumn:
    # Messages quote the first cell of a kind, so the distinct ones keep the order of the file.
    merged, distinct = pd.factorize(np.concatenate([cells[:split], texts, cells[split:]]))
    head, places, tail = np.split(merged.astype(np.int32), [split, split + len(texts)])
    return CellColumn(np.concatenate([head, places.take(middle), tail]), distinct, name, options)
