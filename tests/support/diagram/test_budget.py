"""When the diagram is tried and given up, and how it takes time limits, Ctrl-C, progress and threads."""

import copy
import math
import pickle

import numpy as np
import pytest

import sdop
from sdop import control
from sdop.risk import diagram as budgets
from sdop.support import base, diagram
from sdop.support.diagram import Budget, DiagramGrid, forecast
from tests.instances import close
from tests.support.diagram import helpers
from tests.support.diagram.helpers import paper, risk_of, route

SQUARED = sdop.Squared()


@pytest.fixture
def builds(monkeypatch):
    """The builders made so far."""
    made, make = [], diagram.Builder

    def builder(*arguments, **keywords):
        made.append(make(*arguments, **keywords))
        return made[-1]

    monkeypatch.setattr(diagram, "Builder", builder)
    return made


def test_a_grid_beyond_the_fold_is_exact_by_default():
    """Fourteen pairs that do not interact: the gap is a sum of independent parts."""
    rng = np.random.default_rng(0)
    values, sure = rng.uniform(0, 10, (14, 10)), rng.uniform(3, 7, 14)
    costs = [*map(sdop.Discrete, values), *sure]
    result = sdop.solve(sdop.Choice([[j, j + 14] for j in range(14)]), costs)
    assert (result.method, result.status, result.exact) == ("gasp-ce", "optimal", True)
    parts = np.maximum((values - sure[:, None]) * (2 * result.x[:14, None] - 1), 0.0)
    assert result.mean_gap == close(parts.mean(axis=1).sum(), 1e-12)
    assert result.risk == close(parts.var(axis=1).sum() + result.mean_gap**2, 1e-12)
    assert result.probability_optimal == close((parts == 0).mean(axis=1).prod(), 1e-12)
    assert not result.outcomes.whole


def test_what_the_diagram_cannot_serve_is_folded():
    assert route(paper(4, 4), SQUARED) == route(paper(7, 6), sdop.Relative(SQUARED)) == "grid"
    assert route(paper(7, 6, dependent=True), SQUARED) == "grid"
    assert route(paper(7, 6), SQUARED) == route(paper(6, 6), sdop.CVaR(0.9)) == "diagram"


@pytest.mark.parametrize("budget", [Budget(2e4, 1e9), Budget(1e9, 2e4)])
def test_an_outgrown_budget_gives_way(budget, monkeypatch, builds):
    whole = paper(8, 6).solve()
    monkeypatch.setattr(budgets, "AUTO_BUDGET", budget)
    monkeypatch.setattr(budgets, "GASP_BUDGET", budget)
    model = paper(8, 6)
    assert (model.solve().risk, route(model, SQUARED), len(builds)) == (close(whole.risk), "grid", 2)
    assert builds[1].depth < 8 and builds[1].work <= budget.steps
    assert paper(13, 6, samples=256, rng=0).solve().method.startswith("qmc")
    with pytest.raises(sdop.TooLargeError, match=r"2\.8e12 points.*qmc"):
        paper(16, 6, support="gasp").solve()


def test_a_hopeless_grid_is_refused_after_little_work(builds):
    with pytest.raises(sdop.TooLargeError, match=r"1\.0e30 points.*qmc"):
        paper(15, 100, support="gasp").solve()
    assert builds[0].depth <= 2 and builds[0].work < budgets.GASP_BUDGET.steps / 20
    with pytest.raises(sdop.TooLargeError):
        paper(23, 6, support="gasp")


class Slow(sdop.Problem):
    seconds_per_solve, solves = 1.0, 0

    def solve(self, costs, include=(), exclude=()):
        self.solves += 1
        return np.zeros(self.n)


def test_a_slow_problem_lists_no_classes_before_its_plan_under_linear_regret():
    problem = Slow(7)
    assert route(sdop.Model(problem, [sdop.Discrete(range(7))] * 7), sdop.Linear()) == "grid"
    assert problem.solves == 1
    assert route(paper(7, 6), sdop.Linear()) == "diagram"


def test_classes_that_would_take_hours_are_not_listed():
    problem = Slow(16)
    with pytest.raises(sdop.TooLargeError):
        sdop.solve(problem, [sdop.Discrete(range(10))] * 16, support="gasp")
    assert problem.solves == 1


def test_the_forecast_is_low_but_of_the_right_size(builds):
    paper(14, 6).solve()
    steps = builds[0].layer_steps
    for depth in range(4, 15):
        assert sum(steps) / 8 < forecast(steps[:depth], 1, 14).steps < 1.5 * sum(steps)


def test_too_many_distinct_gaps_give_way(monkeypatch):
    regret = sdop.Power(1.5)
    monkeypatch.setattr(budgets, "AUTO_PAIRS", 1000)
    assert route(paper(11, 6), regret) == "sobol"
    model, folded = paper(7, 6), paper(7, 6).solve(regret)
    monkeypatch.setattr(DiagramGrid, "halves", lambda *_: None)
    assert (model.solve(regret).risk, route(model, regret)) == (close(folded.risk), "diagram")
    monkeypatch.setattr(diagram, "MOST_POINTS", 1000)
    with pytest.raises(sdop.TooLargeError, match="distinct gaps"):
        model.solve(regret)


def test_atoms_keep_to_their_memory():
    risk = risk_of(paper(9, 6), SQUARED)
    paths = risk.support.paths(risk.frame.move(risk.mean_plan))
    assert risk.support.halves(paths, 1e-5) is None
    assert risk.support.halves(paths).size < 6**9 / 10


@pytest.mark.parametrize(("r", "regret"), [(15, SQUARED), (10, sdop.Power(1.5))])
def test_threads_change_no_bit(r, regret, monkeypatch):
    threaded, start = [], control._threaded
    monkeypatch.setattr(control, "_threaded", lambda *parts: threaded.append(1) or start(*parts))
    one, three = (paper(r, 6, threads=t).solve(regret, search="ce") for t in (1, 3))
    assert threaded and {**one.to_dict(), "timings": 0} == {**three.to_dict(), "timings": 0}


def test_progress_rises_to_the_last_layers(monkeypatch):
    monkeypatch.setattr(control, "_REPORT_SECONDS", 0.0)
    calls = []
    paper(13, 6, progress=lambda *report: calls.append(report)).solve()
    shares = [done / total for label, done, total in calls if label == "hindsight"]
    assert len(shares) > 5 and shares == sorted(shares) and 0.7 < shares[-1] <= 1.0


def stopping(stop, **options):
    """A model whose first report from inside the diagram calls `stop`."""
    stops = [stop]
    return paper(
        13, 6, progress=lambda label, *_: label == "hindsight" and stops and stops.pop()(), **options
    )


@pytest.mark.parametrize("support", ["gasp", "auto"])
def test_a_time_limit_inside_the_diagram_leaves_the_mean_plan_with_an_estimate(support):
    model = stopping(lambda: control.current().allow(0.0), support=support, rng=0, samples=256)
    cut, whole = model.solve(time_limit=1000), model.solve()
    assert (cut.status, cut.exact, cut.selected) == ("time_limit", False, whole.mean_plan.selected)
    assert cut.interval[0] <= whole.mean_plan.risk <= cut.interval[1] < math.inf
    assert (whole.status, whole.risk) == ("optimal", paper(13, 6).solve().risk)


def test_a_time_limit_among_the_classes_does_too(monkeypatch):
    def late(*arguments):
        control.current().allow(0.0)
        control.checkpoint()

    monkeypatch.setattr(sdop.Knapsack, "class_costs", late)
    cut = paper(16, 6, support="gasp", samples=256).solve(time_limit=1000)
    assert (cut.status, cut.exact, cut.selected) == ("time_limit", False, cut.mean_plan.selected)


def test_a_concave_regret_is_proved_by_its_pairs_where_the_points_are_too_many(monkeypatch):
    monkeypatch.setattr("sdop.routes.searches.UNPRUNED_TERMS", 6**7 << 6)
    monkeypatch.setattr("sdop.routes.searches._SHORT_LIST_SECONDS", 0.0)
    assert paper(7, 6, support="gasp").solve(sdop.Power(0.5)).status == "optimal"
    helpers.never(monkeypatch)
    assert paper(7, 6, support="gasp").solve(sdop.Power(0.5)).status == "heuristic"


def test_auto_samples_where_the_diagram_would_not_fit_in_the_time_limit(monkeypatch):
    monkeypatch.setattr(budgets, "_SECONDS_A_STEP", 1e-3)
    assert paper(13, 6, samples=256, rng=0).solve(time_limit=1000).method.startswith("qmc")


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_inside_the_diagram_leaves_the_model_usable(threads):
    def interrupt():
        raise KeyboardInterrupt

    model = stopping(interrupt, threads=threads)
    with pytest.raises(KeyboardInterrupt):
        model.solve()
    assert model.interrupted.x.tolist() == model.mean_plan().tolist()
    assert model.solve().risk == paper(13, 6).solve().risk


@pytest.mark.parametrize("work", ["paths", "exponentials", "halves"])
def test_each_long_pass_looks_at_the_clock(work):
    risk = risk_of(paper(*((16, 6, 0) if work == "paths" else (12, 6, 2))), SQUARED)
    grid, move = risk.support, risk.frame.move(risk.mean_plan)
    paths = grid.paths(move)
    passes = {
        "paths": lambda: grid.paths(move),
        "exponentials": lambda: grid.log_mean_exps(0.02),
        "halves": lambda: grid.halves(paths),
    }
    with control.Control(-1.0), pytest.raises(TimeoutError):
        passes[work]()


def test_a_result_outlives_its_diagram(monkeypatch, builds):
    model = paper(8, 6)
    kept = model.solve()
    assert copy.deepcopy(model).solve().risk == kept.risk
    monkeypatch.setattr(base, "CACHE_BYTES", 100)
    before = len(builds)
    result = pickle.loads(pickle.dumps(sdop.solve(model.problem, model.costs)))
    assert (result.mean_gap, len(builds)) == (kept.mean_gap, before + 2)


@pytest.mark.parametrize("regret", [SQUARED, sdop.CVaR(0.9)])
def test_the_best_few_plans_and_the_frontier_agree_with_the_fold(regret, monkeypatch):
    answers = []
    for name in ("diagram", "grid"):
        (helpers.always if name == "diagram" else helpers.never)(monkeypatch)
        monkeypatch.setattr(budgets, "_MOST_ROWS", 0)
        model = paper(5, 4, 1)
        answers.append([plan.risk for plan in (*model.alternatives(regret, 4), *model.frontier(regret))])
        assert route(model, regret) == name
    assert answers[0] == close(answers[1], 1e-6)
