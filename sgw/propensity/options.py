"""The options that methods take."""

from dataclasses import dataclass
from typing import Any, Literal

from sgw.propensity.forcing import as_forced
from sgw.support.arguments import column_name, flag, number, whole_number


@dataclass(frozen=True)
class Option:
    name: str
    kind: Literal["flag", "number", "whole", "column", "subgroup", "terms"]
    default: Any
    description: str
    least: int = 0  # numbers lie strictly between the bounds; whole numbers may equal them
    most: int = 1_000_000

    def checked(self, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        match self.kind:
            case "flag":
                return flag(self.name, value)
            case "number":
                return number(self.name, value, self.least, self.most)
            case "whole":
                return whole_number(self.name, value, self.least, self.most)
            case "terms":
                return as_forced(self.name, value)
            case "column" if isinstance(value, list | tuple):  # one for each arm
                return tuple(column_name(self.name, each) for each in value)
        return column_name(self.name, getattr(value, "name", value) if self.kind == "subgroup" else value)


CROSS = Option(
    "cross_subgroups", "flag", False, "Also use the products of subgroup variables with each other"
)
FORCE = Option("force", "terms", (), "Cells to balance, each a covariate in a subgroup level")
MAX_ASMD = Option("max_asmd", "number", None, "Repair the weights until no ASMD is above this", most=10)
