"""Excel and OpenDocument workbooks, as a grid of cells."""

import io
import re
import zipfile
from functools import reduce
from typing import Any

import numpy as np
import python_calamine as calamine

from sgw.files.grid import Grid, tidy_cells
from sgw.files.options import Options, check_size
from sgw.support.errors import InputError, listing, unknown
from sgw.support.wording import Remedy

MAX_UNPACKED_BYTES = 2_000_000_000
_LAST_CELL = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def read_workbook(content: bytes, options: Options) -> Grid:
    if content.startswith(b"PK"):
        _check_extent(content)
    with calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        if options.sheet is None:
            shown = [s.name for s in book.sheets_metadata if s.visible == calamine.SheetVisibleEnum.Visible]
            sheet = _only_table([book.get_sheet_by_name(name) for name in shown])
        elif options.sheet in book.sheet_names:
            sheet = book.get_sheet_by_name(options.sheet)
        else:
            raise unknown("sheet", options.sheet, book.sheet_names)
        if not sheet.height:
            raise InputError(
                f"The sheet {sheet.name!r} is empty.",
                Remedy(
                    "Export it again, or name another as sheet=.",
                    explorer="Export it again, or enter the name of another in Sheet.",
                    arguments=("sheet",),
                ),
            )
        check_size(sheet.height, sheet.width)
        return Grid(tidy_cells(sheet.to_python()), sheet.start[0] + 1 + np.arange(sheet.height))


def _only_table(sheets: list[Any]) -> Any:
    tables = [sheet for sheet in sheets if sheet.width > 1 and sheet.height > 2] or sheets[:1]
    if len(tables) > 1:
        sizes = [f"{sheet.name!r} ({sheet.height:,} rows)" for sheet in tables]
        longest = max(tables, key=lambda sheet: sheet.height).name
        raise InputError(
            f"Several sheets hold a table: {listing(sizes, quote=False)}.",
            Remedy(
                f"Name one, as in sheet={longest!r}.",
                explorer=f"Enter the name of one in Sheet, such as {longest}.",
                arguments=("sheet",),
            ),
        )
    return tables[0]


def _check_extent(content: bytes) -> None:
    """The reader allocates the whole rectangle, so one stray cell far from the table can exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**9} GB. "
                "Save the sheet that the study needs as CSV."
            )
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                xml = archive.read(name)
                try:
                    check_size(*_extent(_LAST_CELL.findall(xml, 0, 5_000) or _FILLED_CELL.findall(xml)))
                except InputError:
                    # The stated extent also counts empty cells that have a format.
                    check_size(*_extent(_FILLED_CELL.findall(xml)))


def _extent(cells: list[tuple[bytes, bytes]]) -> tuple[int, int]:
    letters = {column for column, _ in cells}
    columns = [reduce(lambda number, letter: 26 * number + letter - 64, column, 0) for column in letters]
    return max((int(row) for _, row in cells), default=0), max(columns, default=0)
