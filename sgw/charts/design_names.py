"""How a chart of several designs names them."""

from collections.abc import Mapping
from itertools import compress


def shared_and_own(facts: Mapping[str, tuple[str, ...]]) -> tuple[list[str], list[str]]:
    """The facts that all designs share, and each design's name followed by those that they do not."""
    rows = list(facts.values())
    differs = [len(set(column)) > 1 for column in zip(*rows, strict=True)]
    shared = [fact for fact, varies in zip(rows[0], differs, strict=True) if fact and not varies]
    own = [", ".join(filter(None, compress(row, differs))) for row in rows]
    return shared, [f"{name}: {text}" if text else name for name, text in zip(facts, own, strict=True)]
