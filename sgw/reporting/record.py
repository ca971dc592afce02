"""The sections that let a reader judge and repeat the analysis: notes, designs tried, code and versions."""

import inspect
import platform
from collections.abc import Sequence
from importlib.metadata import version

from sgw.data.subgroups import call_text
from sgw.effects import Effects
from sgw.figures.wording import outcome_heading
from sgw.reporting.blocks import Block, Bullets, Code, Section, Table
from sgw.reporting.history import TriedDesign
from sgw.reporting.masking import masked
from sgw.support.formatting import counted
from sgw.support.notes import Note
from sgw.weighting import Weighting

_PACKAGES = ("sgw", "numpy", "scipy", "pandas", "scikit-learn", "vl-convert-python")


def note_lists(fit: Weighting, outcomes: Sequence[Effects], hiding: bool) -> list[tuple[str, Bullets]]:
    """The notes of the design, then those of each outcome, under a heading each."""

    def bullets(notes: Sequence[Note]) -> Bullets:
        texts = [str(note) for note in notes]
        told = zip(masked(texts, fit._fitted.cohort) if hiding else texts, notes, strict=True)
        return Bullets(list({text: note.warning for text, note in told if text}.items()))

    lists = [("The design:", bullets(fit._notes))]
    for effects in outcomes:
        estimates = effects._estimates
        lists.append((f"{outcome_heading(estimates)}:", bullets(estimates.notes)))
    return [(heading, notes) for heading, notes in lists if notes.items]


def notes(lists: Sequence[tuple[str, Bullets]]) -> Section:
    return Section("Notes", [block for pair in lists for block in pair] or ["The analysis raised no notes."])


def designs_tried(tried: Sequence[TriedDesign]) -> Section:
    late = sum(design.after_outcome for design in tried)
    text = f"{counted(len(tried), 'design')} in the order tried in the explorer. "
    if late:
        text += (
            f"{late:,} came after an outcome had been shown. "
            "Choosing a design in the light of its results can "
            "bias them, and the intervals do not allow for that."
        )
    else:
        text += "None came after an outcome had been shown."
    rows = [
        [
            str(number),
            design.description,
            "after an outcome was shown" if design.after_outcome else "before any outcome",
            "reported here" * design.reported,
        ]
        for number, design in enumerate(tried, 1)
    ]
    head: list[tuple[str, list[str]]] = [(name, []) for name in ("", "Design", "Tried", "")]
    return Section("Designs tried", [text, Table("", head, rows, remarks=3)])


def _effects_call(effects: Effects) -> str:
    arguments = dict(effects._arguments)
    defaults = inspect.signature(Weighting.effects).parameters
    leading = arguments.pop("outcome"), arguments.pop("measure")
    changed = {name: value for name, value in arguments.items() if value != defaults[name].default}
    return call_text("fit.effects", *leading, **changed)


def reproduction(fit: Weighting, outcomes: Sequence[Effects]) -> Section:
    calls = "".join(f"    {_effects_call(effects)},\n" for effects in outcomes)
    code = fit.code() + f"effects = [\n{calls}]\n" * bool(calls)
    packages = [*_PACKAGES, *["stochtree"] * (fit.method == "bart")]
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    blocks: list[Block] = [
        "This repeats the analysis on a table named data.",
        Code(code),
        f"Python {platform.python_version()}, {versions}.",
    ]
    return Section("Code and versions", blocks)
