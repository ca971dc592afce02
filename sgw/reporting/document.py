"""The report: one HTML file that needs no network and runs no script."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from sgw.effects import Effects
from sgw.figures.options import chosen_title
from sgw.figures.wording import design_text
from sgw.reporting import design_prose, effect_prose, record, sections
from sgw.reporting.blocks import HIDDEN, Bullets, Section, Table
from sgw.reporting.census import Census
from sgw.reporting.history import TriedDesign
from sgw.support.arguments import several, whole_number
from sgw.support.errors import InputError
from sgw.support.progress import Progress, reporter
from sgw.support.storage import as_path, write_atomically
from sgw.weighting import Weighting

_SUFFIXES = (".html", ".htm")


def report(
    fit: Weighting,
    path: str | os.PathLike[str],
    outcomes: Any = (),
    *,
    title: str | None = None,
    hide_under: int | None = None,
    tried: Sequence[TriedDesign] = (),
    progress: Progress = None,
) -> Path:
    """Write the whole analysis as one HTML file, and give its path.

    It holds the methods, the rows left out, Table 1, the charts, the effects, every note, and the code and
    versions. An existing file is replaced in one step.

    Args:
        fit: What `Study.fit` returned.
        path: A file name that ends in `.html`.
        outcomes: Outcomes to estimate with the defaults of `fit.effects`, or what that returned.
        title: Replaces the report's title.
        hide_under: Hides counts from 1 to this less 1 (11 for Medicare's rule), and those that would reveal
            them by subtraction, in tables, charts and notes.
        tried: The designs that were tried on the way, as `explorer.tried` gives them.
        progress: As in `Study.fit`.

    Example:
        >>> sgw.report(fit, "report.html", ["wt82_71", fit.effects("death", "risk_ratio")]).name
        'report.html'
    """
    if as_path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"A report is an HTML file, so its name must end in .html, unlike {str(path)!r}. "
            "For a PDF, print it from a browser."
        )
    html = report_html(fit, outcomes, title=title, hide_under=hide_under, tried=tried, progress=progress)
    return write_atomically(path, html)


def report_html(
    fit: Weighting,
    outcomes: Any = (),
    *,
    title: str | None = None,
    hide_under: int | None = None,
    tried: Sequence[TriedDesign] = (),
    progress: Progress = None,
) -> str:
    """What `report` writes."""
    if not isinstance(fit, Weighting):
        raise InputError(f"A report needs a fit, such as study.fit(), not a {type(fit).__name__}.")
    fitted, exclusions = fit._fitted, fit.study._exclusions
    roles = fitted.cohort.roles
    title = chosen_title(
        title, f"Effects of {roles.label(roles.treatment)}{' by subgroup' * bool(roles.subgroups)}"
    )
    threshold, tried = _threshold(fit, hide_under), several("tried", tried)
    if not all(isinstance(design, TriedDesign) for design in tried):
        raise InputError("tried must be the explorer's list of designs, such as explorer.tried.")

    with reporter(progress) as tell:
        tell(0.0, "Estimating the effects")
        effects = [_effects(fit, outcome) for outcome in several("outcomes", outcomes)]
        estimates = [each._estimates for each in effects]
        tell(0.1, "Counting people")
        census = Census(fitted, exclusions, estimates, threshold)
        steps: list[Callable[[], Section]] = [
            partial(sections.people, census, exclusions),
            partial(sections.balance, census),
            *[partial(sections.overlap, census)] * (not fitted.is_unadjusted),
            *(partial(sections.effects, census, each) for each in estimates),
        ]
        results = []
        for done, step in enumerate(steps):
            tell(0.2 + 0.8 * done / len(steps), "Drawing the report")
            results.append(step())
        tell(1.0, "Drawn")

    paragraphs = design_prose.design_paragraphs(fitted, exclusions)
    paragraphs += effect_prose.outcome_paragraphs(fitted, estimates)
    notes = record.note_lists(fit, effects, hiding=threshold is not None)
    parts = [
        Section("Methods", [*paragraphs]),
        *(results if threshold is None else map(_without_downloads, results)),
        record.notes(notes),
        *([record.designs_tried(tried)] if tried else []),
        record.reproduction(fit, effects),
        Section("References", [Bullets([(paper, False) for paper in design_prose.references(fitted)])]),
    ]
    warnings = dict.fromkeys(text for _, listed in notes for text, serious in listed.items if serious)
    if any(design.after_outcome for design in tried):
        warnings["The design was changed after an outcome had been shown: see the designs tried."] = None
    return _page(
        title=title, subtitle=design_text(fitted), threshold=threshold, warnings=warnings, sections=parts
    )


def _threshold(fit: Weighting, hide_under: Any) -> int | None:
    if hide_under is None:
        return None
    threshold = whole_number("hide_under", hide_under, 2, 1_000_000)
    if fit._fitted.sizes.n[:, 0].min() < threshold:
        raise InputError(
            f"An arm of the whole sample has fewer than {threshold:,} people, so "
            f"hide_under={threshold} would "
            "leave nothing to report. Lower it, or leave it out."
        )
    return threshold


def _effects(fit: Weighting, outcome: Any) -> Effects:
    if not isinstance(outcome, Effects):
        return fit.effects(outcome, progress=False)
    if outcome._estimates.fitted is not fit._fitted:
        raise InputError(
            "These effects come from another fit. Pass effects.fit, or estimate them from this one."
        )
    return outcome


def _without_downloads(section: Section) -> Section:
    """Numbers at full precision would give hidden counts away."""
    blocks = [replace(block, source=None) if isinstance(block, Table) else block for block in section.blocks]
    return replace(section, blocks=blocks)


def _page(**content: Any) -> str:
    page = files("sgw.reporting") / "page"
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    template = environment.from_string((page / "report.html").read_text("utf-8"))
    style = (page / "report.css").read_text("utf-8")
    return template.render(style=style, hidden=HIDDEN, today=date.today().isoformat(), **content)
