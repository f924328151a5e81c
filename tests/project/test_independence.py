"""What a test sees does not depend on the tests that were selected with it."""

import sys
import types

from hypothesis import given, settings

from tests.instances import seeds
from tests.problems.mip import programs


def test_examples_do_not_depend_on_what_is_imported(tmp_path, monkeypatch):
    @settings(max_examples=300, derandomize=True)
    @given(seeds)
    def draw(drawn, seed):
        drawn.append(seed)

    before, after, module = [], [], types.ModuleType("constants")
    draw(before)
    module.__file__ = str(tmp_path / "constants.py")
    (tmp_path / "constants.py").write_text(f"NUMBERS = {list(range(777_000, 778_000))}")
    monkeypatch.setitem(sys.modules, "constants", module)
    draw(after)
    assert len(set(before)) == 300 and after == before


def test_a_cached_problem_keeps_nothing_from_its_last_use():
    first, plans = programs.program(programs.covering, 0)
    untouched = set(vars(first))
    first.seen = True
    second, same_plans = programs.program(programs.covering, 0)
    assert same_plans is plans and set(vars(second)) == untouched
