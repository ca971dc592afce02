"""The recipe itself."""

from dataclasses import dataclass

from sgw.data.roles import Roles
from sgw.propensity.plan import Plan


@dataclass(frozen=True)
class Recipe:
    roles: Roles
    plan: Plan
