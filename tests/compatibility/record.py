"""Record what sgw does, for later releases to be held to.

    python -m tests.compatibility.record             # add what is not yet recorded
    python -m tests.compatibility.record "auto/*"    # also replace the entries that match

Replace an entry only to correct a wrong result, and say why in the commit. A saved recipe is never
replaced. To record another release, put its package first on PYTHONPATH and run `python -P -m ...`.
"""

import json
import sys
import warnings
from fnmatch import fnmatchcase
from importlib.metadata import version
from pathlib import Path

import sgw
from tests.compatibility import cases, interface

FOLDER = Path(__file__).parent / "recorded"


def recorded():
    """Every entry, by "group/name"."""
    return {
        f"{path.stem}/{name}": entry
        for path in sorted(FOLDER.glob("*.json"))
        for name, entry in json.loads(path.read_text(encoding="utf-8")).items()
    }


def _write(entries):
    """One entry a line, so that a diff shows which ones changed."""
    groups = {}
    for path, entry in entries.items():
        group, name = path.split("/", 1)
        groups.setdefault(group, []).append(f"{json.dumps(name)}:{json.dumps(entry, separators=(',', ':'))}")
    for group, lines in groups.items():
        (FOLDER / f"{group}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main(patterns):
    print(f"Recording {Path(sgw.__file__).resolve().parent}")
    warnings.simplefilter("ignore", sgw.SgwWarning)
    entries = recorded()

    def wanted(name):
        return name not in entries or any(fnmatchcase(name, pattern) for pattern in patterns)

    for method in cases.RECIPES:
        path = cases.RECIPE_FOLDER / f"{method}.json"
        if not path.exists():
            cases.fit_afresh(method).save(path)
    for group, found in (("signatures", interface.signatures()), ("flags", interface.flags())):
        entries |= {f"{group}/{name}": entry for name, entry in found.items() if wanted(f"{group}/{name}")}
    for name, case in cases.CASES.items():
        if wanted(name):
            entries[name] = case.describe()
            if case.depends_on:
                entries[name]["versions"] = {package: version(package) for package in case.depends_on}
    _write(entries)


if __name__ == "__main__":
    main(sys.argv[1:])
