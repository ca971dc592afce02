"""A row's note as reasons that rows can share, so that a long forest plot has few footnotes."""

import re

from sgw.estimation.flags import TINY_SAMPLE
from sgw.estimation.variance import FEW_CLUSTERS
from sgw.numerics.balance import ASMD_LIMIT

_GENERAL = {
    r"(?s)imbalanced \(.*, (?:[\d.]+|no overlap)\)": f"imbalance remains (an ASMD above {ASMD_LIMIT})",
    r"tiny effective sample \(\d+ in an arm\)": f"an arm's effective sample size is under {TINY_SAMPLE}",
    r"only [\d,]+ clusters? in an arm": f"an arm has fewer than {FEW_CLUSTERS} clusters",
    r"only one (treated|control) row": r"too few \1 rows",
    r"[\d,]+ of [\d,]+ bootstrap draws": "some bootstrap draws",
}


def reasons(note: str) -> tuple[str, ...]:
    """Each is a sentence that holds none of the row's own counts."""
    for particular, general in _GENERAL.items():
        note = re.sub(particular, general, note)
    parts = [note] if note.startswith("not estimable") else note.split("; ")
    return tuple(f"{part[0].upper()}{part[1:]}." for part in parts if part)
