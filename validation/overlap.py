"""Thomas et al.'s comparison of weighting, stratification and trimming as overlap worsens."""

import pandas as pd

from sgw import Trim
from sgw.simulate import PoorOverlap
from sgw.support.formatting import fixed
from validation.experiment import Experiment, combined
from validation.page import Claim, Section, span, table, troubles, with_error

IPW = {"method": "logistic", "estimand": "ATE"}
METHODS = {
    "OW": "logistic",
    "Mantel–Haenszel strata": {"method": "logistic", "estimand": "ATO", "strata": 10},
    "Strata": {**IPW, "strata": 10},
    "IPW": IPW,
    "IPW, trimmed": {**IPW, "trim": Trim("asymmetric", refit=False)},
    "IPW, trimmed and refitted": {**IPW, "trim": Trim("asymmetric")},
}
CONFOUNDING = (1, 2, 3, 4, 5, 6)
SCENARIOS = {f"γ = {gamma}": [Experiment(PoorOverlap(500, gamma), METHODS, 1000)] for gamma in CONFOUNDING}
BEST, *_, WORST = SCENARIOS


def _claims(cells: pd.DataFrame) -> list[Claim]:
    variance = cells["sd"].unstack() ** 2
    growth = variance[WORST] / variance[BEST]
    relative = variance.loc["Mantel–Haenszel strata"] / variance.loc["OW"]
    return [
        Claim(
            "Overlap weights and Mantel–Haenszel strata keep their variance as overlap worsens",
            bool((growth[["OW", "Mantel–Haenszel strata"]] < 2).all() and growth["IPW"] > 2),
            f"From {BEST} to {WORST} the variance is multiplied by {growth['OW']:.1f} for OW and "
            f"{growth['Mantel–Haenszel strata']:.1f} for the strata, against {growth['IPW']:.0f} "
            "for IPW (our "
            f"line is 2). The strata have {span(relative)} times the variance of OW.",
        ),
        _trimming(),
    ]


def _trimming() -> Claim:
    """The methods share their samples, so what the refit changes is measured sample by sample."""
    rows = pd.concat(parts[0].estimates.assign(scenario=name) for name, parts in SCENARIOS.items())
    rows["error"] = rows["estimate"] - rows["truth"]
    errors = rows.pivot(index=["scenario", "seed"], columns="method", values="error")
    kept, refitted = errors["IPW, trimmed"], errors["IPW, trimmed and refitted"]
    gap = (kept - refitted).sem()
    return Claim(
        "Trimming without a refit biases IPW",
        abs(kept.mean()) - abs(refitted.mean()) > 3 * gap,
        f"Averaged over γ, the bias is {with_error(kept.mean(), kept.sem(), 3)} without a refit and "
        f"{with_error(refitted.mean(), refitted.sem(), 3)} with one (the gap has an error of {gap:.3f}). It "
        f"is small: {abs(kept.mean() / rows['truth'].mean()):.0%} of the effect.",
    )


def section() -> Section:
    results = combined(SCENARIOS)
    cells = results.set_index(["method", "scenario"])
    bias = [
        [name, *(with_error(c.bias, c.bias_mcse, 3) for _, c in cells.loc[name].iterrows())]
        for name in METHODS
    ]
    variance = [
        [name, *(with_error(c.sd**2, 2 * c.sd * c.sd_mcse, 3) for _, c in cells.loc[name].iterrows())]
        for name in METHODS
    ]
    blocks = [
        "The design of Thomas, Thomas, Li and Matsouaka (2023, doi:10.1515/em-2022-0131) with 500 rows, "
        f"{results['repetitions'].min():,} repetitions and a true effect of "
        f"{fixed(results['truth'].mean())}. "
        "Overlap worsens with γ. Strata are deciles of the score, and trimming is asymmetric at 2.5%. The "
        "paper draws its results and prints no table.",
        table(["Bias", *SCENARIOS], bias),
        table(["Variance", *SCENARIOS], variance),
        "**Trimming does less harm here than in the paper**, where IPW trimmed without a refit is much worse "
        "than IPW untrimmed. We find it worse only until overlap gets poor. The rules differ: "
        "ours cuts below the "
        "2.5th percentile of the treated and above the 97.5th of the controls, and the paper's, as printed, "
        "swaps the arms.",
        troubles(results),
    ]
    return Section("Poor overlap", _claims(cells), blocks)
