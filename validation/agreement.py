"""Agreement with R."""

import pandas as pd

from tests.end_to_end.further_references import TOPICS, deviations_of
from tests.end_to_end.reference import ABSOLUTE, DATA, RELATIVE, deviations, reference
from validation.page import Claim, Section, table


def _topic(group: tuple[str, pd.DataFrame]) -> list[str]:
    name, found = group
    packages = ", ".join(f"{package} {number}" for package, number in reference(name)["versions"].items())
    return [name.replace("_", " "), packages, f"{found['worst'].max():.4f} ({found['compared'].sum():,})"]


def section() -> Section:
    found = deviations()
    further = pd.concat({topic: deviations_of(topic) for topic in TOPICS}, names=["data"]).reset_index()
    everything = pd.concat([found, further])
    tolerance = f"{RELATIVE:.0e} relative or {ABSOLUTE:.0e} absolute".replace("e-0", "e-")
    off = everything[everything["worst"] > 1]
    claim = Claim(
        f"Numbers agree with R to {tolerance}",
        off.empty,
        f"{everything['compared'].sum():,} numbers compared; the largest error is "
        f"{everything['worst'].max():.2g} of the tolerance."
        + "".join(f" Beyond it: {row.quantity} in {row.data}." for row in off.itertuples()),
    )
    found["text"] = [f"{row.worst:.4f} ({row.compared:,})" for row in found.itertuples()]
    wide = found.pivot(index="quantity", columns="data", values="text")
    wide = wide.loc[found["quantity"].unique(), list(DATA)].fillna("–")
    versions = dict(reference(DATA[0])["versions"])
    conner = versions.pop("akm_rmst").split()[0]
    blocks = [
        f"The references come from {', '.join(f'{name} {number}' for name, number in versions.items())} and "
        f"Conner's script ({conner}), or from plain R where none of these has the estimator. Each cell has "
        f"the largest error as a share of the tolerance ({tolerance}), and in brackets the numbers compared.",
        table(["Quantity", *(name.upper() for name in DATA)], wide.itertuples()),
        table(
            ["Further methods", "R packages", "Largest error"],
            map(_topic, further.groupby("data", sort=False)),
        ),
        "Not compared, because ours differ by design: the lasso's choice of terms (we centre the products; "
        "R's choice is refitted through `force=`), the criterion values of SBPS, and the standard errors of "
        "stratification. `auto` intervals, `kgsbps` and balance repair have no counterpart in R, and the "
        "tree models use other libraries. The simulations below test those.",
    ]
    return Section("Agreement with R", [claim], blocks)
