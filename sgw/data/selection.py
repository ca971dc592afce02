"""Which rows a study analyses, and why the others leave."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sgw.data.coding import ArmRows
from sgw.data.columns import first_row, is_missing, numbers
from sgw.data.frames import column
from sgw.data.roles import Roles
from sgw.support.arrays import Bools
from sgw.support.errors import InputError, listing
from sgw.support.formatting import counted
from sgw.support.notes import Note, legacy

MANY_LOST = 0.1


@dataclass(frozen=True)
class Exclusion:
    """Rows left out for one reason. `other` counts those in neither arm."""

    reason: str
    treated: int
    control: int
    other: int = 0

    @property
    def total(self) -> int:
        return self.treated + self.control + self.other

    def sentence(self) -> str:
        arms = f" ({self.treated:,} treated, {self.control:,} control)" if self.other < self.total else ""
        return f"Left out {counted(self.total, 'row')}{arms}: {self.reason}."


def select_rows(
    frame: pd.DataFrame, roles: Roles, arms: ArmRows
) -> tuple[Bools, list[Exclusion], list[Note]]:
    keep = np.ones(len(frame), dtype=bool)
    exclusions: list[Exclusion] = []

    def leave(rows: Bools, reason: str) -> None:
        rows = rows & keep
        if rows.any():
            treated, control = int((rows & arms.treated).sum()), int((rows & arms.control).sum())
            exclusions.append(Exclusion(reason, treated, control, int(rows.sum()) - treated - control))
            keep[rows] = False

    leave(~(arms.treated | arms.control | arms.missing), f"{roles.treatment!r} is {listing(arms.others)}")
    gaps = {name: gap for name in roles.columns if (gap := is_missing(column(frame, name)) & keep).any()}
    _refuse_gaps(gaps, roles)
    dropped = {name: gap for name, gap in gaps.items() if roles.missing_rule(name) == "drop"}
    candidates = int(keep.sum())
    if dropped:
        leave(np.logical_or.reduce(list(dropped.values())), f"missing {listing(dropped)}")
    notes = _heavy_loss(dropped, candidates, int(keep.sum()))
    if roles.sample_weight is not None:
        leave(_zero_weights(column(frame, roles.sample_weight), keep), "a sampling weight of 0")
    for arm, rows in (("treated", arms.treated), ("control", arms.control)):
        if (keep & rows).sum() < 2:
            causes = " ".join(exclusion.sentence() for exclusion in exclusions)
            raise InputError(
                f"The {arm} arm of {roles.treatment!r} has "
                f"{counted(int((keep & rows).sum()), 'usable row')}; "
                f"a study needs at least 2 in each arm. {causes}".strip()
            )
    return keep, exclusions, [legacy(exclusion.sentence()) for exclusion in exclusions] + notes


def _refuse_gaps(gaps: dict[str, Bools], roles: Roles) -> None:
    refused = [
        f"{name!r} ({gap.sum():,})" for name, gap in gaps.items() if roles.missing_rule(name) == "error"
    ]
    if refused:
        raise InputError(
            f"Values are missing in {listing(refused, 20, quote=False)}. "
            "Pass missing='drop' to leave those rows "
            "out, missing='indicator' to keep them with a Missing level, or a mapping from columns to those."
        )
    for name in (roles.treatment, roles.sample_weight, roles.cluster):
        if name in gaps and roles.missing_rule(name) == "indicator":
            raise InputError(
                f"Column {name!r} has {counted(int(gaps[name].sum()), 'missing value')}, and a "
                "treatment, sampling "
                f"weight or cluster cannot be filled in. Give missing= a mapping with {name!r}: 'drop'."
            )


def _heavy_loss(dropped: dict[str, Bools], before: int, after: int) -> list[Note]:
    if before - after <= MANY_LOST * before:
        return []
    worst = max(dropped, key=lambda name: dropped[name].sum())
    text = (
        f"Dropping rows with missing values loses {1 - after / before:.0%} of the sample; {worst!r} alone is "
        f"missing in {dropped[worst].sum() / before:.0%}. Consider 'indicator' for it, or leave it out."
    )
    return [legacy(text, warning=True)]


def _zero_weights(values: pd.Series, keep: Bools) -> Bools:
    weights = numbers(values)
    negative = keep & (weights < 0)
    if negative.any():
        raise InputError(
            f"The sampling weights in {values.name!r} have {counted(int(negative.sum()), 'negative value')}, "
            f"first {first_row(values, negative)}. Correct or remove those rows."
        )
    return weights == 0
