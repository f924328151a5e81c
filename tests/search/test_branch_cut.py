"""The compiled search offers every plan under the cutoff, and its bound covers the rest at every moment.

The cutoff is held at the score of some middling plan. With a live incumbent the best plan is mostly found
first, and a false bound then changes nothing.
"""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import sdop
from sdop.problems.mip.presolve import presolve
from sdop.search import branch_cut
from sdop.search.incumbent import Incumbent, start
from tests import inside, instances, limits
from tests.problems.mip.programs import KINDS, hard_costs, knapsacks, program


def tail(level):
    def risks(gaps, weights):
        order = np.argsort(-gaps, axis=1)
        shares = np.diff(np.minimum(np.cumsum(weights[order], axis=1), 1 - level), axis=1, prepend=0.0)
        return (shares * np.take_along_axis(gaps, order, 1)).sum(axis=1) / (1 - level)

    return risks


#: The kernel's class, a regret that it serves, and the risks of all plans from their gaps.
ROWS = {
    "square": ("SquareSearch", sdop.Squared(), lambda gaps, weights: gaps**2 @ weights),
    "cubic": ("TangentSearch", sdop.Power(3), lambda gaps, weights: gaps**3 @ weights),
    "callback": ("CallbackSearch", sdop.CVaR(0.7), tail(0.7)),
    "cvar": ("TailSearch", sdop.CVaR(0.8), tail(0.8)),
    "worst": ("TailSearch", sdop.WorstCase(), lambda gaps, weights: gaps.max(axis=1)),
}


class Case:
    def __init__(self, problem, plans, rows, name, patch):
        weights = np.random.default_rng(0).uniform(0.2, 1.8, len(rows))
        values = problem.cost_sign * (plans @ rows.T)
        self.kernel, regret, measure = ROWS[name]
        self.problem, self.plans = problem, plans
        self.risks = measure(values - values.min(axis=0), weights / weights.sum())
        self.search = inside.Search(problem, sdop.Scenarios(rows, weights / weights.sum()), regret)
        self.quadratic = self.search._risk.quadratic() if name == "square" else None
        self.kernels, self._make = [], branch_cut._Cuts(*self.search._parts[:2], self.quadratic).search
        patch.setattr(branch_cut, "_MOST_GAP_CELLS", 0 if name == "callback" else 10**9)
        limits.report_every_node(patch)

    def make(self, **common):
        self.kernels.append(kernel := self._make(**common))
        assert type(kernel).__name__ == self.kernel
        if len(self.plans) % 2:  # as in a large tree
            kernel.head_start = -(10**15)
        return kernel

    def engine(self, incumbent):
        form = self.problem.linear_form()
        parts = (*self.search._parts[:2], incumbent, form, presolve(form), self.quadratic)
        return branch_cut.branch_and_cut(*parts, self.make)

    def check_with_the_cutoff_held(self, rank):
        search, keys = self.search, list(map(tuple, self.plans.tolist()))
        cutoff = 1.001 * search.score(self.plans[np.argsort(self.risks)[min(rank, len(keys) - 1)]])
        search.hold_cutoff(cutoff)
        wanted = np.flatnonzero(self.risks < 1.01 * search.risk(cutoff))

        def least_unseen():
            return min((self.risks[k] for k in wanted if keys[k] not in search.offered), default=np.inf)

        for _ in self.engine(search.incumbent):
            assert search.risk(self.kernels[-1].lower_bound) <= least_unseen() * (1 + 1e-9)
        assert search.incumbent.proved and least_unseen() >= search.risk(cutoff) * (1 - 1e-9)
        assert search.offered <= set(keys)
        return sum(kernel.nodes for kernel in self.kernels)


def program_case(kind, seed, name, patch):
    problem, plans = program(kind, seed)
    return Case(problem, plans, hard_costs(np.random.default_rng(seed), problem, 30), name, patch)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ROWS)
def test_every_plan_under_the_cutoff_is_offered(kind, name, monkeypatch):
    cases = (program_case(kind, seed, name, monkeypatch) for seed in range(3))
    assert sum(case.check_with_the_cutoff_held(3 + 9 * seed) for seed, case in enumerate(cases)) > 30


@pytest.mark.parametrize(
    "family", [each for each in instances.SERVED["branch and cut"] if each in instances.BINARY]
)
@pytest.mark.parametrize("name", ["cubic", "cvar", "worst"])
def test_so_it_is_where_a_fast_oracle_bounds_and_fixes(family, name, monkeypatch):
    nodes = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        problem, plans = family(rng)
        case = Case(
            problem, np.array(list(plans), float), rng.uniform(1, 9, (12, problem.n)), name, monkeypatch
        )
        if case.risks.min() > 1e-9:
            nodes += case.check_with_the_cutoff_held(int(rng.integers(6)))
    assert nodes > 5


@pytest.mark.parametrize("name", ["square", "cvar", "worst"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_best_few_plans(kind, name, monkeypatch):
    case = program_case(kind, 4, name, monkeypatch)
    risk = case.search._risk
    start(risk, incumbent := Incumbent(risk, 1e-9, count=7))
    for _ in case.engine(incumbent):
        pass
    assert incumbent.proved and case.kernels
    assert [risk.value(score) for score, _ in incumbent.kept] == approx(np.sort(case.risks)[:7].tolist())


def test_a_long_tail_is_bounded_by_tangents(monkeypatch):
    problem, plans = program(knapsacks, 0)
    rows = hard_costs(np.random.default_rng(0), problem, 700)
    watch = limits.Watch(monkeypatch)
    result = sdop.solve(problem, sdop.Scenarios(rows), sdop.CVaR(0.5), search="bb")
    values = plans @ rows.T
    assert result.risk == approx(tail(0.5)(values - values.min(axis=0), np.full(700, 1 / 700)).min())
    assert result.status == "optimal" and type(watch._trees[-1]).__name__ == "TangentSearch"


@pytest.mark.parametrize("kind", KINDS)
def test_a_search_that_starts_again_in_a_smaller_box_loses_no_plan(kind, monkeypatch):
    monkeypatch.setattr(branch_cut, "_MOST_SHIFTED_AT_ONCE", 0)
    monkeypatch.setattr(branch_cut, "_PLAIN_NODES", 1)
    case = program_case(kind, 1, "square", monkeypatch)
    case.check_with_the_cutoff_held(20)
    assert len(case.kernels) > 1


@pytest.mark.parametrize("level", [0.75, None])
def test_continuous_amounts_agree_with_the_extensive_model(level, monkeypatch):
    """Open some of five sites, and split three demands among them."""
    rng = np.random.default_rng(2)
    split = np.hstack([np.zeros((3, 5)), np.kron(np.eye(3), np.ones(5))])
    matrix = np.vstack([split, np.hstack([-np.diag(rng.uniform(4, 7, 5)), np.kron([3, 4, 5], np.eye(5))])])
    lower, upper, whole = np.repeat([1, -np.inf], [3, 5]), np.repeat([1, 0], [3, 5]), np.arange(20) < 5
    rows, options = rng.uniform(1, 20, (12, 20)), {"options": {"mip_rel_gap": 0}}
    own = {"constraints": (matrix, lower, upper), "integrality": whole, "bounds": (0, 1)}
    best = [optimize.milp(row, **own, **options).fun for row in rows]
    # The variables that follow the plan are the tail's edge and each row's excess over it.
    extensive = optimize.milp(
        np.concatenate([np.zeros(20), [1], np.full(12, 1 / (12 * (1 - level)) if level else 2)]),
        constraints=[
            optimize.LinearConstraint(np.hstack([matrix, np.zeros((8, 13))]), lower, upper),
            optimize.LinearConstraint(np.hstack([rows, -np.ones((12, 1)), -np.eye(12)]), -np.inf, best),
        ],
        integrality=np.arange(33) < 5,
        bounds=(0, np.repeat([1, np.inf], [20, 13])),
        **options,
    )
    watch, regret = limits.Watch(monkeypatch), sdop.CVaR(level) if level else sdop.WorstCase()
    result = sdop.solve(sdop.MILP(matrix, lower, upper, integrality=whole), sdop.Scenarios(rows), regret)
    assert (result.status, result.risk, watch.engines) == (
        "optimal",
        approx(extensive.fun, rel=2e-6),
        {"branch and cut"},
    )
