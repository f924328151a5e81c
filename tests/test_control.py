"""Time limits, Ctrl-C, progress, threads and fork. A patched clock or a callback decides when to stop."""

import contextlib
import multiprocessing
import os
import signal
import threading
import types

import numpy as np
import pytest

import sdop
from sdop import control
from tests import instances, limits
from tests.instances import assert_honest, assert_optimal, instance

needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and fork")
CASES = [
    (instances.knapsack, "independent", "ce", "power"),
    (instances.selection, "joint", "ce", "squared"),
    (instances.selection, "independent", "auto", "linear"),
    (instances.tree, "scenarios", "bb", "cvar"),
    (instances.assignment, "scenarios", "bb", "squared"),
    (instances.acyclic_path, "scenarios", "ts", "root"),
    (instances.tour, "scenarios", "bb", "exponential"),
    (instances.integer_program, "scenarios", "bb", "worst"),
]


class Clock:
    """Gains a second at each reading, and raises KeyboardInterrupt at the reading `interrupt`."""

    def __init__(self, patch):
        self.now, self.interrupt = 0, None
        patch.setattr(control, "time", types.SimpleNamespace(perf_counter=self.read))

    def read(self):
        self.now += 1
        if self.now == self.interrupt:
            raise KeyboardInterrupt
        return float(self.now)


def prepared(family, form, name, patch):
    limits.shrink(patch)
    case = instance(family, 11, form)
    return lambda: sdop.Model(case.problem, case.costs, threads=1, rng=0, samples=64), *case.regret(name)


@pytest.mark.parametrize(("family", "form", "search", "name"), CASES)
def test_a_time_limit_at_any_moment_gives_an_honest_result(family, form, search, name, monkeypatch):
    make, regret, risks = prepared(family, form, name, monkeypatch)
    Clock(monkeypatch)
    whole, statuses = make().solve(regret, search=search), set()
    for limit in np.geomspace(1, 3 * whole.timings["total"], 12):
        model = make()
        try:
            result = model.solve(regret, search=search, time_limit=limit)
        except TimeoutError:
            assert not statuses
        else:
            assert_honest(result, risks)
            assert result.interval[0] <= result.risk <= result.interval[1]
            assert result.status in ("time_limit", whole.status)
            statuses.add(result.status)
        again = model.solve(regret, search=search)
        assert (again.selected, again.risk, again.status) == (whole.selected, whole.risk, whole.status)
    assert whole.status in statuses and ("time_limit" in statuses or whole.theorem)


@pytest.mark.parametrize(("family", "form", "search", "name"), CASES)
def test_ctrl_c_at_any_moment_leaves_the_model_usable(family, form, search, name, monkeypatch):
    make, regret, risks = prepared(family, form, name, monkeypatch)
    clock = Clock(monkeypatch)
    whole = make().solve(regret, search=search)
    for moment in np.geomspace(1, 0.7 * whole.timings["total"], 8):
        model, clock.interrupt = make(), clock.now + int(moment)
        with pytest.raises(KeyboardInterrupt):
            model.solve(regret, search=search)
        if model._interrupted is not None:
            assert_honest(model._interrupted, risks)
        again = model.solve(regret, search=search)
        assert (again.selected, again.risk, again.status) == (whole.selected, whole.risk, whole.status)


def test_the_time_limit_starts_anew_with_each_call(monkeypatch):
    clock, case = Clock(monkeypatch), instance(instances.knapsack, 3)
    model, (regret, risks) = sdop.Model(case.problem, case.costs), case.regret("squared")
    for _ in range(2):
        clock.now += 10**7
        assert_optimal(model.solve(regret, time_limit=10**6), risks)


def test_no_time_and_no_plan_is_a_timeout():
    with pytest.raises(TimeoutError, match="before any plan"):
        sdop.solve(sdop.MILP([[1, 1]], 1, 1), [1, 2], time_limit=0)


def market_split():
    """Infeasible in all likelihood, which would take HiGHS days to prove."""
    matrix = np.random.default_rng(0).integers(0, 100, (7, 60))
    return sdop.Model(sdop.MILP(matrix, matrix.sum(axis=1) // 2, matrix.sum(axis=1) // 2), np.ones(60))


def vast_grid(threads):
    costs = [sdop.Discrete(np.arange(10) * (1 + j / 7)) for j in range(12)]
    return sdop.Model(sdop.Selection(12, 6), costs, support="gasp", threads=threads)


@pytest.fixture
def no_diagram(monkeypatch):
    monkeypatch.setattr(sdop.routes, "may_beat_the_fold", lambda costs, regret: False)


def vast_tree():
    rows = np.random.default_rng(0).random((400, 300))
    return sdop.Model(sdop.Selection(300, 150), sdop.Scenarios(rows))


ENDLESS = {
    "highs": (market_split, sdop.Squared()),
    "fold": (lambda: vast_grid(1), sdop.Squared()),
    "threads": (lambda: vast_grid(2), sdop.Power(1.5)),
    "tree": (vast_tree, sdop.WorstCase()),
}


@needs_posix
@pytest.mark.parametrize("work", ENDLESS)
def test_a_real_signal_stops_work_that_would_take_hours(work, no_diagram):
    make, regret = ENDLESS[work]
    model, threads = make(), set(threading.enumerate())
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs start without it
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            model.solve(regret)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    for thread in set(threading.enumerate()) - threads:
        thread.join(60)
        assert not thread.is_alive()
    assert sdop.MILP([[1, 1]], 1, 1).solve([2, 1]).tolist() == [0, 1]


@pytest.mark.parametrize("work", ["fold", "threads", "tree"])
def test_a_time_limit_stops_work_that_would_take_hours(work, no_diagram):
    make, regret = ENDLESS[work]
    result = make().solve(regret, time_limit=0.3)
    assert result.status == "time_limit" and result.lower_bound <= result.risk
    assert work == "tree" or not result.exact


def test_highs_hands_over_its_best_plan_when_time_runs_out():
    matrix = np.random.default_rng(0).integers(0, 10**4, (7, 60))
    half = matrix.sum(axis=1) // 2
    problem, result = sdop.MILP(matrix, None, half, sense="max"), None
    for limit in (0.5, 3, 20):  # a busy machine needs longer to find a plan; none could prove the best
        with contextlib.suppress(TimeoutError):
            result = result or sdop.solve(problem, matrix.sum(axis=0), time_limit=limit)
    assert result is not None
    assert (result.status, result.exact) == ("time_limit", False) and (matrix @ result.x <= half).all()


@pytest.mark.parametrize("form", instances.FORMS)
@pytest.mark.parametrize("support", ["gasp", "mc", "qmc"])
@pytest.mark.filterwarnings("ignore::sdop.RiskWarning")  # the sample is tiny
def test_the_number_of_threads_changes_no_bit(form, support, monkeypatch):
    limits.shrink(monkeypatch)
    if support != "gasp":  # the estimate has hundreds of points, and so still many blocks
        monkeypatch.setattr("sdop.support.rows.TABLE_ROWS", 16)
    case = instance(instances.knapsack, 11, form)
    searches = [("squared", "ce"), ("exponential", "bb"), ("exponential", "ce"), ("cvar", "bb")]
    for name, search in searches if support == "gasp" else searches[:2]:
        options = {"support": support, "samples": 32, "rng": 5, "search": search}
        regret, _ = case.regret(name)
        one, three = (sdop.solve(case.problem, case.costs, regret, threads=t, **options) for t in (1, 3))
        assert {**one.to_dict(), "timings": 0} == {**three.to_dict(), "timings": 0}


def test_progress_is_reported_only_as_asked(capsys):
    problem, calls = sdop.Selection(40, 9), []
    costs = sdop.Scenarios(np.random.default_rng(0).random((600, 40)))
    sdop.solve(problem, costs, progress=lambda *report: calls.append(report))
    sdop.solve(problem, costs)
    assert ("hindsight", 600, 600) in calls and capsys.readouterr() == ("", "")
    sdop.solve(problem, costs, progress=True)
    assert "sdop: hindsight" in capsys.readouterr().err


@needs_posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("family", [instances.knapsack, instances.binary_program])
def test_a_model_works_after_fork(family, monkeypatch):
    limits.shrink(monkeypatch)
    case = instance(family, 11, "scenarios")
    model, (regret, risks) = sdop.Model(case.problem, case.costs, threads=2), case.regret("cvar")
    model.solve(search="bb")
    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_optimal(model.solve(regret, search="bb"), risks), daemon=True
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0
