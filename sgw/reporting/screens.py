"""Tables and charts with the sizes taken out that the census does not allow. What is hidden becomes NaN."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sgw.charts.connect_s import Balance
from sgw.estimation.estimates import Estimates
from sgw.figures.distributions import binned
from sgw.figures.options import KEYS
from sgw.reporting.census import ARMS, BOTH, Census, events_of
from sgw.support.arrays import Bools

_ESTIMATE = ["treated", "control", "estimate", "se", "lower", "upper", "p"]
_TOO_FEW = "Hidden to protect a small count."


def small_levels(census: Census) -> Bools:
    return np.asarray(census.small("analysed").any(axis=1))


def screen_balance(census: Census, columns: list[str], balance: Balance) -> Balance:
    """A small level loses its dots: a cell with no value would tell that an arm is one person."""
    balance, levels = balance.of_columns(columns), balance.levels
    small = small_levels(census)[levels["place"]]
    levels = levels.assign(
        n=levels["n"].where(census.shown("analysed")[levels["place"], BOTH]),
        variance_inflation=levels["variance_inflation"].mask(small),
    )
    return replace(balance, levels=levels, cells=balance.cells[~small_levels(census)[balance.cells["place"]]])


def shown_columns(census: Census) -> list[str]:
    """The columns whose counts Table 1 gives in both arms."""
    columns = enumerate(census.fitted.cohort.columns)
    return [column.name for place, column in columns if census.shown("column", place)[0, :BOTH].all()]


def screen_love(census: Census, balance: Balance) -> Balance:
    """An exact SMD before weighting tells one arm's count from the other's."""
    return balance.of_columns(shown_columns(census))


def score_divides(census: Census) -> list[Bools]:
    """For each arm, the inner edges of the histogram at which a bar may end."""
    edges, _ = binned(census.fitted.propensity)
    shown = [census.shown("scores below", edge)[0, :BOTH] for edge in range(1, len(edges) - 1)]
    return list(np.array(shown, bool).reshape(-1, 2).T)


def _counts_show_through(estimates: Estimates) -> Bools:
    """The levels where an arm's weights are all equal, so that its risk is one count over another."""
    sizes = estimates.fitted.sizes
    return np.isclose(sizes.ess, sizes.n, rtol=1e-9).any(axis=0)


def _hidden_estimates(census: Census, estimates: Estimates) -> tuple[Bools, Bools]:
    """The levels whose estimate is hidden, and those whose arms' values are."""
    hidden = small_levels(census) | census.small(estimates, "observed").any(axis=1)
    if events_of(estimates) is None:
        return hidden, hidden
    plain = _counts_show_through(estimates)
    events, observed = (
        census.shown(estimates, trait)[:, :BOTH].all(axis=1) for trait in ("events", "observed")
    )
    for trait in ("events", "no event"):
        hidden |= census.small(estimates, trait).any(axis=1)
    hidden |= plain & ~events
    return hidden, hidden | ~events | (plain & ~observed)


def screen_effects(census: Census, estimates: Estimates, table: pd.DataFrame) -> pd.DataFrame:
    """`table` has the `place` of each level."""
    places = table["place"].to_numpy()
    hidden, arms_hidden = (levels[places] for levels in _hidden_estimates(census, estimates))
    table = table.assign(hidden=hidden, arms_hidden=arms_hidden)
    for side, arm in enumerate(ARMS):
        table[f"n_{arm}"] = table[f"n_{arm}"].where(census.shown(estimates, "observed")[places, side])
        table[arm] = table[arm].mask(arms_hidden)
    table.loc[hidden, _ESTIMATE] = np.nan
    if census.threshold is not None:
        table["reasons"] = [
            (_TOO_FEW,) if gone else why for gone, why in zip(hidden, table["reasons"], strict=True)
        ]
        table["note"] = table["reasons"].map(" ".join)
    return table


def screen_curves(
    census: Census, estimates: Estimates, curves: pd.DataFrame, at_risk: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A step of a curve is one person, so curves keep only the round times whose events may be counted."""
    place_of = {key: place for place, key in enumerate(estimates.fitted.cohort.levels)}
    plain, observed = _counts_show_through(estimates), census.shown(estimates, "observed")
    counted, drawn = [], []
    for subgroup, level, arm, time in at_risk[[*KEYS, "arm", "time"]].itertuples(index=False):
        at = place_of[subgroup, level], ARMS.index(arm)
        counted.append(census.shown(estimates, "at risk", time)[at])
        enough = not census.small(estimates, "at risk", time)[at] and (observed[at] or not plain[at[0]])
        drawn.append(enough and census.shown(estimates, "events by", time)[at])
    wanted = at_risk[np.array(drawn) & (at_risk["n"] > 0)].drop(columns="n")
    points = pd.merge_asof(
        wanted.sort_values("time"), curves.sort_values("time", kind="stable"), on="time", by=[*KEYS, "arm"]
    )
    return points.dropna(subset="survival"), at_risk.assign(n=at_risk["n"].where(np.array(counted)))
