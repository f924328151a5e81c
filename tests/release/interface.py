"""A description of the public interface, as JSON values."""

import dataclasses
import importlib
import inspect

import typer

from sdop.cli.commands import app

MODULES = ("sdop", "sdop.theory", "sdop.files", "sdop.report")
_SPECIAL = ("__call__", "__len__", "__getitem__")


def names(release):
    """For each exported name and each public member of a class, what a caller can rely on."""
    exported = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(importlib.import_module, MODULES)
        for name in module.__all__
    }
    found = {}
    for name, thing in exported.items():
        found[name] = _described(thing)
        if inspect.isclass(thing):
            bases = [base for base in thing.__mro__[1:-1] if base.__module__ == "builtins"]
            bases += [base for base in thing.__mro__[1:] if any(base is other for other in exported.values())]
            found[name]["bases"] = [base.__name__ for base in bases]
            found |= {f"{name}.{member}": about for member, about in _members(release, thing)}
    return found


def _members(release, cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("sdop")]
    members = {member for base in own for member in vars(base)}
    if dataclasses.is_dataclass(cls):
        members |= {field.name for field in dataclasses.fields(cls)}
    for member in sorted(members):
        if release.promises(cls, member) or member in _SPECIAL:
            yield member, _described(getattr(cls, member, None))


def _described(thing):
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return {}
    parameters = inspect.signature(thing).parameters.values()
    if any(each.name.startswith("_") for each in parameters):
        return {}  # results are made by sdop alone
    return {
        "arguments": [
            [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
            for each in parameters
            if each.name != "self"
        ]
    }


def flags():
    """For each command, its arguments by position and its options by flag."""
    root = typer.main.get_command(app)
    found = {}
    for name, command in {"sdop": root, **root.commands}.items():
        positional = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            for flag in [positional.index(each) + 1] if each in positional else each.opts:
                found[f"{name} {flag}"] = {
                    "required": each.required,
                    "switch": getattr(each, "is_flag", False),
                    "repeats": each.multiple,
                    "default": None if each.required else each.default,
                }
    return found
