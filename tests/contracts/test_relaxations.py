"""Tangents lie under every plan, and a relaxation's bound and fixings hold under any forced values.

The cutoff is held at the score of some middling plan. With a live incumbent the best plan is mostly found
first, and a false bound then changes nothing.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from tests import inside, instances
from tests.contracts.helpers import having, some_forced
from tests.instances import instance, seeds

few = settings(max_examples=settings().max_examples // 5)
RELAXED = [
    *[
        (engine, family)
        for engine in ("Frank-Wolfe", "column generation")
        for family in instances.SERVED[engine]
    ],
    ("Frank-Wolfe", instances.multiple_knapsack),
    *[("Frank-Wolfe", family) for family in (instances.cyclic_path, instances.undirected_path)],
]


class Case:
    """A search, with every plan and its risk by brute force, least first."""

    def __init__(self, family, seed, name=None, form="scenarios"):
        case = instance(family, seed, form)
        self.problem, self.rng = case.problem, case.rng
        regret, risks = case.regret(name or str(self.rng.choice(list(instances.CONVEX))))
        ranked = sorted(risks, key=risks.get)
        self.plans, self.risks = np.array(ranked, float), np.array([risks[plan] for plan in ranked])
        self.search = inside.Search(case.problem, case.costs, regret)
        self.needs_search = self.risks[0] > 0.0 and self.risks[-1] < np.inf

    def hold_cutoff(self):
        rank = int(len(self.plans) * self.rng.choice([0.0, 0.05, 0.2, 0.5]))
        self.cutoff = 1.001 * self.search.score(self.plans[rank])
        self.search.hold_cutoff(self.cutoff)

    def covers(self, bound, which):
        """Whether no plan among these has a score under the bound."""
        return self.search.risk(bound) <= self.risks[which].min(initial=np.inf) * (1 + 1e-8)

    def mixture(self):
        return self.rng.dirichlet(np.full(len(self.plans), 0.3)) @ self.plans


def cases(engine, family):
    for seed in range(
        settings().max_examples // (5 if family in instances.BY_HIGHS or engine == "column generation" else 1)
    ):
        case = Case(family, seed, "squared" if engine == "Frank-Wolfe" else None)
        if case.needs_search:
            case.hold_cutoff()
            yield case


@pytest.mark.parametrize("family", instances.FAMILIES)
@pytest.mark.parametrize("form", ["scenarios", "independent"])
@few
@given(seeds)
def test_a_tangent_lies_under_every_plan_and_touches_its_own(family, form, seed):
    case = Case(family, seed, form=form)
    search, own = case.search, int(case.rng.integers(len(case.plans)))
    for point in (case.mixture(), case.mixture(), case.plans[own]):
        heights = search.tangent(point, case.plans)
        assert all(case.covers(height - 1e-9, [place]) for place, height in enumerate(heights))
    assert heights[own] == approx(search.score(case.plans[own]), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("family", instances.FAMILIES)
@pytest.mark.parametrize("tightened", [False, True])
@few
@given(seeds)
def test_a_tangent_from_the_moments_does_too(family, tightened, seed):
    case = Case(family, seed, "squared")
    own, noise = int(case.rng.integers(len(case.plans))), 1e-9 * case.risks[-1]
    for point in (case.mixture(), case.mixture(), case.plans[own]):
        heights = case.search.square_tangent(point, case.plans, tightened)
        assert (heights <= case.risks + noise).all()
    assert heights[own] == approx(case.risks[own], abs=noise)


def assert_node_holds(case, relaxation, before):
    n = case.problem.n
    after = relaxation.forced_array[:n]
    assert (after == before)[before != inside.FREE].all()
    kept = having(case.plans, after)
    assert case.covers(relaxation.bound, kept)
    assert case.covers(relaxation.discarded, having(case.plans, before) & ~kept)
    assert relaxation.discarded >= case.cutoff


@pytest.mark.parametrize(("engine", "family"), RELAXED)
def test_bounds_and_fixings_hold_under_any_forced_values(engine, family):
    closed = 0
    for case in cases(engine, family):
        relaxation, n = case.search.relaxation(engine), case.problem.n
        assert_node_holds(case, relaxation, np.full(n, inside.FREE))
        root = relaxation.forced_array.copy()
        for _ in range(12):
            forced = np.where(root[:n] == inside.FREE, some_forced(case.rng, case.plans), root[:n])
            relaxation.forced_array[:] = np.append(forced, root[n:])
            relaxation.bound, relaxation.discarded = 0.0, np.inf
            relaxation.tighten()
            assert_node_holds(case, relaxation, forced)
            closed += relaxation.bound >= case.cutoff
    assert closed  # a bound of 0 would be true, and useless


@pytest.mark.parametrize(
    ("engine", "family"), [pair for pair in RELAXED if pair[1] not in instances.BY_HIGHS]
)
def test_a_tree_offers_every_plan_under_the_cutoff_and_bounds_the_rest(engine, family):
    nodes = 0
    for case in cases(engine, family):
        relaxation = case.search.relaxation(engine)
        tree = inside.Tree(relaxation, relaxation.bound)
        while not tree.finished:
            tree.search(1 + tree.nodes // 8)
            unseen = [plan not in case.search.offered for plan in map(tuple, case.plans.tolist())]
            assert case.covers(tree.lower_bound, unseen)
        assert tree.lower_bound >= case.cutoff
        nodes += tree.nodes
    assert nodes > 5


@pytest.mark.parametrize("family", instances.SERVED["outer approximation"])
@pytest.mark.parametrize("by_moments", [False, True])
@few
@given(seeds)
def test_outer_approximation_bounds_every_plan_however_early_it_stops(family, by_moments, seed):
    case = Case(family, seed, "squared" if by_moments else None)
    if case.needs_search:
        case.search.hold_cutoff(1.5 * case.search.score(case.plans[len(case.plans) // 2]))
        bound = case.search.outer_bound(1, by_moments)
        assert case.covers(bound * (1 - 1e-7), slice(None))
