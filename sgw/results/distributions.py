"""How the propensity score or a covariate is distributed in each arm of each level."""

from dataclasses import dataclass

from sgw.results.design import DesignInfo
from sgw.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Distribution:
    """A number has `edges`, one more than it has bins. Anything else has `categories`."""

    design: DesignInfo
    variable: str  # its label
    before: Floats  # arms by levels by bins, as shares of the arm
    after: Floats
    edges: Floats | None = None
    categories: tuple[str, ...] = ()
    #: What a reader must know, such as "missing values are left out".
    remark: str = ""
