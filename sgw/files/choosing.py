"""`sheet=` picks one table of a workbook, an archive, an R workspace or a SAS transport file."""

from collections.abc import Mapping

from sgw.files.source import Source
from sgw.support.errors import InputError, listing, unknown
from sgw.support.wording import Remedy


def chosen(rows: Mapping[str, int], source: Source, sheet: str | None) -> str:
    """The name of the table to read, given each table's number of rows."""
    if sheet is None and len(rows) > 1:
        raise several_tables("The file holds several tables", rows, "rows", source)
    if sheet is not None and sheet not in rows:
        raise unknown("table", sheet, rows)
    return next(iter(rows)) if sheet is None else sheet


def several_tables(cause: str, sizes: Mapping[str, int], unit: str, source: Source) -> InputError:
    named = [f"{name!r} ({size:,} {unit})" for name, size in sizes.items()]
    largest = source.within + max(sizes, key=sizes.__getitem__)
    return InputError(
        f"{cause}: {listing(named, 20, quote=False)}.",
        Remedy(
            f"Name one, as in sheet={largest!r}.",
            explorer=f"Enter the name of one in Sheet, such as {largest}.",
            arguments=("sheet",),
        ),
    )
