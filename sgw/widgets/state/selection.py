"""The row or dot of the balance plot that the views follow."""

from sgw.results import BalanceResult
from sgw.support.errors import InputError, unknown
from sgw.widgets.state.snapshot import Snapshot

#: (subgroup, level), or (subgroup, level, covariate).
Selection = tuple[str, ...]


def check_selection(balance: BalanceResult, selection: Selection) -> None:
    """Any cell of the balance table can be selected, even one that has no dot of its own."""
    subgroup, level, *covariate = selection
    listed = balance.listed[balance.design.position(subgroup, level)]
    names = [column.name for column, present in zip(balance.columns, listed, strict=True) if present]
    if covariate and covariate[0] not in names:
        raise unknown("column of the balance plot called", covariate[0], names)


def surviving(shown: Snapshot, selection: Selection | None) -> Selection | None:
    """As much of a selection as a new fit still has."""
    if shown.fit is None or selection is None:
        return None
    for part in (selection, selection[:2]):
        try:
            check_selection(shown.balance, part)
        except InputError:
            continue
        return part
    return None


def selected_column(balance: BalanceResult, selection: Selection | None) -> int | None:
    """The position of the selected dot: 'smoker: no' gives that of 'smoker: yes'. None if there is no dot."""
    if selection is None or len(selection) == 2:
        return None
    subgroup, level, name = selection
    names = {column.repeats or name for column in balance.columns if column.name == name}
    counted = balance.counted[balance.design.position(subgroup, level)]
    drawn = (j for j, column in enumerate(balance.columns) if counted[j] and column.name in names)
    return next(drawn, None)
