"""Li, Kuo and Li's analysis of right heart catheterization."""

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind

import sgw
from sgw.support.formatting import fixed
from sgw.support.notes import muted
from tests.shared import SHARED
from validation.page import Claim, Section, published, span, table

SCHEMES = {3: ["bp"], 6: ["bp", "sv"]}
LEVELS = (
    "Blood pressure <80",
    "Blood pressure 80 to 120",
    "Blood pressure >120",
    "Chance of survival <0.3",
    "Chance of survival 0.3 to 0.7",
    "Chance of survival >0.7",
)
MAIN_EFFECTS = ("logistic", "cbps")


def _estimates(data: pd.DataFrame, covariates: list[str]) -> pd.DataFrame:
    cells = (
        published("li_rhc.csv").melt(["scheme", "number"], var_name="method", value_name="theirs").dropna()
    )
    studies = {scheme: sgw.Study(data, "z", covariates, subgroups) for scheme, subgroups in SCHEMES.items()}
    parts = []
    for (scheme, method), part in cells.groupby(["scheme", "method"], sort=False):
        with muted():
            fit = studies[scheme].fit(method, "ATE", progress=False)
            effects = fit.effects("y").table[1:]
        parts.append(
            part.assign(
                ours=effects["estimate"].to_numpy(), se=effects["se"].to_numpy(), solved=fit.converged
            )
        )
    return pd.concat(parts)


def _claims(cells: pd.DataFrame) -> list[Claim]:
    crude, adjusted = (cells[(cells["method"] == "unadjusted") == wanted] for wanted in (True, False))
    same = (crude["ours"] - crude["theirs"]).abs() <= 0.005 + 1e-9
    near = (adjusted["ours"] - adjusted["theirs"]).abs() <= adjusted["se"]
    upper = adjusted[adjusted["number"].isin([2, 3])]
    by_kind = upper.groupby(upper["method"].isin(MAIN_EFFECTS))[["ours", "theirs"]].mean()
    main, within = by_kind.loc[True], by_kind.loc[False]
    return [
        Claim(
            "The RHC analysis has the published pattern: above a blood pressure of 80, methods that balance "
            "inside subgroups find smaller effects than main-effects models",
            within["ours"] < main["ours"],
            f"On average {fixed(within['ours'], 1)} against {fixed(main['ours'], 1)} days (published: "
            f"{fixed(within['theirs'], 1)} against {fixed(main['theirs'], 1)}). {near.sum()} of {len(near)} "
            f"adjusted estimates are within one standard error of the published one, and {same.sum()} of "
            f"{len(same)} unadjusted differences agree to the printed digits.",
        )
    ]


def _kernel(cells: pd.DataFrame) -> str:
    kernel, exact = (cells[cells["method"] == method] for method in ("kgsbps", "gsbps"))
    gaps = [(part["ours"] - part["theirs"]).abs().max() for part in (kernel, exact)]
    return (
        f"Our `kgsbps` is up to {gaps[0]:.1f} days from the published estimates, and `gsbps` up to "
        f"{gaps[1]:.1f}. "
        f"The standard errors of `kgsbps` are {span(kernel['se'] / exact['se'].to_numpy(), 1)} "
        "times those of `gsbps`: "
        "with so many covariates, balancing their curves and products costs precision."
    )


def section() -> Section:
    data = pd.read_csv(SHARED / "data" / "rhc_coded.csv")
    candidates = data.columns.drop(["z", "y", "bp", "sv"])
    p = ttest_ind(*(data.loc[data["z"] == arm, candidates] for arm in (1, 0)), equal_var=False).pvalue
    covariates = candidates[np.asarray(p) < 0.05].tolist()
    cells = _estimates(data, covariates)
    cells["text"] = [
        f"{fixed(c.ours)} [{fixed(c.se)}] ({fixed(c.theirs)})" + ("" if c.solved else " ‡")
        for _, c in cells.iterrows()
    ]
    methods = cells["method"].unique()
    wide = cells.pivot(index=["scheme", "number"], columns="method", values="text")[methods].fillna("–")
    rows = [[scheme, LEVELS[number - 1], *row] for (scheme, number), *row in wide.itertuples()]
    blocks = [
        "Table S5 of Li, Kuo and Li: the ATE of right heart catheterization on days in hospital, in "
        f"{len(data):,} patients. The paper adjusts for 57 of 72 covariates whose means differ between the "
        f"arms, and does not name them. We take the {len(covariates)} of our {len(candidates)} with p < 0.05 "
        "in Welch's test, so expect the pattern and not the digits. "
        "Each cell has our estimate, [its standard "
        "error] and (the published estimate). ‡ marks a fit that reports `converged` as false, as when exact "
        "balance has no solution and a ridge is used.",
        table(["Subgroups", "Level", *(f"`{method}`" for method in methods)], rows),
        _kernel(cells),
    ]
    return Section("Right heart catheterization", _claims(cells), blocks)
