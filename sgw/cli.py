"""The `sgw` command: lab, app and report."""

import argparse
import importlib
import shutil
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import sgw
from sgw.data.roles import MISSING_RULES
from sgw.estimation.measures import MEASURES
from sgw.numerics.estimands import ESTIMANDS
from sgw.propensity.registry import METHODS
from sgw.support import shipped
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.support.wording import Remedy
from sgw.weighting import response_of

_STARTER = "starter.ipynb"
_WORKSHOP = "workshop"
_LOOPBACK = "127.0.0.1"
_READING = ("sheet", "header", "skip_rows", "separator", "decimal", "encoding", "missing_values", "text")
_ROLES = ("treatment", "covariates", "subgroups", "cut", "treated", "control", "categorical", "missing")
_FITTING = ("method", "estimand", "max_asmd")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, passed_on = parser.parse_known_args(arguments)
    if passed_on and options.command == "report":
        parser.error(f"unrecognized arguments: {' '.join(passed_on)}")
    try:
        options.run(options, passed_on)
    except (InputError, OSError) as error:
        remedy = error.remedy if isinstance(error, InputError) else None
        print(f"sgw {options.command}: {error}{_flag_hint(remedy, options)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _flag_hint(remedy: Remedy | None, options: argparse.Namespace) -> str:
    """A remedy names the arguments of Python functions; say which flags those are."""
    named = [] if remedy is None else [name for name in remedy.arguments if name in vars(options)]
    if "event" in named and not options.survival:
        named[named.index("event")] = "binary"  # it takes the event value of a yes-or-no outcome
    return f" At the command line, use {_flags(named)}." if named else ""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "sgw", description="Causal subgroup analysis by propensity-score weighting."
    )
    parser.add_argument("--version", action="version", version=f"sgw {version('sgw')}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, run: Any, text: str, epilog: str) -> argparse.ArgumentParser:
        made = commands.add_parser(name, help=text, description=text, epilog=epilog, allow_abbrev=False)
        made.set_defaults(run=run)
        return made

    lab = command(
        "lab",
        _lab,
        "Copy the starter notebook here, and open it in JupyterLab.",
        "A notebook that is already here is kept. Other flags go on to JupyterLab.",
    )
    lab.add_argument("--workshop", action="store_true", help="copy and open the workshop's notebooks")

    app = command(
        "app",
        _app,
        "Serve the explorer as a dashboard.",
        "Other flags, written as --name=value, go on to Voilà.",
    )
    app.add_argument("file", nargs="?", help="the data; without it, visitors upload their own")
    app.add_argument("--ip", default=_LOOPBACK, help="the address to listen on (default: this computer only)")
    app.add_argument("--port", type=int, default=8866)
    _add_reading(app)

    report = command(
        "report",
        _report,
        "Write an analysis as one HTML file.",
        "With no FILE it reports on the bundled NHEFS example.",
    )
    report.add_argument("file", nargs="?", help="the data")
    report.add_argument("-o", "--output", default="report.html", metavar="PATH", help="default: report.html")
    report.add_argument("--hide-under", type=int, metavar="N", help="hide counts under N (11 for Medicare)")
    _add_design(report)
    _add_outcomes(report)
    _add_reading(report)
    return parser


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file, as in sgw.read")
    group.add_argument("--sheet", help="a sheet, a file in an archive, or a table in an R or SAS file")
    for name in ("--separator", "--decimal", "--encoding"):
        group.add_argument(name)
    group.add_argument("--header", type=int, metavar="ROW")
    group.add_argument("--skip-rows", type=int, nargs="+", metavar="ROW")
    group.add_argument("--missing-values", nargs="+", metavar="CODE")
    group.add_argument("--text", nargs="+", metavar="COLUMN")


def _add_design(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the design: a saved recipe, or flags as in sgw.Study and study.fit")
    group.add_argument("--recipe", metavar="PATH", help="from fit.save, or Export in the explorer")
    group.add_argument("--treatment", metavar="COLUMN")
    for name in ("--treated", "--control"):
        group.add_argument(name, metavar="VALUE")
    for name in ("--covariates", "--subgroups", "--categorical"):
        group.add_argument(name, nargs="+", action="extend", metavar="COLUMN")
    group.add_argument("--cut", nargs="+", action="append", metavar=("COLUMN", "EDGE"), help="a subgroup")
    group.add_argument("--missing", choices=MISSING_RULES)
    group.add_argument("--method", help=f"one of {', '.join(METHODS)} (default: post_lasso)")
    group.add_argument("--estimand", help=f"one of {', '.join(ESTIMANDS)} (default: the method's own)")
    group.add_argument(
        "--max-asmd", type=float, metavar="LIMIT", help="adjust the weights until no ASMD is above this"
    )


def _add_outcomes(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("outcomes; each flag can be repeated")
    group.add_argument("--outcome", action="append", default=[], metavar="COLUMN")
    group.add_argument("--binary", action="append", default=[], nargs=2, metavar=("COLUMN", "EVENT"))
    group.add_argument("--survival", action="append", default=[], nargs=2, metavar=("TIME", "STATUS"))
    group.add_argument("--event", metavar="VALUE", help="the status that marks an event, unless it is 1")
    group.add_argument("--horizon", type=float, metavar="TIME")
    group.add_argument(
        "--measure", action="append", default=[], choices=MEASURES, help="for every outcome that it suits"
    )


def _given(options: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def _flags(given: Iterable[str]) -> str:
    return ", ".join(f"--{name.replace('_', '-')}" for name in given)


@contextmanager
def _plain_notes(options: argparse.Namespace) -> Iterator[None]:
    """Warnings as sentences, without the lines of source that mean nothing at a prompt."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        note = message.args[0] if isinstance(message, Warning) and message.args else message
        remedy = note.remedy if isinstance(note, Note) else None
        print(f"Note: {message}{_flag_hint(remedy, options)}", file=sys.stderr)

    usual, warnings.showwarning = warnings.showwarning, show
    try:
        yield
    finally:
        warnings.showwarning = usual


def _needs(module: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise InputError(
            f'This needs {package}. Install it with: "{sys.executable}" -m pip install {package}'
        ) from None


def _copy(source: Path, target: Path) -> None:
    if target.exists():
        print(f"Keeping your {target}", flush=True)
    else:
        target.parent.mkdir(exist_ok=True)
        shutil.copyfile(source, target)


def _lab(options: argparse.Namespace, passed_on: list[str]) -> None:
    lab = _needs("jupyterlab.labapp", "jupyterlab")
    found = sorted(shipped.NOTEBOOKS.glob(f"{_WORKSHOP}/*.ipynb" if options.workshop else _STARTER))
    if not found:
        raise InputError("The notebooks are missing from this installation. Install sgw again.")
    copies = [path.relative_to(shipped.NOTEBOOKS) for path in found]
    for source, target in zip(found, copies, strict=True):
        _copy(source, target)
    lab.LabApp.launch_instance([f"--LabApp.default_url=/lab/tree/{copies[0].as_posix()}", *passed_on])


def _app(options: argparse.Namespace, passed_on: list[str]) -> None:
    _needs("voila", "voila")
    _needs("ipykernel", "ipykernel")
    from sgw.widgets.dashboard import serve

    data = ""
    if options.file is not None:
        reading = _given(options, _READING)
        with _plain_notes(options):
            sgw.read(options.file, **reading)  # a bad file is refused here, not in a visitor's browser
        data = f"sgw.read({str(Path(options.file).expanduser().resolve())!r}, **{reading!r})"
    local = options.ip in (_LOOPBACK, "localhost", "::1")
    if not local and not any(flag.startswith("--token") for flag in passed_on):
        print("Note: anyone who can reach this address can use the dashboard. See --token.", file=sys.stderr)
    serve(data, ip=options.ip, port=options.port, local=local, flags=passed_on)


def _report(options: argparse.Namespace, passed_on: list[str]) -> None:
    outcomes = [
        *options.outcome,
        *(sgw.Binary(column, event=event) for column, event in options.binary),
        *(sgw.Survival(*pair, event=options.event, horizon=options.horizon) for pair in options.survival),
    ]
    if not options.survival and (stray := _given(options, ("event", "horizon"))):
        raise InputError(f"{_flags(stray)} can only be used with --survival TIME STATUS.")
    if any(
        path and Path(path).resolve() == Path(options.output).resolve()
        for path in (options.file, options.recipe)
    ):
        raise InputError(f"The report would replace {options.output}. Give another --output.")
    with _plain_notes(options):
        if options.file is None:
            fit, usual = _example(options)
            outcomes = outcomes or list(usual)
        else:
            fit = _fit(options, sgw.read(options.file, **_given(options, _READING)))
        sgw.report(
            fit, options.output, _measured(fit, outcomes, options.measure), hide_under=options.hide_under
        )
    print(f"Wrote {options.output}")


def _measured(fit: sgw.Weighting, outcomes: list[Any], measures: list[str]) -> list[Any]:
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


def _example(options: argparse.Namespace) -> tuple[Any, Sequence[Any]]:
    from sgw.widgets.state.examples import EXAMPLES

    if stray := _given(options, ("recipe", *_ROLES, *_READING)):
        raise InputError(
            f"{_flags(stray)} can only be used with data. Name the file first: sgw report FILE ..."
        )
    example = EXAMPLES["nhefs"]
    study = sgw.Study(example.data(), **example.roles.arguments())
    return study.fit(**_given(options, _FITTING)), example.outcomes


def _fit(options: argparse.Namespace, data: Any) -> Any:
    roles, fitting = _given(options, _ROLES), _given(options, _FITTING)
    if options.recipe is not None:
        if roles or fitting:
            raise InputError(f"The recipe holds the whole design. Leave out {_flags(roles | fitting)}.")
        return sgw.load(options.recipe, data)
    if "treatment" not in roles or "covariates" not in roles:
        raise InputError("Give --recipe, or --treatment and --covariates.")
    cuts = [sgw.cut(column, [_edge(edge) for edge in edges]) for column, *edges in roles.pop("cut", ())]
    return sgw.Study(data, **{**roles, "subgroups": [*roles.get("subgroups", ()), *cuts]}).fit(**fitting)


def _edge(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"--cut takes a column and then numbers, as in --cut age 45 65, not {text!r}."
        ) from None
