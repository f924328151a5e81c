"""Everything public has a numpydoc docstring with an example, which pytest runs."""

import inspect
from functools import cached_property

import pytest

import sdop
import sdop.files
import sdop.report
from sdop.costs.base import Costs
from sdop.costs.marginal import Marginal
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.program import Program
from sdop.regret.base import Regret

#: What these declare is a contract between packages, and no part of the public interface.
INNER = {name for base in (Costs, Marginal, FeasibleSet, Program, Regret) for name in dir(base)} - {"solve"}


def public():
    for module in (sdop, sdop.files, sdop.report, sdop.theory):
        for name in module.__all__:
            if callable(thing := getattr(module, name)) and thing.__module__.startswith("sdop"):
                yield name, thing
            for member, method in (
                inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else ()
            ):
                ours = (getattr(method, "__module__", None) or "").startswith("sdop")
                # A user's own `solve` has its example in the class.
                ours = ours and not isinstance(method, cached_property)
                if ours and member[0] != "_" and member not in INNER and method is not sdop.Problem.solve:
                    yield f"{name}.{member}", method


def sections_needed(thing):
    yield "Examples"
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return
    signature = inspect.signature(thing)
    if signature.parameters.keys() - {"self"}:
        yield "Attributes" if "Attributes\n" in thing.__doc__ else "Parameters"
    if not inspect.isclass(thing) and signature.return_annotation not in ("None", None):
        yield "Returns"


@pytest.mark.parametrize(("name", "thing"), dict(public()).items())
def test_sections(name, thing):
    text = inspect.getdoc(thing)
    assert text and ">>>" in text
    assert [title for title in sections_needed(thing) if f"\n{title}\n{'-' * len(title)}\n" not in text] == []
