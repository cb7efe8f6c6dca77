"""Prints the exported names and the commands of the pathwatch that this Python has, and the files that it loaded."""

import contextlib
import dataclasses
import inspect
import json
import runpy
import sys

import click

import pathwatch

PROTOCOLS = {"__contains__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__"}


def parameters(function):
    """None for what is compiled, which does not tell."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        {"name": it.name, "kind": it.kind.name, "default": None if it.default is it.empty else repr(it.default)}
        for it in found
    ]


def describe(name, value):
    yield name, parameters(value)
    if inspect.isclass(value):
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        yield from ((f"{name}.{field}", None) for field in fields)
        for member in dir(value):
            if not member.startswith("_") or member in PROTOCOLS:
                yield f"{name}.{member}", parameters(getattr(value, member))
        for base in value.__mro__[1:]:
            if base.__module__ == "builtins" or base.__name__ in pathwatch.__all__:
                yield f"{name} as a subclass of {base.__name__}", None


def commands():
    """From the group that `python -m pathwatch` runs, wherever that is defined."""
    found = {}

    def instead_of_running(group, *_, **__):
        info = click.Context(group, **group.context_settings).to_info_dict()["command"]
        found.update({"pathwatch": info["params"]})
        found.update({f"pathwatch {name}": command["params"] for name, command in info["commands"].items()})

    click.Group.main = instead_of_running
    with contextlib.suppress(SystemExit):
        runpy.run_module("pathwatch", run_name="__main__")
    return found


surface = {
    "names": dict(item for name in pathwatch.__all__ for item in describe(name, getattr(pathwatch, name))),
    "commands": commands(),
    "files": [module.__file__ for name, module in sys.modules.items() if name.partition(".")[0] == "pathwatch"],
}
print(json.dumps(surface, default=str))
