"""Describes the public signatures and the commands' options. At each release:

python -m tests.surface > tests/released/surface-VERSION.json
"""

import inspect
import json

import typer
from pydantic import BaseModel

import eegtriage
import eegtriage.methods
from eegtriage.cli import app


def shown(default):
    """A record may gain fields, so only those that differ from its own defaults count."""
    is_record = isinstance(default, BaseModel)
    return repr(default.model_dump(exclude_defaults=True) if is_record else default)


def parameters(function):
    """In order. Those that can be given by position come first."""
    return [
        [
            each.name,
            "keyword" if each.kind is each.KEYWORD_ONLY else "position",
            "required" if each.default is each.empty else shown(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def callables():
    for package in (eegtriage, eegtriage.methods):
        for name in package.__all__:
            thing = getattr(package, name)
            yield name, parameters(thing)
            ours = (c for c in getattr(thing, "__mro__", ()) if "eegtriage" in c.__module__)
            for member in sorted({m for c in ours for m in vars(c) if not m.startswith("_")}):
                found = getattr(thing, member, None)
                if inspect.isfunction(found) or isinstance(found, property):
                    yield f"{name}.{member}", parameters(getattr(found, "fget", found))


def commands(command, path="eegtriage"):
    options = [
        [flag, "keyword" if flag.startswith("-") else "position", default]
        for each in command.params
        for flag in (*each.opts, *each.secondary_opts)
        for default in ["required" if each.required else repr(each.default)]
    ]
    yield path, sorted(options, key=lambda option: option[1] == "keyword")
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{path} {name}")


def surface():
    return dict([*callables(), *commands(typer.main.get_command(app))])


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
