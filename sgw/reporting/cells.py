"""What the report's tables share: the names of arms and levels, and hidden numbers."""

import math

from sgw.reporting.blocks import HIDDEN, headings
from sgw.results import DesignInfo
from sgw.support.formatting import fixed

LEVEL_HEAD = headings("Subgroup", "Level")


def arm_headings(design: DesignInfo, arms: list[int] | None = None) -> list[str]:
    """Of all arms in the order that people expect, or of `arms`."""
    two = len(design.arms) == 2
    names = [key.capitalize() for key in design.arm_keys] if two else [arm.label for arm in design.arms]
    return [names[arm] for arm in arms or design.arm_order]


def level_names(design: DesignInfo) -> list[list[str]]:
    """The first two cells of each level's row. A variable is named once."""
    first = {0, *(positions[0] for positions in design.partitions.values())}
    return [
        [level.subgroup_label if position in first else "", level.label]
        for position, level in enumerate(design.levels)
    ]


def unless_hidden(count: float, text: str) -> str:
    """`text`, unless the count that it depends on is hidden."""
    return HIDDEN if math.isnan(count) else text


def count_text(count: float) -> str:
    return unless_hidden(count, fixed(count, 0))
