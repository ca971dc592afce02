"""What a report is made of. Nothing here knows how a page shows it."""

from dataclasses import dataclass, field

import pandas as pd

from sgw.charts.layout.drawing import Drawing

#: What a table's cell reads when its number is hidden.
HIDDEN = "hidden"

#: Each heading with those of the columns beneath it; with none, it heads one column itself.
Head = list[tuple[str, list[str]]]


@dataclass(frozen=True, eq=False)
class Table:
    caption: str
    head: Head
    rows: list[list[str]]
    #: How many leading columns name the row, and how many last ones hold sentences.
    names: int = 1
    remarks: int = 0
    footnote: str = ""
    #: The numbers at full precision, to download.
    source: pd.DataFrame | None = None
    file: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Figure:
    drawing: Drawing
    caption: str


@dataclass(frozen=True)
class Code:
    source: str


@dataclass(frozen=True)
class Bullet:
    text: str
    warning: bool = False
    #: The whole of a list that the text cuts short.
    table: Table | None = None


@dataclass(frozen=True)
class Bullets:
    items: list[Bullet]


Block = str | Table | Figure | Code | Bullets


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: list[Block] = field(default_factory=list)


@dataclass(frozen=True)
class Document:
    title: str
    sections: list[Section]
    subtitle: str = ""
    #: What a reader must know before any result.
    warnings: list[str] = field(default_factory=list)
    notice: str = ""


def headings(*names: str) -> Head:
    """Headings of one column each."""
    return [(name, []) for name in names]
