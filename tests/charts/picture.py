"""What a rendered chart holds, read back from its SVG."""

import re
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np


@dataclass(frozen=True)
class Mark:
    kind: str  # Vega's: symbol, text, rule, rect, line or area
    role: str  # "mark" for data; otherwise such as "axis-label" or "legend-label"
    x: float
    y: float
    text: str
    attributes: dict

    def __getitem__(self, name):
        return self.attributes.get(name, "")


def _marks(element, x, y, kind, role):
    if moved := re.match(r"translate\(([^,]+),([^)]+)\)", element.get("transform", "")):
        x, y = x + float(moved[1]), y + float(moved[2])
    if named := re.match(r"mark-(\w+) role-([\w-]+)", element.get("class", "")):
        kind, role = named.groups()
    if element.tag.endswith(("}text", "}path", "}line")):
        if kind != "group" and element.get("opacity") != "0":
            yield Mark(kind, role, x, y, " ".join(element.itertext()), dict(element.attrib))
    else:
        for child in element:
            yield from _marks(child, x, y, kind, role)


class Picture:
    def __init__(self, svg):
        self.marks = list(_marks(ElementTree.fromstring(svg), 0, 0, "group", ""))
        self.texts = [mark for mark in self.marks if mark.kind == "text"]
        self.words = [mark.text for mark in self.texts]
        self.prose = " ".join(self.words)

    def of(self, kind, role="mark"):
        return [mark for mark in self.marks if (mark.kind, mark.role) == (kind, role)]

    @property
    def described(self):
        """The symbols that stand for a value, by what a screen reader says of them."""
        return {mark["aria-label"]: mark for mark in self.of("symbol") if mark["aria-label"]}

    def starting(self, words):
        (mark,) = (mark for label, mark in self.described.items() if label.startswith(words))
        return mark

    def text(self, words):
        (mark,) = (mark for mark in self.texts if mark.text == words)
        return mark

    def row(self, label):
        """The texts on the line of a row's label, from left to right."""
        return self._at(self.text(label).y)

    def last_row(self, label):
        return self._at(max(mark.y for mark in self.texts if mark.text == label))

    def _at(self, y):
        return [mark.text for mark in sorted(self.texts, key=lambda mark: mark.x) if abs(mark.y - y) < 4]

    def reading(self, low, high, log=False):
        """Turns a horizontal position into a value, as a reader would from two labels of the axis."""
        labels = [max((m for m in self.texts if m.text == text), key=lambda m: m.y) for text in (low, high)]
        ends = np.array([float(text.replace("−", "-")) for text in (low, high)])
        slope, offset = np.polyfit([label.x for label in labels], np.log(ends) if log else ends, 1)
        return lambda x: (np.exp if log else float)(slope * x + offset)


def drawn(drawing):
    return Picture(drawing.svg())
