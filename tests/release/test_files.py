"""The release's input tables and command lines give its answers, and the plans that it saved still open."""

import pytest

from sdop.files import read_plan, read_problem, write_plan
from tests.release import STORED, TABLES, cases
from tests.release.compare import assert_kept, stored

each_command = pytest.mark.parametrize("name", cases.COMMANDS)


def command(name, monkeypatch):
    if name == "workbook":
        pytest.importorskip("python_calamine")
    monkeypatch.chdir(TABLES)
    return [part.split() for part in cases.COMMANDS[name]]


@each_command
def test_a_command_gives_the_stored_json(name, monkeypatch):
    problem, options = command(name, monkeypatch)
    assert_kept(cases.run("solve", *problem, *options), stored(f"{name}.json"))


@each_command
@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_a_saved_plan_has_the_stored_risk(name, suffix, monkeypatch):
    problem, _ = command(name, monkeypatch)
    evaluation = cases.run("evaluate", *problem, "--plan", STORED / f"{name}.{suffix}")
    assert_kept(evaluation, stored("evaluations.json")[name])
    assert evaluation["x"] == stored(f"{name}.json")["x"]


def test_plans_are_read_and_written_as_they_were(tmp_path):
    problem, _ = read_problem("knapsack", TABLES / "knapsack.csv", capacity=9)
    assert read_plan(TABLES / "by-hand.csv", problem).tolist() == [1, 0, 0, 0, 1]
    write_plan(tmp_path / "plan.csv", problem, stored("knapsack.json")["x"])
    assert (tmp_path / "plan.csv").read_bytes() == (STORED / "knapsack.csv").read_bytes()
