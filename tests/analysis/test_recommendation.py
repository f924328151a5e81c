"""`Model.recommend`. What it shares with `validate` is tested beside that."""

import json
import math
import pickle

import numpy as np
import pytest

import sdop
from sdop.analysis.softening import softened
from tests import brute
from tests.analysis.tables import Recorded, alike, model, spiky
from tests.instances import close

CUSTOM = sdop.Custom(np.square, convex=True)


@pytest.mark.parametrize(
    ("regret", "rows", "softer"),
    [
        (sdop.WorstCase(), 400, sdop.CVaR(0.9)),
        (sdop.WorstCase(), 3, sdop.Linear()),
        (sdop.CVaR(0.99), 100, sdop.CVaR(0.9)),
        (sdop.CVaR(0.95), 400, sdop.CVaR(0.95)),
        (sdop.Relative(sdop.WorstCase()), 100, sdop.Relative(sdop.CVaR(0.8))),
        (sdop.Squared(), 10, sdop.Linear()),
        (sdop.Squared(), 50, sdop.Power(1.5)),
        (sdop.Squared(), 150, sdop.Squared()),
        (sdop.Power(50), 400, sdop.Power(4)),
        (sdop.ShiftedPower(3), 50, sdop.ShiftedPower(2)),
        (sdop.Power(1.2), 400, sdop.Power(1.2)),
        (sdop.Power(0.5), 10, sdop.Power(0.5)),
        (sdop.Linear(3), 10, sdop.Linear(3)),
        (sdop.Exponential(1), 100, sdop.Exponential(1)),
        (sdop.Exponential(2.0**40), 100, sdop.Exponential(16)),
        (CUSTOM, 10, CUSTOM),
    ],
)
def test_fewer_rows_get_a_softer_regret(regret, rows, softer):
    assert softened(regret, np.full(rows, 1 / rows), np.linspace(0, 1, rows)) == softer


def test_rows_with_next_to_no_probability_do_not_count():
    weights = np.append(np.full(100, 0.01), np.full(300, 1e-12))
    assert softened(sdop.WorstCase(), weights, np.ones(400)) == sdop.CVaR(0.8)


@pytest.mark.parametrize("regret", [sdop.WorstCase(), sdop.Relative(sdop.WorstCase())])
def test_the_plan_is_best_under_the_regret_named_and_is_judged_by_the_users(regret):
    table = spiky(np.random.default_rng(3), 100, 8)
    plans = brute.subsets(8, lambda chosen: len(chosen) == 3)
    truth = brute.Table(plans, "min", table, np.full(100, 0.01))
    soft, worst = (truth.risks(measure, regret.is_relative) for measure in (brute.cvar(0.8), brute.worst))
    found = model(table, 3).recommend(regret)
    assert isinstance(found, sdop.Evaluation)
    assert getattr(found.fitted_under, "regret", found.fitted_under) == sdop.CVaR(0.8)
    assert tuple(found.x) == min(soft, key=soft.get) != min(worst, key=worst.get)
    assert (found.risk, found.mean_plan.risk) == (
        close(worst[tuple(found.x)]),
        close(worst[tuple(found.mean_plan.x)]),
    )
    assert found.outcomes.gaps.max() == close(found.risk)
    assert found.status == "heuristic"


@pytest.mark.parametrize("regret", [sdop.WorstCase(), sdop.CVaR(0.99)])
def test_a_rare_danger_that_the_rows_establish_is_not_softened_away(regret):
    table = np.array([[1.0, 13.0]] * 2000)
    table[::85, 0] = 33.0
    plain, found = model(table, 1), model(table, 1).recommend(regret)
    assert plain.solve(softened(regret, np.ones(2000), np.ones(2000))).selected == (0,)
    assert (found.selected, found.fitted_under, found.validation.verdict) == ((1,), regret, "better")


def test_it_beats_solve_on_new_rows_and_its_validation_is_not_optimistic():
    rng, regret, ahead, optimism = np.random.default_rng(0), sdop.WorstCase(), [], []
    for _ in range(40):
        table = rng.uniform(9, 11, 12) + rng.uniform(0.5, 2, 12) * rng.standard_t(4, (3060, 12))
        new, fitted = table[60:], model(table[:60], 4)
        found = fitted.recommend(regret)
        best = np.sort(new, axis=1)[:, :4].sum(axis=1)
        own, solved, mean = (
            (new @ x - best).reshape(-1, 60).max(axis=1).mean()
            for x in (found.x, fitted.solve(regret).x, found.mean_plan.x)
        )
        ahead.append((solved - own) / mean)
        optimism.append([1 - found.validation.risk / own, 1 - found.risk / own])
    assert np.mean(ahead) > 0.01
    validated, claimed = np.mean(optimism, axis=0)
    assert validated < 0.05 < claimed


def test_its_validation_repeats_the_choosing():
    table, regret = alike(np.random.default_rng(0), 100, 9), sdop.WorstCase()
    gaps = []
    for held in np.split(np.arange(100), 4):
        plan = model(np.delete(table, held, axis=0), 3).recommend(regret)
        gaps.append(model(table[held], 3).evaluate(plan, regret).risk)
    whole = model(table, 3)
    assert whole.recommend(regret, 4).validation.risk == close(max(gaps))
    assert whole.validate(regret, 4).risk != close(max(gaps))


def test_it_prints_pickles_and_is_strict_json():
    found = model(spiky(np.random.default_rng(0), 100)).recommend(sdop.WorstCase())
    plain = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert pickle.loads(pickle.dumps(found)).to_dict() == plain
    assert (plain["fitted_under"], plain["validation"]) == ("CVaR(level=0.8)", found.validation.to_dict())
    assert "not proved optimal" in repr(found)


def test_without_time_for_hindsight_it_gives_the_mean_plan():
    table = alike(np.random.default_rng(0), 200, 22)
    found = sdop.Model(Recorded(22, 1, 0.01), sdop.Scenarios(table)).recommend(time_limit=0.2)
    assert found.selected == (table.mean(axis=0).argmin(),)
    assert (found.status, found.risk, found.exact, found.outcomes) == ("time_limit", math.inf, False, None)
    assert "time ran out" in repr(found)
    json.dumps(found.to_dict(), allow_nan=False)


def test_it_says_why_validate_may_give_another_verdict():
    rows = sdop.Scenarios(np.random.default_rng(3).gamma(2.0, 1.0, (180, 4)))
    both = sdop.Model(sdop.Selection(4, 2), rows)
    plan = both.recommend(ordered=True)
    assert plan.fitted_under == sdop.Squared()
    assert plan.validation.note.startswith("4 of 5 folds were fitted under a softer regret")
    assert all(
        plan.validation.note in text for text in (repr(plan), repr(plan.validation), plan.validation.summary)
    )
    assert both.recommend(sdop.Linear(), ordered=True).validation == both.validate(
        sdop.Linear(), ordered=True
    )
    assert both.validate(ordered=True).note is None
