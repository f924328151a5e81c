"""How answers are taken from an object or a command, in a release and today alike."""

import contextlib
import io
import json
import re
import sys
import warnings
from collections.abc import Mapping, Sequence
from unittest import mock

import numpy as np

import sdop.cli


def answers(release, case, thing):
    """What the release's own questions bring out of a thing, its attributes, and the numbers it prints."""
    kind, name = case.split("/")
    if name == "candidates":
        return [answers(release, f"{kind}/", each) for each in thing]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sdop.RiskWarning)
        return {**plain(release, thing), **release.KINDS[kind][1](name, thing)}


def plain(release, thing):
    """As a JSON value. Of an object there remain its promised attributes and the numbers that it prints."""
    if isinstance(thing, (np.ndarray, np.generic)):
        thing = thing.tolist()
    if thing is None or isinstance(thing, (str, int, float)):
        return thing
    if any(base.__module__.startswith("sdop") for base in type(thing).__mro__):
        names = [name for name in dir(thing) if release.promises(type(thing), name)]
        values = {name: getattr(thing, name) for name in names}
        return {
            "attributes": {
                name: plain(release, value) for name, value in values.items() if not _is_method(value)
            },
            "printed": sorted(set(re.findall(r"\d+(?:\.\d+)?", re.sub(r"0x\w+", "", str(thing))))),
        }
    if isinstance(thing, Mapping):
        return {str(key): plain(release, value) for key, value in thing.items()}
    return [plain(release, each) for each in thing] if isinstance(thing, Sequence) else None


def _is_method(value):
    return hasattr(value, "__self__")


def run(*arguments):
    """The JSON that the command prints."""
    printed = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["sdop", *map(str, arguments), "--json"]),
        contextlib.redirect_stdout(printed),
    ):
        try:
            sdop.cli.main()
        except SystemExit as end:
            assert not end.code, arguments
    return json.loads(printed.getvalue())
