"""The report's tables about an outcome."""

from sgw.charts.forest import arm_decimals
from sgw.charts.layout.intervals import estimate_text
from sgw.estimation.estimates import Estimates
from sgw.figures.effects import arm_summary, effect_rows, effect_scale
from sgw.figures.wording import effect_name
from sgw.reporting.blocks import HIDDEN, Table
from sgw.reporting.census import ARMS, Census
from sgw.reporting.design_tables import BY_ARM, LEVEL_HEAD, if_shown, level_names
from sgw.reporting.screens import screen_effects
from sgw.support.formatting import fixed, p_value, percent


def effects(census: Census, estimates: Estimates) -> Table:
    table = screen_effects(census, estimates, effect_rows(estimates, None))
    scale = effect_scale(estimates, None)
    summary = arm_summary(estimates)
    decimals, of_arms = scale.decimals(table), arm_decimals(table, summary)
    rows = level_names(estimates.fitted.cohort)
    for row, found, shown in zip(
        rows, table.to_dict("records"), census.shown(estimates, "observed"), strict=True
    ):
        row += [if_shown(shown[side], fixed(found[f"n_{arm}"], 0)) for side, arm in enumerate(ARMS)]
        row += [if_shown(not found["arms_hidden"], fixed(found[arm], of_arms)) for arm in ARMS]
        absent = HIDDEN if found["hidden"] else "not estimable"
        row.append(estimate_text(found["estimate"], found["lower"], found["upper"], decimals, absent))
        row += [if_shown(not found["hidden"], p_value(found["p"])), found["note"]]
    head = [*LEVEL_HEAD, ("People", BY_ARM), (summary + " at the horizon" * (summary == "Survival"), BY_ARM)]
    head += [(f"Estimate ({scale.interval})", []), ("p", []), ("Note", [])]
    return Table(effect_name(estimates), head, rows, 2, remarks=1, source=estimates.table, file="effects")


def heterogeneity(estimates: Estimates) -> Table:
    label, table = estimates.fitted.cohort.roles.label, estimates.heterogeneity
    rows = [
        [label(subgroup), fixed(statistic), str(df), p_value(p), p_value(holm)]
        for subgroup, statistic, df, p, holm in table.itertuples(index=False)
    ]
    head: list[tuple[str, list[str]]] = [
        (name, []) for name in ("Subgroup", "Wald χ²", "df", "p", "Holm's p")
    ]
    return Table("Does the effect differ between levels?", head, rows, source=table, file="heterogeneity")


def censoring(census: Census, estimates: Estimates) -> Table:
    table = estimates.censoring()
    rows = level_names(estimates.fitted.cohort)
    observed = census.shown(estimates, "observed")
    for trait, name in (
        ("all events", "events"),
        ("censored", "censored_share"),
        ("censored early", "censored_early_share"),
    ):
        shown = census.shown(estimates, trait) & (observed | (name == "events"))
        for side, arm in enumerate(ARMS):
            for row, allowed, value in zip(
                rows, shown[:, side], table.loc[table["arm"] == arm, name], strict=True
            ):
                row.append(if_shown(allowed, f"{value:,}" if name == "events" else percent(value)))
    head = [*LEVEL_HEAD, ("Events", BY_ARM), ("Censored", BY_ARM), ("Censored before the horizon", BY_ARM)]
    return Table("Events and censoring, unweighted", head, rows, 2, source=table, file="censoring")
