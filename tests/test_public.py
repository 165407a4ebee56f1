"""What programs may rely on. A line of public.txt may gain optional arguments, and never goes.

After a deliberate addition, `python tests/test_public.py > tests/public.txt` lists it all anew.
"""

import dataclasses
import inspect
from importlib.resources import files
from pathlib import Path

import typer.main

import forecast
from forecast.cli.main import app
from forecast.models.inference.convergence import Convergence
from forecast.models.settings import Settings
from forecast.reading.options import Options

# Users make these themselves. The other classes are only ever returned.
CONSTRUCTED = {"Change", "Event", "FertilityData", "MartinelleTables", "Nodes", "Priors", "WhatIf"}


def arguments(function):
    bare = [
        one.replace(annotation=one.empty, default=one.empty if one.default is one.empty else ...)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=")


def members(path, kind):
    yield path + (arguments(kind) if kind.__name__ in CONSTRUCTED else "")
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    own = [base for base in kind.__mro__ if base.__module__.startswith("forecast")]
    names = {field.name for field in fields} | {name for base in own for name in vars(base)}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(kind, name, None)
        yield f"{path}.{name}" + (
            arguments(member) if inspect.isroutine(member) and callable(member) else ""
        )


def python_names(module, listed):
    for name in module.__all__:
        path, value = f"{module.__name__}.{name}", getattr(module, name)
        if inspect.ismodule(value):
            yield from python_names(value, listed)
        elif any(value is one for one in listed):
            yield path
        elif inspect.isclass(value):
            listed.append(value)
            yield from members(path, value)
        else:
            yield path + (arguments(value) if callable(value) else "")


def commands(path, command):
    for name, one in getattr(command, "commands", {}).items():
        yield from commands(f"{path} {name}", one)
    flags = [
        flag
        for one in command.params
        for flag in one.opts + one.secondary_opts
        if flag.startswith("-")
    ]
    yield " ".join([path, *sorted(flags)])


def surface():
    return [
        *python_names(forecast, []),
        *members("Fit.convergence", Convergence),
        *members("Fit.settings", Settings),
        *(f"read option {field.name}" for field in dataclasses.fields(Options)),
        *(f"prior {name}" for name in forecast.Priors()),
        *commands("forecast", typer.main.get_command(app)),
    ]


def test_the_public_names_arguments_and_flags_are_those_listed():
    assert surface() == Path(__file__).with_name("public.txt").read_text("utf-8").splitlines()


def test_the_package_is_typed():
    assert files("forecast").joinpath("py.typed").is_file()


if __name__ == "__main__":
    print(*surface(), sep="\n")
