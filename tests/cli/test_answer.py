"""What the command says beyond the plan and its risk, against plain sums. Every table here is invented."""

import ast
import itertools
import json
import math
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp
from typer.testing import CliRunner

import sdop
from sdop.cli.commands import app
from sdop.report.text import rounded
from sdop.support.rows import TABLE_ROWS
from tests.cli.test_cli import PROJECTS, ROADS, ROOT, answer, in_a_copy_of_the_examples, refusal, run, save

__all__ = ["in_a_copy_of_the_examples"]

RANGES = "name,weight,low,high\na,1,4,6\nb,1,1,10\nc,1,5,5\n"


def history(rows, dates=None, more=""):
    """A choice of one cost of two, over these rows."""
    save("two.csv", "name,cost\na,\nb,\n")
    lines = [",".join(map(str, row)) for row in rows]
    if dates is not None:
        lines = [f"{date},{line}" for date, line in zip(dates, lines, strict=True)]
    save("rows.csv", "\n".join(["date," * (dates is not None) + "a,b" + more, *lines]))
    return "solve selection two.csv --scenarios rows.csv --k 1 --regret worst"


def days(count):
    return [[8 if day % 4 == 3 else 1, 3] for day in range(count)]


def test_a_bounded_risk_is_called_a_range_everywhere():
    rows = np.random.default_rng(0).integers(5, 30, (60, 24))
    names = [f"x{j}" for j in range(24)]
    need = " + ".join(f"{3 + j % 7} {name}" for j, name in enumerate(names))
    save("cover.lp", f"min {' + '.join(names)}\nst {need} >= 41\nbinary {' '.join(names)}\nend")
    save("rows.csv", "\n".join(",".join(map(str, row)) for row in [names, *rows]))
    command = "solve milp cover.lp --scenarios rows.csv --regret worst"
    exact, command = answer(command), f"{command} --hindsight bounded --gap 0.2"
    found = answer(command)
    assert (found["status"], found["bounded"], found["exact"], exact["bounded"]) == (
        "optimal",
        True,
        False,
        False,
    )
    assert found["lower_bound"] <= exact["risk"] <= found["risk"]
    for text in (run(f"{command} --report r.html").stdout, Path("r.html").read_text(encoding="utf-8")):
        assert "a range and no statistical estimate" in text and "Risk (proved range)" in text
        assert "95%" not in text.split("<style")[0] and "in a sample" not in text
    assert "--hindsight must be" in refusal(f"{command} --hindsight rough")


def test_the_example_fits_a_screen_and_leads_in_the_unit_of_the_profits():
    lines = run(f"solve {PROJECTS}").stdout.splitlines()
    assert len(lines) <= 30
    assert "a sure gap of about 81.3" in lines[2] and "the mean plan: about 112" in lines[2]
    assert lines[3] == "  Budget: 100 of 100 used, 0 left."
    assert "  It earns more than the mean plan 35% of the time, and less 65%." in lines
    assert any(
        line.startswith("  Mean plan: 535 short (this plan: 85 to 115), with New flavour") for line in lines
    )


@pytest.mark.parametrize(
    ("spec", "sure_gap"),
    [
        ("linear", lambda gaps: gaps.mean()),
        ("squared", lambda gaps: np.sqrt((gaps**2).mean())),
        ("power:0.5", lambda gaps: np.sqrt(gaps).mean() ** 2),
        ("shifted-power:3", lambda gaps: ((1 + gaps) ** 3).mean() ** (1 / 3) - 1),
        ("exponential:1e-01", lambda gaps: 10 * np.log(np.exp(gaps / 10).mean())),
        ("exponential:500", lambda gaps: logsumexp(500 * gaps, b=1 / 4) / 500),
        ("power:900", lambda gaps: 7 * 0.25 ** (1 / 900)),
        ("cvar:0.5", lambda gaps: np.sort(gaps)[2:].mean()),
        ("squared --relative", lambda gaps: np.sqrt(((gaps / [1, 3, 2, 2]) ** 2).mean())),
    ],
)
def test_the_sure_gap_is_as_bad_as_the_risk(spec, sure_gap):
    line = history([[1, 3], [4, 3], [9, 2], [2, 2]]).replace("solve", "evaluate")
    save("plan.csv", "name\na\n")
    found = answer(f"{line} --plan plan.csv --regret {spec}")
    assert found["sure_gap"] == pytest.approx(sure_gap(np.array([0.0, 1, 7, 0])))


def test_figures_are_rounded_but_stay_apart():
    assert rounded([209861.4, 81.31, 1234.4, 0.0]) == ["210,000", "81.3", "1,234", "0"]
    assert rounded([1e9 + 1, 1e9 + 2, math.nan]) == ["1,000,000,001", "1,000,000,002", "unknown"]
    assert rounded([1e9 + 4, 1e9 + 6]) == ["1,000,000,004", "1,000,000,006"]


@pytest.mark.parametrize("sense", ["min", "max"])
def test_the_spread_and_the_worst_cases_are_those_of_the_rows(sense):
    table = np.random.default_rng(1).integers(0, 30, (5000, 6)) + np.array([9, 0, 0, 1, 2, 3])
    table[:, 2] = 14
    np.savetxt("rows.csv", table, "%d", ",", header="a,b,c,d,e,f", comments="")
    save("six.csv", "name\n" + "\n".join("abcdef"))
    save("plan.csv", "name\nc\ne\n")
    line = f"evaluate selection six.csv --scenarios rows.csv --k 2 --sense {sense} --plan plan.csv"
    found, sign = answer(line), 1 if sense == "min" else -1
    own, other = table @ found["x"], table @ found["mean_plan"]["x"]
    levels = {"q": [0.05, 0.5, 0.95], "method": "averaged_inverted_cdf"}
    assert found["spread"] == {
        "plan": np.quantile(own, **levels).tolist(),
        "mean_plan": np.quantile(other, **levels).tolist(),
        "probability_better": pytest.approx(np.mean(sign * own < sign * other)),
        "probability_worse": pytest.approx(np.mean(sign * own > sign * other)),
        "exact": True,
    }
    text, best = run(f"{line} --no-explain").stdout, np.sort(sign * table)[:, :2].sum(axis=1)
    for who, gaps in (("This plan", sign * own - best), ("Mean plan", sign * other - best)):
        assert f"{who}: {gaps.max()} short in scenario {gaps.argmax() + 1} " in text


def test_the_spread_counts_probabilities_and_the_models_constant():
    save("model.lp", "Minimize\n obj: x + y + 100\nSubject To\n c: x + y = 2\nGeneral\n x y\nEnd\n")
    save("rows.csv", "x,y,probability\n1,50,0.9\n2,50,0.04\n7,50,0.06\n")
    assert answer("solve milp model.lp --scenarios rows.csv")["spread"]["plan"] == [102, 102, 114]


def test_each_budget_goes_by_its_heading_in_typed_decimals():
    save("items.csv", 'Project,Capex,Staff,NPV\na,0.1,2,5\nb,0.2,3,"discrete(4, 6)"\nc,0.3,9,1\n')
    line = "solve knapsack items.csv --capacity 0.3 --capacity 9 --column weight=Capex --column weight=Staff"
    assert "Capex: 0.3 of 0.3 used, 0 left. Staff: 5 of 9 used, 4 left." in run(line).stdout
    assert answer(line)["budgets"][0] == {"name": "Capex", "capacity": 0.3, "used": 0.3, "left": 0}
    assert "--column weight=" in (message := refusal("solve knapsack items.csv --capacity 1"))
    assert "Python" not in message and "columns=" not in message
    assert "ROLE=HEADING" in run("solve knapsack items.csv --capacity 1 --column Capex", 2).stderr


@pytest.mark.parametrize(
    ("flags", "table", "route"),
    [
        ("path --source s --target t", "from,to,cost\nb,t,1\na,b,1\ns,a,1\ns,t,9", "s a b t"),
        ("path --source s --target t --undirected", "from,to,cost\nt,b,1\na,b,1\na,s,1", "s a b t"),
        ("tour", "from,to,cost\na,b,1\nd,c,1\na,c,5\nc,b,1\na,d,1", "a b c d a"),
        ("tour --directed", "from,to,cost\nc,a,1\nb,c,1\na,b,1", "c a b c"),
    ],
)
def test_routes_are_in_travel_order(flags, table, route):
    save("edges.csv", table)
    assert f"\n  {route.replace(' ', ' -> ')}\n  Its cost" in run(f"solve {flags} edges.csv").stdout
    assert answer(f"solve {flags} edges.csv")["route"] == route.split()


def test_named_edges_follow_the_route_and_direction_is_checked():
    assert "By Slip road, Ring road, Bridge\n" in run(f"solve {ROADS} --regret worst").stdout
    save("edges.csv", "from,to,cost\na,b,1\nb,c,1\na,c,1")
    assert "no tour" in refusal("solve tour edges.csv --directed")
    assert "not both" in refusal("solve tour edges.csv --directed --undirected")
    assert "--directed belongs" in refusal("solve tree edges.csv --directed")


def test_an_assignment_is_shown_as_pairs():
    save("pairs.csv", "row,column,cost\nAnn,desk,5\nAnn,van,1\nAnn,till,9\nBo,desk,1\nBo,van,5\nBo,till,9\n")
    assert "  Ann -> van, Bo -> desk\n" in run("solve assignment pairs.csv").stdout
    assert answer("solve assignment pairs.csv")["pairs"] == [["Ann", "van"], ["Bo", "desk"]]


def test_that_nothing_is_uncertain_comes_first():
    save("sure.csv", "name,weight,profit\na,1,2\nb,1,3\n")
    text = run("solve knapsack sure.csv --capacity 1").stdout
    assert text.startswith("Nothing is uncertain") and "Its profit is 3." in text and "mean plan" not in text
    assert not answer("solve knapsack sure.csv --capacity 1")["uncertain"]
    assert answer(f"solve {PROJECTS}")["uncertain"]


def test_ranges_take_the_worst_case_and_show_its_cause():
    save("ranges.csv", RANGES)
    line = "solve knapsack ranges.csv --capacity 1"
    corners = np.array(list(itertools.product([4, 6], [1, 10], [5])))
    found, text = answer(line), run(line).stdout
    assert found["regret"] == "WorstCase()" and found["names"] == ["b"]
    assert found["risk"] == (corners.max(axis=1)[:, None] - corners).max(axis=0).min() == 5
    assert "judged by the worst case" in text.splitlines()[0] and "expected" not in text.lower()
    assert "it earns 1 and a rival 6. The rival takes a at 6 in place of b at 1." in text
    assert "Profit, highest 10" in " ".join(text.split())
    for flag in ("--regret squared", "--relative", "--explain"):
        assert f"{flag} needs probabilities" in refusal(f"{line} {flag}")
    save("plan.csv", "name\na\n")
    assert answer(f"{line.replace('solve', 'evaluate')} --plan plan.csv")["risk"] == 6


def test_notices_and_warnings_are_in_the_json_and_the_report():
    pytest.importorskip("matplotlib")
    line = history([[1, 3], ["", 3], [8, 3]]) + " --regret exponential:500"
    assert "--drop-incomplete" in (message := refusal(line)) and "Python" not in message
    done = run(f"{line} --drop-incomplete --output all.json --report all.html")
    found, page = json.loads(Path("all.json").read_text()), Path("all.html").read_text("utf-8")
    said = [text.split(": ", 2)[2] for text in done.stderr.splitlines()]
    assert found["notices"] and found["warnings"] and found["notices"] + found["warnings"] == said
    assert all(text.replace("'", "&#39;") in page for text in said)
    assert (found["rows"], found["dropped_rows"]) == (2, 1)
    assert "2 rows (1 incomplete row dropped)" in done.stdout and "on these 2 rows" in done.stdout


@pytest.mark.parametrize(
    ("line", "file"),
    [
        (f"solve {PROJECTS}", "projects.csv"),
        (f"solve {ROADS}", "days.csv"),
        (f"evaluate {PROJECTS} --plan current-plan.csv", "current-plan.csv"),
    ],
)
def test_a_dash_is_standard_input(line, file):
    arguments = shlex.split(f"{line} --json".replace(file, "-"))
    piped = json.loads(CliRunner().invoke(app, arguments, input=Path(file).read_text()).stdout)
    assert (piped["names"], piped["risk"]) == (answer(line)["names"], answer(line)["risk"])


def test_standard_input_is_read_once():
    assert "not both" in refusal("evaluate knapsack - --capacity 1 --plan -")


def test_a_history_of_thirty_rows_is_validated_unless_told_otherwise():
    assert "validation" not in answer(history(days(29)))
    assert "validation" in answer(f"{history(days(29))} --validate")
    assert "validation" not in answer(history([[*row, 1 / 40] for row in days(40)], more=",probability"))
    assert "validation" not in answer(f"{history(days(30))} --no-validate")
    assert answer(history(days(30)))["validation"]["ordered"] is False
    lines = run(history(days(200))).stdout.splitlines()
    gain = next(place for place, line in enumerate(lines) if "60% below the mean plan's" in line)
    assert "does better than the mean plan" in lines[gain + 1]
    assert "--scenarios TABLE" in refusal(f"solve {PROJECTS} --validate")


def test_dated_rows_are_validated_oldest_first():
    rng = np.random.default_rng(0)
    rows = rng.integers(0, 9, (60, 2)) + np.arange(60)[:, None] * [1, 0] + [0, 25]
    dates, order = np.datetime64("2025-01-01") + np.arange(60), rng.permutation(60)
    found = answer(f"{history(rows[order], dates[order])} --regret squared")["validation"]
    right, shuffled = (
        sdop.Model(sdop.Selection(2, 1), sdop.Scenarios(table), rng=0).validate(ordered=True).mean_plan_risk
        for table in (rows, rows[order])
    )
    assert found["ordered"] and found["mean_plan_risk"] == pytest.approx(right) != shuffled


def test_a_slow_check_is_left_out_and_the_answer_says_so(monkeypatch):
    monkeypatch.setattr("sdop.cli.questions._CHEAP_SECONDS", 0.0)
    assert "Not checked on unseen rows" in run(history(days(40))).stdout
    assert "validation" in answer(f"{history(days(40))} --validate")


@pytest.mark.parametrize(("failure", "status"), [(KeyboardInterrupt, 130), (ValueError("too odd"), 1)])
def test_a_question_that_fails_does_not_cost_the_plan(failure, status, monkeypatch):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(sdop.Model, "validate", fail)
    done = run(f"{history(days(40))} --validate --output plan.csv", status)
    assert "The plan of least risk" in done.stdout and Path("plan.csv").exists() == (status == 1)


def test_the_bare_command_shows_its_help_and_no_error():
    done = run("", 2)
    assert "Usage" in done.stdout and "evaluate" in done.stdout and "Error" not in done.output


@pytest.mark.parametrize("folder", ["cli", "report"])
def test_the_command_and_the_report_use_only_what_any_user_could(folder):
    faults = []
    for path in (ROOT / "sdop" / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module == "sdop":
                faults += [each.name for each in node.names if each.name not in sdop.__all__]
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("sdop."):
                faults += [node.module] * (node.module.split(".")[1] not in ("cli", "report", "files"))
            elif isinstance(node, ast.Attribute) and node.attr.startswith("_"):
                is_public = node.attr == "_asdict" or node.attr.endswith("__")
                faults += [node.attr] * (not is_public and ast.unparse(node.value) != "self")
    assert faults == []


def test_the_rules_that_bind_are_named():
    rows = [
        "name,weight,profit,requires",
        "mine,2,9,road",
        'road,2,"discrete(-1, 0)",',
        "inn,9,1,farm",
        "farm,1,2,",
    ]
    save("ruled.csv", "\n".join(rows))
    line = "solve knapsack ruled.csv --capacity 6"
    assert "Budget: 5 of 6 used, 1 left.\n  Rules that bind: 'mine' requires 'road'\n" in run(line).stdout
    assert answer(line)["binding_rules"] == ["'mine' requires 'road'"]


def test_the_alternatives_and_the_frontier_are_the_librarys():
    model = sdop.Model(*sdop.files.read_problem("knapsack", "projects.csv", capacity=100))
    line = f"solve {PROJECTS} --alternatives 2 --frontier"
    found, text = answer(line), " ".join(run(line).stdout.split())
    assert found["alternatives"] == model.alternatives(count=2).to_dict()
    assert found["frontier"] == model.frontier().to_dict()
    assert "2 89.6 8,025.16 176 in: Training, Trade fair; out: Solar roof" in text
    assert "1 112 12,497.2 188 the mean plan" in text and "3 81.3 6,612.13 185 this plan" in text
    run(f"solve {PROJECTS} --alternatives 0", 2)


def test_what_matters_is_a_line_unless_it_is_asked_for():
    line = history([[1, 3], [1, 3], [1, 3], [4, 3]])
    assert "by share of this plan's gap: a (taken) 100%." in run(line).stdout
    assert "a taken 75% 100% 100%" in " ".join(run(f"{line} --explain").stdout.split())
    assert "matters" not in run(f"{line} --no-explain").stdout and "explanation" not in answer(line)
    assert answer(f"{line} --explain")["explanation"]["taken"] == [0.75, 0.25]


def test_a_recommended_plan_is_saved_and_claims_no_proof():
    """One freak row decides the worst case, and must not decide the recommendation."""
    line = history([[1, 3]] * 99 + [[6, 3]])
    found = answer(f"{line} --recommend --output plan.csv")
    assert (found["names"], found["least_risk"]["names"]) == (["a"], ["b"])
    assert found["status"] == "heuristic" and found["risk"] == 3 and "a,1" in Path("plan.csv").read_text()
    assert found.keys() >= answer(line).keys()
    text = run(f"{line} --recommend").stdout
    assert text.startswith("The recommended plan") and "Proved" not in text
    assert "--no-validate" in refusal(f"{line} --recommend --no-validate")


def test_a_plan_whose_risk_takes_long_is_named_first(monkeypatch):
    monkeypatch.setattr("sdop.run._PATIENCE_SECONDS", 0.0)
    done = run(f"{history(days(8))} --regret linear")
    assert "the plan is a; now finding its risk" in done.stderr and "Its risk, 1.25, is exact" in done.stdout


def test_outcomes_keep_their_places_over_several_blocks():
    table = np.random.default_rng(0).random((2 * TABLE_ROWS + 5, 2))
    table[-1], table[TABLE_ROWS + 7] = [0, 9], [8, 0]
    model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios(table + np.array([0.0, 0.1])), support="gasp")
    found, table = model.outcomes([0, 1]), model.costs.table
    assert (found.worst[0], found.mean_plan_worst[0]) == (len(table) - 1, TABLE_ROWS + 7)
    assert np.array_equal(found.mean_plan_worst_values, table[found.mean_plan_worst])
    assert np.allclose(found.objectives, table[:, 1]) and np.allclose(found.mean_plan_objectives, table[:, 0])


def test_a_case_is_on_a_day_and_a_recommendation_is_told_in_words():
    dates = [f"2024-01-{day:02}" for day in range(1, 13)]
    text = run(history(days(12), dates).replace("worst", "squared") + " --recommend").stdout
    assert " short on 2024-01-" in text
    assert "It was fitted to lessen the mean " in text and "(p=" not in text and "Linear(" not in text


def test_what_rounding_leaves_of_a_share_is_not_shown():
    from sdop.report.choices import _share

    assert [_share(each) for each in (0.0, 4e-16, 3e-7, 0.25)] == ["0%", "0%", "under 0.1%", "25%"]
