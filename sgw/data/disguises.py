"""Text that is really numbers, dates or one word in two spellings, and must not become categories."""

import re
from collections import Counter
from collections.abc import Sequence

from sgw.data.limits import MAX_NUMERIC_LEVELS
from sgw.data.spelling import twins
from sgw.support.errors import InputError, listing

_DATE = re.compile(r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ]?[a-z]{3}[- ]?\d{2,4})([ T:].*)?", re.IGNORECASE)
_QUANTITY = re.compile(r"(?P<before>[^\w+-]*)[-+]?\d[\d.,' ]*(?P<after>\D*)")


def dates_refusal(name: object) -> InputError:
    return InputError(
        f"Column {name!r} holds dates or times. Derive a number from it first, such as the year "
        "or the days since a fixed date."
    )


def refuse_disguised_quantities(name: object, levels: Sequence[str]) -> None:
    if sum(bool(_DATE.fullmatch(level)) for level in levels) > MAX_NUMERIC_LEVELS:
        raise dates_refusal(name)
    matches = [match for level in levels if (match := _QUANTITY.fullmatch(level))]
    forms = Counter(match.group("before", "after") for match in matches)
    if max(forms.values(), default=0) > MAX_NUMERIC_LEVELS:
        raise InputError(
            f"Column {name!r} holds numbers written as text, such as {matches[0].string!r}. Convert them to "
            "plain numbers, or name the column in categorical= if its values are categories."
        )


def refuse_twins(name: object, levels: Sequence[str], *, declarable: bool = True) -> None:
    if alike := twins(levels):
        otherwise = ", or name the column in categorical= if they really differ" * declarable
        raise InputError(
            f"Column {name!r} has values that differ only in case or spaces: {listing(alike)}. "
            f"Spell them alike{otherwise}."
        )
