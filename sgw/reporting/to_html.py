"""A document as one HTML file that needs no network and runs no script."""

import base64
import re
from collections.abc import Callable
from datetime import date
from importlib.resources import files

import jinja2
import pandas as pd
from markupsafe import Markup

from sgw.reporting.blocks import HIDDEN, Document, Figure
from sgw.reporting.export import csv_text


def to_html(document: Document, on_figure: Callable[[float], object] = lambda share: None) -> str:
    """`on_figure` is told what share of the figures is drawn, as they take most of the time."""
    figures = [
        block for section in document.sections for block in section.blocks if isinstance(block, Figure)
    ]
    pictures = {}
    for done, figure in enumerate(figures):
        on_figure(done / len(figures))
        pictures[id(figure)] = _picture(figure)

    page = files("sgw.reporting") / "page"
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["picture"] = lambda figure: pictures[id(figure)]
    environment.filters["csv_link"] = _csv_link
    template = environment.from_string((page / "report.html").read_text("utf-8"))
    style = (page / "report.css").read_text("utf-8")
    return template.render(document=document, style=style, hidden=HIDDEN, today=date.today().isoformat())


def _picture(figure: Figure) -> tuple[Markup, int]:
    """The SVG and its width."""
    # Vega labels each mark with its exact values, which can tell a hidden count. Screen readers get tables.
    svg = re.sub(
        r"<[^>]*>", lambda tag: re.sub(r' (?:aria-\w+|role)="[^"]*"', "", tag[0]), figure.drawing.svg()
    )
    width = re.search(r' width="(\d+)', svg)
    assert width is not None
    return Markup(svg), int(width[1])


def _csv_link(table: pd.DataFrame) -> str:
    return "data:text/csv;base64," + base64.b64encode(csv_text(table).encode("utf-8-sig")).decode()
