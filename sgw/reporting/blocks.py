"""What a report is made of. The template sets these; nothing here is HTML but a figure's SVG."""

import base64
import re
from dataclasses import dataclass, field

import pandas as pd
from markupsafe import Markup

from sgw.charts.layout.drawing import Drawing
from sgw.reporting.export import csv_text

HIDDEN = "hidden"


@dataclass(frozen=True)
class Table:
    caption: str
    #: Each heading with those of the columns beneath it; with none, it heads one column itself.
    head: list[tuple[str, list[str]]]
    rows: list[list[str]]
    #: How many leading columns name the row, and how many last ones hold sentences.
    names: int = 1
    remarks: int = 0
    footnote: str = ""
    #: The numbers at full precision, to download.
    source: pd.DataFrame | None = None
    file: str = ""
    folded: bool = False

    @property
    def link(self) -> str:
        assert self.source is not None
        return "data:text/csv;base64," + base64.b64encode(csv_text(self.source).encode("utf-8-sig")).decode()


@dataclass(frozen=True)
class Figure:
    svg: Markup
    width: int
    name: str
    caption: str

    @classmethod
    def of(cls, drawing: Drawing, caption: str) -> "Figure":
        # Vega labels each mark with its exact values, which may be hidden; the tables serve screen readers.
        svg = re.sub(r"<[^>]*>", lambda tag: re.sub(r' (?:aria-\w+|role)="[^"]*"', "", tag[0]), drawing.svg())
        width = re.search(r' width="(\d+)', svg)
        assert width is not None
        return cls(Markup(svg), int(width[1]), drawing.title, caption)


@dataclass(frozen=True)
class Code:
    source: str


@dataclass(frozen=True)
class Bullets:
    #: Each text, and whether it is a warning.
    items: list[tuple[str, bool]]


Block = str | Table | Figure | Code | Bullets


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: list[Block] = field(default_factory=list)
