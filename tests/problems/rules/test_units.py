"""Rules mean the same in any unit, and take time in proportion to their size. All data is invented."""

import itertools

import numpy as np
import pytest

import sdop
from sdop.problems import constrained
from sdop.problems.rules import conflicts
from tests.problems.rules import cases

FACTORS = [1e-6, 1e-3, 7.0, 1e6, 1e12]


def verdicts(problem, plans):
    def verdict(plan):
        try:
            return [problem.rules.index(words) for words in problem.binding(plan)]
        except sdop.InfeasibleError:
            return None

    return [verdict(plan) for plan in plans]


@pytest.mark.parametrize("integrality", [[1, 1, 1], [0, 0, 0], [1, 0, 1]])
@pytest.mark.parametrize("top", [1, 4])
def test_a_factor_on_a_rule_changes_nothing(integrality, top):
    free = sdop.MILP([[1, 1, 1]], 0, 12, integrality=integrality, bounds=(0, top))
    plans = list(itertools.product(range(top + 1), repeat=3))
    plans += [(1, 1 - 1e-4, 0), (1, 1e-4, 1)] * (not integrality[1])
    for seed in range(6):
        rng = np.random.default_rng(seed)
        rows, costs = rng.integers(-3, 9, (2, 3)), rng.integers(-9, 3, 3)
        limits = np.maximum(rows @ [1, 0, 1], rows @ [1, 1, 0])
        plain = sdop.Constrained(free, A=rows, upper=limits)
        expected = verdicts(plain, plans)
        assert [each is None for each in expected] == [(rows @ plan > limits).any() for plan in plans]
        for factor in FACTORS:
            scaled = sdop.Constrained(free, A=factor * rows, upper=factor * limits)
            assert verdicts(scaled, plans) == expected
            assert costs @ scaled.solve(costs) == pytest.approx(costs @ plain.solve(costs), abs=1e-9)


@pytest.mark.parametrize("family", cases.FAMILIES)
@pytest.mark.parametrize("size", [1e9, 1e12])
def test_a_budget_is_judged_to_the_cent(family, size):
    for seed in range(5):
        problem, plans = family(rng := np.random.default_rng(seed))
        cents = rng.integers(10 * size / problem.n, 100 * size / problem.n, problem.n)
        spent, costs = np.array(plans, np.int64) @ cents, cents / size * -problem_sign(problem)
        costs = costs + 1.0 * (family in cases.CYCLIC) * (100 - costs.min())
        for budget in (spent.max(), spent.max() - 1):
            if (spent > budget).all():
                continue
            ruled = sdop.Constrained(problem, A=[cents / 100], upper=budget / 100)
            assert [each is None for each in verdicts(ruled, plans)] == list(spent > budget)
            best = (problem_sign(problem) * np.array(plans) @ costs)[spent <= budget].min()
            assert problem_sign(problem) * costs @ ruled.solve(costs) == pytest.approx(best, rel=1e-12)


def problem_sign(problem):
    return 1 if problem.sense == "min" else -1


def test_the_constructor_makes_only_a_few_solves(monkeypatch):
    oracles, branching = [], constrained.Constrained._branching
    monkeypatch.setattr(
        constrained.Constrained, "_branching", lambda *given: oracles.append(branching(*given)) or oracles[-1]
    )
    sdop.Constrained(sdop.Selection(30_000, 9000), A=np.random.default_rng(5).random((2, 30_000)), upper=3500)
    assert 0 < sum(oracle.solves for oracle in oracles) < 20


def test_a_conflict_of_very_many_rules_is_not_narrowed_for_ever():
    tried = []
    found = conflicts.irreducible(list(range(6000)), lambda some: tried.append(len(some)) or len(some) > 4000)
    assert len(found) > 4000 and sum(tried) < 40 * 6000
    with pytest.raises(sdop.InfeasibleError, match=r"must be taken; and 11 more$"):
        sdop.Constrained(sdop.Selection(90, 30), include=range(40))


@pytest.mark.parametrize("names", [None, list("abcd")])
def test_rows_that_are_dicts_are_read_by_their_keys(names):
    a, b, c, d = names or range(4)
    problem = sdop.Constrained(
        sdop.Selection(4, 2, names=names), A=[{d: 2, a: 3, b: 0}, {c: 1, b: 1}, {}], upper=[4, 1, 0]
    )
    pairs = list(itertools.combinations(range(4), 2))
    found = verdicts(problem, [np.isin(range(4), pair) for pair in pairs])
    assert [pair for pair, each in zip(pairs, found, strict=True) if each is None] == [(0, 3), (1, 2)]
