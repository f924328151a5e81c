"""The engine for linear forms, and ranges under rules, with several plans, and along the frontier."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sdop
from sdop import Intervals, WorstCase
from sdop.search import benders
from tests import brute, instances
from tests.instances import assert_optimal, close, plan_of
from tests.search.ranges.reference import STYLES, by_pairs, only, ranges, town

WORST = WorstCase()
SEEDS = st.integers(0, 2**32)
FEW = settings(max_examples=max(settings().max_examples // 4, 5))


def every(n):
    return np.array(list(itertools.product((0, 1), repeat=n)))


def agents(rng):
    """Six jobs for three agents, each with a capacity."""
    use = np.kron(np.eye(3), np.ones(6)) * rng.integers(1, 9, 18)
    matrix, room = np.vstack([np.tile(np.eye(6), 3), use]), 0.6 * use.sum(axis=1) // 1
    plans = np.array(
        [np.eye(3, dtype=int)[:, pick].ravel() for pick in itertools.product(range(3), repeat=6)]
    )
    problem = sdop.MILP(matrix, [1] * 6 + [0] * 3, [*[1] * 6, *room])
    return problem, plans[(plans @ use.T <= room).all(axis=1)]


def packing(rng):
    weights, plans = rng.integers(1, 30, (3, 11)), every(11)
    room = weights.sum(axis=1) // 2
    return sdop.Knapsack(weights, room), plans[(plans @ weights.T <= room).all(axis=1)]


def square(rng):
    plans = [np.eye(6, dtype=int)[list(order)].ravel() for order in itertools.permutations(range(6))]
    return sdop.Assignment(6, 6, str(rng.choice(["min", "max"]))), np.array(plans)


def wheel(rng):
    edges = [(node, other) for node in range(6) for other in (6, (node + 1) % 6)]
    return sdop.SpanningTree(edges), np.array(brute.spanning_trees(edges))


def round_trip(rng):
    return sdop.Tour(list(itertools.combinations(range(6), 2))), instances.Tour(6).tours


def ruled(family):
    """Rules that the second plan keeps."""

    def make(rng):
        problem, plans = family(rng)
        plans = np.array(plans)
        kept, (a, b, c, d) = plans[1 % len(plans)], rng.integers(problem.n, size=4).tolist()
        requires = [(a, b)] * bool(a != b and kept[a] <= kept[b])
        apart = [(c, d)] * bool(c != d and kept[c] + kept[d] < 2)
        row = rng.integers(0, 4, problem.n)
        good = plans @ row <= kept @ row + 1
        good &= ((plans[:, a] <= plans[:, b]) | (not requires)) & (
            (plans[:, c] * plans[:, d] == 0) | (not apart)
        )
        rules = {"requires": requires, "at_most_one": apart, "A": [row], "upper": kept @ row + 1}
        return sdop.Constrained(problem, **rules), plans[good]

    make.__name__ = f"ruled_{family.__name__}"
    return make


def draw(family, seed, style):
    rng = np.random.default_rng(seed)
    problem, plans = family(rng)
    low, high = ranges(rng, problem.n, style, signed=False)
    risks = by_pairs(np.array(plans).tolist(), problem.sense, low, high)
    return sdop.Model(problem, Intervals(low, high)), risks


@pytest.mark.parametrize("family", [agents, packing, square, wheel, round_trip, ruled(wheel), ruled(packing)])
@FEW
@given(SEEDS, st.sampled_from(["whole", "floats"]), st.sampled_from([1, 12]), st.sampled_from([2, 512]))
def test_the_rivals_alone_miss_no_plan(family, seed, style, count, capacity):
    """With a dozen plans to find, a good first plan cannot hide a wrong bound."""
    model, risks = draw(family, seed, style)
    with pytest.MonkeyPatch.context() as patch:
        ran = only(patch, "Benders decomposition")
        patch.setattr(benders, "MOST_RIVALS", capacity)
        found = model.alternatives(WORST, count)
    assert found.status == "optimal" and (ran == ["Benders decomposition"] or found[-1].risk == 0)
    assert [each.risk for each in found] == close(sorted(risks.values())[:count], 2e-6)
    assert [each.risk for each in found] == close([risks[plan_of(each)] for each in found])


OWN_SEARCH = [instances.selection, instances.choice, instances.knapsack, instances.cyclic_path]


@pytest.mark.parametrize("family", [*map(ruled, [*OWN_SEARCH, instances.tour]), round_trip])
@given(SEEDS, st.sampled_from(STYLES))
def test_rules_bind_the_plan_and_its_rival(family, seed, style):
    model, risks = draw(family, seed, style)
    assert_optimal(result := model.solve(WORST), risks)
    assert tuple(result.rival.tolist()) in risks


@pytest.mark.parametrize("family", [*OWN_SEARCH, instances.explicit, instances.tour])
@given(SEEDS, st.sampled_from(["ties", "floats"]))
def test_the_best_few_plans(family, seed, style):
    model, risks = draw(family, seed, style)
    found = model.alternatives(WORST, 4)
    assert found.status == "optimal" and len(set(map(plan_of, found))) == len(found)
    assert [each.risk for each in found] == close(sorted(risks.values())[:4], 2e-6)


@pytest.mark.parametrize("family", [instances.selection, instances.knapsack, town, packing, wheel])
def test_the_frontier_limits_the_plan_and_not_its_rival(family):
    drawn = (draw(family, seed, "floats") for seed in range(300))
    telling = (each for each in drawn if each[1][tuple(each[0].mean_plan())] > 1.001 * min(each[1].values()))
    for model, risks in (next(telling), next(telling)):
        middles = (model.costs.low + model.costs.high) / (2 if model.problem.sense == "min" else -2)
        frontier = model.frontier(WORST)
        assert frontier.status == "optimal" and len(frontier) > 1
        assert frontier[-1].risk == close(min(risks.values()), 2e-6)
        for each in frontier:
            within = np.array(list(risks)) @ middles <= each.x @ middles + 1e-9
            assert each.risk == close(np.array(list(risks.values()))[within].min(), 2e-6)
