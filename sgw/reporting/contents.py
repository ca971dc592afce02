"""What a whole report says, in order."""

from collections.abc import Sequence
from dataclasses import replace

from sgw.reporting import record, sections
from sgw.reporting.blocks import Bullet, Bullets, Document, Section, Table
from sgw.reporting.design_prose import design_paragraphs, references
from sgw.reporting.effect_prose import outcome_paragraphs
from sgw.reporting.findings import Findings
from sgw.reporting.history import TriedDesign
from sgw.results import DesignInfo


def contents(findings: Findings, title: str, tried: Sequence[TriedDesign] = ()) -> Document:
    results = [sections.people(findings), sections.balance(findings)]
    if findings.scores is not None:
        results.append(sections.overlap(findings.scores, findings.fit.sizes, findings.voice))
    results += [sections.effects(outcome, findings.voice) for outcome in findings.outcomes]
    if findings.hide_under is not None:
        results = list(map(_without_downloads, results))

    notes = record.note_lists(findings)
    warnings = [item.text for listed in notes.values() for item in listed if item.warning]
    parts = [
        Section("Methods", [*design_paragraphs(findings), *outcome_paragraphs(findings)]),
        *results,
        record.notes(notes),
    ]
    if tried:
        parts.append(record.designs_tried(tried))
    if any(design.after_outcome for design in tried):
        warnings.append("The design was changed after an outcome had been shown: see “Designs tried”.")
    parts.append(record.reproduction(findings))
    parts.append(Section("References", [Bullets(list(map(Bullet, references(findings.recipe.plan))))]))
    return Document(title, parts, findings.design.heading(), warnings, _notice(findings))


def default_title(design: DesignInfo) -> str:
    title = f"Effects of {design.treatment}"
    return f"{title} by subgroup" if design.partitions else title


def _notice(findings: Findings) -> str:
    if findings.hide_under is None:
        return ""
    notice = (
        f"Counts from 1 to {findings.hide_under - 1:,} are hidden, and so are the results that depend on "
        "them. A larger count is also hidden if a small one could be calculated from it, so a hidden "
        "count is not always small. The notes hide all counts of people."
    )
    if findings.hidden_levels:
        notice += (
            " Subgroup levels with a small count in an arm are left out of the balance checks and the notes."
        )
    return notice


def _without_downloads(section: Section) -> Section:
    """Numbers at full precision would give hidden counts away."""
    blocks = [replace(block, source=None) if isinstance(block, Table) else block for block in section.blocks]
    return replace(section, blocks=blocks)
