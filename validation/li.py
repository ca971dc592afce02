"""The simulation tables of Li, Kuo and Li."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from sgw.simulate import LiKuoLi
from sgw.support.formatting import fixed
from validation.experiment import Experiment, combined
from validation.page import Z95, Claim, Section, published, span, table, troubles, with_error

PUBLISHED_REPETITIONS = 500
PARAMETRIC = ("logistic", "logistic_interactions", "cbps", "sbps", "gsbps")
TABLES = {
    "1": (LiKuoLi("correct"), "ATE", "ATE, correct propensity model"),
    "2": (LiKuoLi("misspecified"), "ATE", "ATE, misspecified propensity model"),
    "S1": (LiKuoLi("correct"), "ATT", "ATT, correct propensity model"),
    "S2": (LiKuoLi("misspecified_att"), "ATT", "ATT, misspecified propensity model"),
    "S3": (LiKuoLi("misspecified_att", (1000,) * 4), "ATT", "as S2, with 1,000 rows a subgroup"),
}
METRICS = {"percent_bias": "Bias, %", "rmse": "RMSE"}


def experiment(design: LiKuoLi, estimand: str, methods: tuple[str, ...], repetitions: int) -> Experiment:
    shared = {"estimand": estimand, "outcome": ["standard", "extended"]}
    return Experiment(design, {method: {"method": method, **shared} for method in methods}, repetitions)


SCENARIOS = {
    f"Table {name}": [
        experiment(design, estimand, ("gsbps",) if name == "S3" else PARAMETRIC, 500),
        experiment(design, estimand, ("kgsbps",), 200),
    ]
    for name, (design, estimand, _) in TABLES.items()
}


def beside_published(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each published cell that we ran, with `z`: the gap in units of its Monte Carlo error."""
    ours = results.assign(
        table=results["scenario"].str.removeprefix("Table "),
        percent_bias=100 * results["bias"] / results["truth"],
        percent_bias_mcse=100 * results["bias_mcse"] / results["truth"].abs(),
    )
    ours = pd.concat(
        ours.assign(metric=name, ours=ours[name], error=ours[f"{name}_mcse"]) for name in METRICS
    )
    keys = ["table", "outcome", "level", "metric"]
    theirs = published("li_simulations.csv").melt(keys, var_name="method", value_name="theirs")
    cells = theirs.merge(ours, on=[*keys, "method"])
    # The paper gives no errors. Its estimates are taken to vary as ours do, and it rounds to 0.01.
    variance = cells["error"] ** 2 * (1 + cells["repetitions"] / PUBLISHED_REPETITIONS) + 0.01**2 / 12
    return cells.assign(z=(cells["ours"] - cells["theirs"]) / np.sqrt(variance))


def chance_limit(cells: pd.DataFrame) -> float:
    """The gap that chance would pass anywhere among these cells once in 20 runs."""
    return float(norm.isf(0.025 / len(cells)))


def _named(cells: pd.DataFrame) -> str:
    return "; ".join(
        f"Table {c.table}, {c.outcome}, subgroup {c.level}, {METRICS[c.metric]} {fixed(c.ours)} against "
        f"{fixed(c.theirs)}"
        for _, c in cells.iterrows()
    )


def _claims(cells: pd.DataFrame) -> list[Claim]:
    exact = cells[(cells["method"] == "gsbps") & cells["table"].isin(["1", "2"])]
    gaps, limit = exact["z"].abs(), chance_limit(exact)
    kernel = cells[(cells["method"] == "kgsbps") & (cells["metric"] == "rmse")]
    main, large = kernel[kernel["table"] != "S3"], kernel[kernel["table"] == "S3"]
    lower = main["ours"] < main["theirs"]
    return [
        Claim(
            "`gsbps` is within Monte Carlo error of Li's Tables 1 and 2",
            bool((gaps < limit).all()),
            f"{(gaps < Z95).sum()} of {len(gaps)} cells are within {Z95} errors. The largest gap is "
            f"{gaps.max():.1f} errors; chance allows {limit:.1f} among so many.",
        ),
        Claim(
            "`kgsbps` has a lower RMSE than published in at least 28 of 32 cells",
            lower.sum() >= 28,
            f"Lower in {lower.sum()} of {len(main)}, with a median of "
            f"{(main['ours'] / main['theirs']).median():.2f} "
            f"times the published value, and in {(large['ours'] < large['theirs']).sum()} of "
            f"{len(large)} cells of "
            "Table S3." + ("" if lower.all() else f" Not lower: {_named(main[~lower])}."),
        ),
    ]


def _kernel_claims(results: pd.DataFrame) -> list[Claim]:
    kernel = results[results["method"] == "kgsbps"]
    overall = kernel[(kernel["scenario"] == "Table 2") & (kernel["subgroup"] == "Overall")]
    cases = kernel.assign(ratio=kernel["width"] / (2 * Z95 * kernel["sd"])).groupby(["scenario", "outcome"])
    coverage, width = cases["coverage"].mean(), cases["ratio"].mean()
    return [
        Claim(
            "`kgsbps` has an overall RMSE of at most 0.25 in Li's misspecified design",
            bool((overall["rmse"] <= 0.25).all()),
            "; ".join(f"{with_error(c.rmse, c.rmse_mcse)} for `{c.outcome}`" for c in overall.itertuples())
            + ".",
        ),
        Claim(
            "`kgsbps` intervals cover at least 92%, and are at most twice as wide as needed",
            bool((coverage >= 0.92).all() and (width <= 2).all()),
            f"In Li's five designs with two outcomes each, averaged over levels, they cover "
            f"{span(100 * coverage, 1)}% and are {span(width)} times as wide as needed.",
        ),
    ]


def _agreement(cells: pd.DataFrame) -> str:
    def count(part: pd.DataFrame) -> str:
        if part.empty:
            return "not run"
        return f"{(part['z'].abs() < chance_limit(part)).sum()} of {len(part)}"

    rows = [
        [f"`{method}`", *(count(part[part["table"] == name]) for name in TABLES)]
        for method, part in cells[cells["method"] != "kgsbps"].groupby("method", sort=False)
    ]
    return table(["Cells that agree", *(f"Table {name}" for name in TABLES)], rows)


def _table(cells: pd.DataFrame) -> str:
    texts = [
        f"{with_error(c.ours, c.error)} ({fixed(c.theirs)})"
        + (" †" if abs(c.z) >= chance_limit(part) else "")
        for _, part in cells.groupby("method", sort=False)
        for _, c in part.iterrows()
    ]
    methods = cells["method"].unique()
    wide = cells.assign(text=texts).pivot(
        index=["metric", "outcome", "level"], columns="method", values="text"
    )[methods]
    wide = wide.sort_index(ascending=[True, False, True])
    rows = [[METRICS[metric], *key, *row] for (metric, *key), *row in wide.itertuples()]
    return table(["", "Outcome", "Subgroup", *(f"`{method}`" for method in methods)], rows)


def section() -> Section:
    results = combined(SCENARIOS)
    cells = beside_published(results)
    blocks = [
        "Tables of Li, Kuo and Li, *Propensity score analysis with guaranteed subgroup balance* (preprint, "
        f"2023), which used {PUBLISHED_REPETITIONS} repetitions. Each cell has our figure and, in brackets, "
        "theirs. † marks a gap that Monte Carlo error does not explain, at 5% over the 16 cells of a method "
        "in a table. The paper gives no errors, so its estimates are taken to vary as ours do.",
        "Two methods are not the paper's to the letter. Our `sbps` chooses by our own SMDs. Our `kgsbps` "
        "keeps the covariates beside the kernel features and puts a ridge on the latter, so it is meant to "
        "differ. Table 2's 317.42 has most likely lost a minus sign; it is compared as printed.",
        _agreement(cells),
        "**Tables S2 and S3 do not reproduce.** Even plain logistic regression, which leaves nothing to "
        "choose, differs there, so the printed coefficients of that design are probably not the ones that "
        "were run. A comparison with those two tables, `kgsbps` included, is therefore only approximate.",
        troubles(results),
    ]
    for name, (_, _, title) in TABLES.items():
        parametric, kernel = SCENARIOS[f"Table {name}"]
        blocks += [
            f"### Table {name}: {title}",
            f"{parametric.repetitions} repetitions; {kernel.repetitions} for `kgsbps`.",
            _table(cells[cells["table"] == name]),
        ]
    return Section("The simulations of Li, Kuo and Li", [*_claims(cells), *_kernel_claims(results)], blocks)
