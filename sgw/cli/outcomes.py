"""The flags that name outcomes and measures."""

import argparse
from typing import Any

import sgw
from sgw.cli.flags import flag_names, given
from sgw.estimation.measures import MEASURES
from sgw.support.errors import InputError
from sgw.weighting import response_of


def add_outcomes(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("outcomes; each flag can be repeated")
    group.add_argument("--outcome", action="append", default=[], metavar="COLUMN")
    group.add_argument("--binary", action="append", default=[], nargs=2, metavar=("COLUMN", "EVENT"))
    group.add_argument("--survival", action="append", default=[], nargs=2, metavar=("TIME", "STATUS"))
    group.add_argument("--event", metavar="VALUE", help="the status that marks an event, unless it is 1")
    group.add_argument("--horizon", type=float, metavar="TIME")
    group.add_argument(
        "--measure", action="append", default=[], choices=MEASURES, help="for every outcome that it suits"
    )


def outcomes_of(options: argparse.Namespace) -> list[Any]:
    outcomes = [
        *options.outcome,
        *(sgw.Binary(column, event=event) for column, event in options.binary),
        *(sgw.Survival(*pair, event=options.event, horizon=options.horizon) for pair in options.survival),
    ]
    if not options.survival and (stray := given(options, ("event", "horizon"))):
        raise InputError(f"{flag_names(stray)} can only be used with --survival TIME STATUS.")
    return outcomes


def measured(fit: sgw.Weighting, outcomes: list[Any], measures: list[str]) -> list[Any]:
    """Each outcome's effects by the measures that suit it; with none of those, the outcome as it is."""
    kinds = [response_of(fit, outcome).kind for outcome in outcomes]
    for name in measures:
        if not set(kinds) & set(MEASURES[name].kinds):
            raise InputError(
                f"--measure {name} needs a {' or '.join(MEASURES[name].kinds)} outcome. Name one."
            )
    measured = []
    for outcome, kind in zip(outcomes, kinds, strict=True):
        if suited := [name for name in measures if kind in MEASURES[name].kinds]:
            measured += [fit.effects(outcome, name) for name in suited]
        else:
            measured.append(outcome)
    return measured
