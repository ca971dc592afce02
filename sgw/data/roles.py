"""The part each column plays in a study, as one frozen value."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sgw.data.subgroups import Subgroup, as_subgroup
from sgw.support.arguments import Scalar, choice, column_name, scalar, several
from sgw.support.errors import InputError
from sgw.support.wording import Remedy

OVERALL, ALL = "Overall", "All"
MISSING_RULES = ("error", "drop", "indicator")


@dataclass(frozen=True)
class Roles:
    """The arguments of `Study`. Build it with `Roles.of`, which checks them."""

    treatment: str
    covariates: tuple[str, ...]
    subgroups: tuple[Subgroup, ...] = ()
    treated: Scalar | None = None
    control: Scalar | None = None
    categorical: tuple[str, ...] = ()
    missing: str | tuple[tuple[str, str], ...] = "error"
    sample_weight: str | None = None
    cluster: str | None = None
    labels: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(
        cls,
        treatment: Any,
        covariates: Any,
        subgroups: Any = (),
        *,
        treated: Any = None,
        control: Any = None,
        categorical: Any = (),
        missing: Any = "error",
        sample_weight: Any = None,
        cluster: Any = None,
        labels: Any = None,
    ) -> "Roles":
        if labels is not None and not isinstance(labels, Mapping):
            raise InputError(
                f"labels must map column names to text, such as {{'wt71': 'Weight'}}, not {labels!r}."
            )
        roles = cls(
            column_name("treatment", treatment),
            _names("covariates", covariates),
            tuple(map(as_subgroup, several("subgroups", subgroups))),
            scalar("treated", treated),
            scalar("control", control),
            _names("categorical", categorical),
            _missing_rules(missing),
            None if sample_weight is None else column_name("sample_weight", sample_weight),
            None if cluster is None else column_name("cluster", cluster),
            tuple((str(name), str(label)) for name, label in (labels or {}).items()),
        )
        roles._check()
        return roles

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments that give these roles again."""
        return {
            "treatment": self.treatment,
            "covariates": list(self.covariates),
            "subgroups": list(self.subgroups),
            "treated": self.treated,
            "control": self.control,
            "categorical": list(self.categorical),
            "missing": self.missing if isinstance(self.missing, str) else dict(self.missing),
            "sample_weight": self.sample_weight,
            "cluster": self.cluster,
            "labels": dict(self.labels) or None,
        }

    @property
    def baseline_columns(self) -> tuple[str, ...]:
        """The columns behind the covariates and subgroups."""
        return tuple(dict.fromkeys([*self.covariates, *(c for s in self.subgroups for c in s.columns)]))

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column that the study reads."""
        named = (self.treatment, *self.baseline_columns, self.sample_weight, self.cluster)
        return tuple(dict.fromkeys(name for name in named if name is not None))

    def missing_rule(self, column: str) -> str:
        return self.missing if isinstance(self.missing, str) else dict(self.missing).get(column, "error")

    def label(self, name: str) -> str:
        """The text shown for a column or a subgroup variable."""
        return dict(self.labels).get(name, name)

    def _check(self) -> None:
        if self.treatment in self.baseline_columns:
            raise InputError(
                f"The treatment {self.treatment!r} is also a covariate or part of a subgroup. "
                "Remove it from those."
            )
        if self.treatment in (self.cluster, self.sample_weight):
            raise InputError(
                f"The treatment {self.treatment!r} cannot also be the cluster or the sampling weight.",
                "Choose another column for that.",
            )
        for name, count in Counter([OVERALL, *(subgroup.name for subgroup in self.subgroups)]).items():
            if count > 1:
                cause = "is reserved for the whole sample" if name == OVERALL else "is used twice"
                raise InputError(
                    f"The subgroup name {name!r} {cause}.",
                    Remedy(
                        "Give another with name=, or rename the column.",
                        explorer="Give it another Name in Add subgroup…, or rename the column in the file.",
                        arguments=("name",),
                    ),
                )


def _names(role: str, value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(column_name(f"Each of {role}", item) for item in several(role, value)))


def _missing_rules(missing: Any) -> str | tuple[tuple[str, str], ...]:
    kind = "rule for missing values"
    if isinstance(missing, Mapping):
        return tuple((str(name), choice(kind, rule, MISSING_RULES)) for name, rule in missing.items())
    return choice(kind, missing, MISSING_RULES)
