"""Planted faults, each of which some test must catch. Run them as: python -m tests.mutants [NAME ...]

A NAME is any part of "area/name", so `rules/` chooses an area.

To add some, put a module in `areas/` with a list `MUTANTS`. A good one gives a wrong answer or a false bound
without crashing or hanging.
"""

import importlib
import pkgutil
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]


class Mutant(NamedTuple):
    name: str
    #: A .py, .pyx, .pxd or .h file, from the package's folder.
    file: str
    #: Text that occurs there exactly once, and what replaces it.
    old: str
    new: str
    #: Test files or single tests to try first, from the tests' folder, with spaces between them.
    likeliest: str


def every_mutant():
    """By their full names, "area/name"."""
    return [
        mutant._replace(name=f"{area.name}/{mutant.name}")
        for area in pkgutil.iter_modules([str(Path(__file__).parent / "areas")])
        for mutant in importlib.import_module(f"{__name__}.areas.{area.name}").MUTANTS
    ]
