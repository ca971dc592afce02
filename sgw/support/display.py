"""The text and HTML forms of the public objects."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd


@dataclass(frozen=True, eq=False)
class Summary:
    title: str
    lines: Sequence[str]
    table: pd.DataFrame
    notes: Sequence[str]

    def text(self) -> str:
        table = self.table.to_string(index=False, float_format=_number, na_rep="–")
        return "\n".join([self.title, *self.lines, "", table, *(f"- {note}" for note in self.notes)])

    def html(self) -> str:
        lines = "".join(f"<div>{escape(line)}</div>" for line in self.lines)
        table = self.table.to_html(index=False, float_format=_number, na_rep="–", border=0)
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        # These classes keep Jupyter from reading the dollar signs in users' text as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(self.title)}</strong>{lines}{table}'
            f"{f'<ul>{notes}</ul>' if notes else ''}</div>"
        )


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:#.3g}".rstrip(".")


class Presented:
    """An immutable object that shows its `_summary`."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(
                f"A {type(self).__name__} cannot be changed. Make a new one with another {name}."
            )
        super().__setattr__(name, value)
