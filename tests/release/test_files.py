"""A release's input tables and command lines give its answers, and the plans that it saved still open."""

import pytest

from sdop.files import read_plan, read_problem, write_plan
from tests.release import RELEASES, asking, v_2cd4c3d
from tests.release.compare import assert_kept, stored

each_command = pytest.mark.parametrize(
    ("commit", "name"), [(commit, name) for commit in RELEASES for name in RELEASES[commit].COMMANDS]
)


def command(release, name, monkeypatch):
    if name.startswith("workbook"):
        pytest.importorskip("python_calamine")
    monkeypatch.chdir(release.TABLES)
    return [part.split() for part in release.COMMANDS[name]]


@each_command
def test_a_command_gives_the_stored_json_and_plan(commit, name, monkeypatch, tmp_path):
    release = RELEASES[commit]
    problem, options = command(release, name, monkeypatch)
    answer = asking.run("solve", *problem, *options, "--output", tmp_path / "plan.csv")
    assert_kept(answer, stored(release, f"{name}.json"))
    assert (tmp_path / "plan.csv").read_bytes() == (release.STORED / f"{name}.csv").read_bytes()


@each_command
@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_a_saved_plan_has_the_stored_risk(commit, name, suffix, monkeypatch):
    release = RELEASES[commit]
    problem, _ = command(release, name, monkeypatch)
    evaluation = asking.run("evaluate", *problem, "--plan", release.STORED / f"{name}.{suffix}")
    assert_kept(evaluation, stored(release, "evaluations.json")[name])
    assert evaluation["x"] == stored(release, f"{name}.json")["x"]


def test_plans_are_read_and_written_as_they_were(tmp_path):
    problem, _ = read_problem("knapsack", v_2cd4c3d.TABLES / "knapsack.csv", capacity=9)
    assert read_plan(v_2cd4c3d.TABLES / "by-hand.csv", problem).tolist() == [1, 0, 0, 0, 1]
    write_plan(tmp_path / "plan.csv", problem, stored(v_2cd4c3d, "knapsack.json")["x"])
    assert (tmp_path / "plan.csv").read_bytes() == (v_2cd4c3d.STORED / "knapsack.csv").read_bytes()
