"""The baselines of the benchmarks must solve the same problem as sdop."""

import shutil

import numpy as np
import pytest

import sdop
from benchmarks import engines
from benchmarks.baselines import literal, plain_numpy
from benchmarks.instances import assorted, paper_knapsacks


@pytest.mark.parametrize("baseline", [literal, plain_numpy])
@pytest.mark.parametrize("size", [(3, 4), (6, 7)])
@pytest.mark.parametrize(
    ("name", "dependent"), [("squared", False), ("squared", True), ("exponential", False), ("power", False)]
)
def test_a_baseline_finds_the_same_least_risk(baseline, size, name, dependent):
    if baseline is literal and not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    instance = paper_knapsacks.generate(*size, 0, dependent)
    regret, parameter = paper_knapsacks.REGRETS[name]
    risk = sdop.solve(instance.problem(), instance.costs(), regret).risk
    assert baseline.least_risk(instance, name, parameter) == pytest.approx(risk, rel=1e-9)


def test_a_twin_is_dependent_and_has_the_same_marginals():
    twin = paper_knapsacks.generate(3, 5, 0, dependent=True)
    margins = [np.moveaxis(twin.joint, axis, 0).sum(axis=(1, 2)) for axis in range(3)]
    assert np.allclose(margins, paper_knapsacks.generate(3, 5, 0).margins, rtol=1e-12)
    assert np.abs(twin.joint / paper_knapsacks.product(twin.margins) - 1).max() > 0.5


def test_the_switch_takes_out_each_engine_that_ran():
    (case,) = assorted.cases(lambda name: name == "20 of 60, 500 rows, squared")
    pairs = engines.compare(case, 60.0)
    assert list(pairs) == ["successive linearisation", "Frank-Wolfe"]
    assert pairs["successive linearisation"].off.engines == ["Frank-Wolfe"]
    assert pairs["Frank-Wolfe"].off.engines == ["successive linearisation", "branch and cut"]
    assert all(pair.on.proved and pair.off.proved for pair in pairs.values())
