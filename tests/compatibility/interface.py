"""The public names, signatures and flags of the sgw that is imported, as JSON values."""

import argparse
import inspect
from contextlib import suppress
from importlib.metadata import entry_points
from unittest.mock import patch

import sgw

#: Users are given these and never build them, so their constructors are private.
RESULTS = ("Weighting", "Effects", "Simulation")
SHARED_ATTRIBUTES = "method estimand covariates subgroups outcome measure selection fit effects tried observe"
#: Widgets inherit much from ipywidgets; only what the manual names is ours to keep.
WIDGET_MEMBERS = {
    "Analysis": SHARED_ATTRIBUTES.split(),
    "Explorer": [*SHARED_ATTRIBUTES.split(), "analysis", "close"],
}


def _parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _instances():
    """One object of each class, since some members exist on instances alone."""
    study = sgw.Study(sgw.datasets.rossi(), "fin", ["age"], ["race"])
    fit = study.fit("logistic")
    designs = [getattr(sgw.simulate, name) for name in sgw.simulate.__all__]
    return [
        study,
        fit,
        fit.effects(sgw.Survival("week", "arrest")),
        sgw.compare({"a": fit, "b": fit}),
        sgw.Trim("symmetric"),
        sgw.Binary("arrest"),
        sgw.Survival("week", "arrest"),
        *(
            design(study) if design is sgw.simulate.Plasmode else design()
            for design in designs
            if hasattr(design, "sample")
        ),
        sgw.simulate.run(sgw.simulate.PoorOverlap(), ["logistic"], repetitions=2, n_jobs=1),
        sgw.widgets.Analysis(fit),
        sgw.widgets.Explorer(fit),
    ]


def signatures():
    """Each name's parameters as [name, kind, default], or a word for what it is if it has none."""
    found = {}
    for module in (sgw, sgw.datasets, sgw.simulate, sgw.widgets):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.ismodule(value):
                found[path] = "module"
            elif name in RESULTS:
                found[path] = "class" if inspect.isclass(value) else "attribute"
            elif inspect.isclass(value) and issubclass(value, Exception):
                found[path] = next(base.__name__ for base in value.__mro__ if base.__module__ == "builtins")
            else:
                found[path] = _parameters(value)
    for instance in _instances():
        owner = type(instance).__name__
        for name in WIDGET_MEMBERS.get(owner) or [name for name in dir(instance) if name[0] != "_"]:
            member = inspect.getattr_static(instance, name)
            is_method = inspect.isfunction(member)
            found[f"{owner}.{name}"] = _parameters(getattr(instance, name)) if is_method else "attribute"
        if owner == "Explorer":
            instance.close()
    return found


def _parser():
    """The installed command's parser, caught as it starts to parse, wherever the code keeps it."""
    (command,) = entry_points(group="console_scripts", name="sgw")
    main = command.load()
    stop = patch.object(argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit)
    with stop as parse, suppress(SystemExit):
        main([])
    return parse.call_args.args[0]


def _flags(parser):
    positions = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        for name in action.option_strings or [f"argument {positions.index(action) + 1}"]:
            described = {
                "default": action.default,
                "nargs": action.nargs,
                "choices": action.choices and list(action.choices),
                "required": action.required,
                "repeats": isinstance(action, argparse._AppendAction),
            }
            yield f"{parser.prog} {name}", described
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _flags(command)


def flags():
    return dict(_flags(_parser()))
