"""Hides small counts. `groups` and `counts` decide what may be shown, and `hiding` removes the rest."""

from sgw.reporting.disclosure.counts import allowed_counts
from sgw.reporting.disclosure.hiding import hide

__all__ = ["allowed_counts", "hide"]
