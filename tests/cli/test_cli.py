"""The command. Every table written by these tests is invented."""

import csv
import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import sdop
from sdop.cli.commands import app
from sdop.files import read_problem

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("SDOP_DATA", ROOT.parent / "shared" / "data")).resolve()
PROJECTS = "knapsack projects.csv --capacity 100"
ROADS = "path roads.csv --scenarios days.csv --source depot --target harbour"
MODEL = "Maximize\n obj: 3 x + 2 y + 10\nSubject To\n c: x + y <= 4\nBounds\n x <= 3\nGeneral\n x y\nEnd\n"


@pytest.fixture(autouse=True)
def in_a_copy_of_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("FORCE_COLOR", raising=False)


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(sdop.Model, "solve", lambda *_, **__: pytest.fail("the solve began"))


def run(line, status=0):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def answer(line):
    return json.loads(run(f"{line} --json").stdout, parse_constant=pytest.fail)


def refusal(line):
    done = run(line, 1)
    (message,) = [text for text in done.stderr.splitlines() if not text.startswith("sdop: notice")]
    assert done.stdout == "" and message.startswith("sdop: error: ")
    return message


def save(name, text):
    Path(name).write_text(text, "utf-8")


def as_module(line):
    return [sys.executable, "-m", "sdop", *shlex.split(line)]


def test_the_module_prints_its_version():
    assert subprocess.check_output(as_module("--version"), text=True) == f"sdop {sdop.__version__}\n"


@pytest.mark.parametrize("command", ["solve", "evaluate"])
def test_every_option_has_help_and_is_in_the_manual(command):
    from typer.main import get_command

    flags = [
        flag for each in get_command(app).commands[command].params for flag in each.opts if flag[0] == "-"
    ]
    manual, shown = (ROOT / "docs" / "command.md").read_text("utf-8"), run(f"{command} --help").stdout
    assert "--regret" in flags
    assert [flag for flag in flags if f"`{flag}" not in manual or flag[2:].split("-")[0] not in shown] == []


def test_the_example_shows_two_different_plans():
    done = run(f"solve {PROJECTS}")
    assert done.stderr == ""
    for words in (
        "Solar roof, Web shop, New flavour, Patent licence, Delivery vans",
        "Proved optimal",
        "6,612.13, is exact",
        "Mean plan:   Solar roof, Web shop, Packing robot, Delivery vans, Trade fair",
        "47.1% below the mean plan's, and its expected profit is 3 lower",
        "Swapped in:  New flavour, Patent licence",
        "Swapped out: Packing robot, Trade fair",
    ):
        assert words in done.stdout


@pytest.mark.parametrize(
    ("line", "said", "unsaid"),
    [
        (f"{PROJECTS} --regret linear", ["Theorem 2", "the same plan"], "Swapped"),
        (f"{PROJECTS} --search ts", ["Not proved optimal", "is exact"], "Proved"),
        (
            f"{PROJECTS} --support mc --samples 512",
            ["on a sample", "95% interval", "95% confidence"],
            "exact",
        ),
        (f"{PROJECTS} --regret cvar:0.95 --relative", ["mean relative gap in the worst 5%"], "estimate"),
        (f"{PROJECTS} --regret exponential:1e-05", ["exp(1e-05 * gap) - 1"], "estimate"),
        (f"{PROJECTS} --regret exponential:50", ["too large for a floating-point number"], "nan"),
        ("knapsack projects.csv --capacity 0", ["(nothing)", "risk, 0, is exact"], "Swapped"),
    ],
)
def test_the_words_say_what_is_proved_and_what_is_estimated(line, said, unsaid):
    text = run(f"solve {line}").stdout
    assert [words for words in said if words not in text] == [] and unsaid not in text


@pytest.mark.parametrize(
    ("spec", "regret"),
    [
        ("linear", sdop.Linear()),
        ("Squared", sdop.Squared()),
        ("power:1.5", sdop.Power(1.5)),
        ("shifted-power:2", sdop.ShiftedPower(2.0)),
        ("exponential:0.001", sdop.Exponential(0.001)),
        ("cvar:0.95", sdop.CVaR(0.95)),
        ("worst", sdop.WorstCase()),
        ("worst --relative", sdop.Relative(sdop.WorstCase())),
    ],
)
def test_the_json_is_the_librarys_result(spec, regret):
    expected = sdop.solve(*read_problem("knapsack", "projects.csv", capacity=100), regret).to_dict()
    found = answer(f"solve {PROJECTS} --regret {spec}")
    expected |= {"format_version": 1, "timings": found["timings"]}
    assert {key: found[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("line", "table", "names"),
    [
        (
            "knapsack --capacity 2 --capacity 1",
            "name,weight 1,weight 2,value\na,1,2,9\nb,2,1,5\nc,1,1,4",
            "b",
        ),
        ("selection --k 1", "name,cost\na,1\nb,2", "a"),
        ("selection --k 1", "name,value\na,1\nb,2", "b"),
        ("selection --k 1 --sense max", "name,cost\na,1\nb,2", "b"),
        ("selection --k 1 --decimal ,", "name;cost\na;1.200\nb;2", "b"),
        ("choice", "name,group,profit\na,x,1\nb,x,2\nc,y,0", "bc"),
        ("path --source 1 --target 2", "name,tail,head,cost\na,1,2,5\nb,2,1,1", "a"),
        ("path --source 1 --target 2 --undirected", "name,tail,head,cost\na,1,2,5\nb,2,1,1", "b"),
        ("tree", "name,tail,head,cost\na,1,2,0\nb,2,3,1\nc,1,3,2", "ab"),
        ("assignment", "name,row,column,cost\na,1,x,5\nb,1,y,1\nc,2,x,1\nd,2,y,5", "bc"),
        ("milp", MODEL, "xy"),
    ],
)
def test_each_kind(line, table, names):
    save("input", table)
    assert answer(f"solve {line} input")["names"] == list(names)


def test_a_model_with_scenarios_shows_its_amounts():
    save("model.lp", MODEL)
    save("prices.csv", "y\n1\n1\n6.5\n")
    text = run("solve milp model.lp --scenarios prices.csv --regret worst --output plan.csv").stdout
    assert "y = 3" in text and "Swapped in:  y (from 1 to 3)" in text
    assert answer("evaluate milp model.lp --scenarios prices.csv --regret worst --plan plan.csv")["risk"] == 4


def expected_rows():
    if not DATA.is_dir():
        return [pytest.param(None, marks=pytest.mark.skip(reason="no ../shared/data or SDOP_DATA"))]
    wanted = {("irish", "120", "cvar:0.95"), ("la", "1223>1258", "worst")}
    rows = csv.DictReader((DATA / "expected.csv").read_text().splitlines())
    return [row for row in rows if (row["case"], row["setting"], row["regret"]) in wanted]


@pytest.mark.parametrize("row", expected_rows())
def test_the_public_data(row, monkeypatch):
    monkeypatch.chdir(DATA)
    line = {
        "irish": "knapsack irish/items.csv --scenarios irish/values.csv --capacity 120",
        "la": "path la/arcs.csv --scenarios la/times.csv --source 1223 --target 1258",
    }[row["case"]]
    found = answer(f"solve {line} --regret {row['regret']}")
    assert found["status"] == "optimal"
    assert found["risk"] == pytest.approx(float(row["least_risk"]), rel=1e-6)
    assert found["mean_plan"]["risk"] == pytest.approx(float(row["mean_plan_risk"]), rel=1e-6)


def test_a_sampled_run_repeats_until_the_seed_changes():
    line = f"solve {PROJECTS} --support mc --samples 256"
    assert answer(line)["risk"] == answer(f"{line} --threads 1")["risk"] != answer(f"{line} --seed 1")["risk"]


def test_notices_and_warnings_go_to_standard_error():
    done = run(f"solve {ROADS} --regret exponential:500 --json")
    notice, warning = done.stderr.splitlines()
    assert notice.startswith("sdop: notice: days.csv") and warning.startswith("sdop: warning: a risk")
    assert json.loads(done.stdout, parse_constant=pytest.fail)["risk"] is None


@pytest.mark.parametrize("name", ["plan.csv", "plan.json"])
def test_a_saved_plan_is_scored_as_it_was_solved(name):
    solved = answer(f"solve {PROJECTS} --output {name}")
    scored = answer(f"evaluate {PROJECTS} --plan {name}")
    assert Path(name).read_text().startswith("{" if name.endswith("json") else "name,amount")
    assert scored["names"] == solved["names"] and scored["risk"] == pytest.approx(solved["risk"])
    assert scored["mean_plan"]["risk"] == pytest.approx(solved["mean_plan"]["risk"])


def test_one_workbook_holds_the_elements_the_scenarios_and_the_plan():
    openpyxl = pytest.importorskip("openpyxl")
    pytest.importorskip("python_calamine")
    book = openpyxl.Workbook()
    sheets = {
        "Items": [["name"], ["a"], ["b"]],
        "Days": [["a", "b"], [1, 2], [5, 1]],
        "Now": [["name"], ["a"]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("all.xlsx")
    files = "all.xlsx --scenarios all.xlsx --plan all.xlsx --sheet Items --sheet Days --sheet Now"
    assert answer(f"evaluate selection {files} --k 1 --sense min")["risk"] == pytest.approx(8)


def test_a_given_plan_is_not_called_optimal():
    text = run(f"evaluate {PROJECTS} --plan current-plan.csv").stdout
    assert "The given plan" in text and "18.3% above the mean plan's" in text and "optimal" not in text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve knapsack absent.csv --capacity 1", "absent.csv: cannot be read"),
        ("solve knapsack bad.csv --capacity 1", "bad.csv, row 3, column 'weight'"),
        ("solve knapsack projects.csv", "needs --capacity"),
        ("solve rucksack projects.csv", "one of knapsack"),
        ("solve milp projects.csv", "not an MPS or LP file"),
        ("solve selection estimates.csv --k 9", "9"),
        (f"solve {PROJECTS} --k 2", "--k belongs to the kind selection"),
        (f"solve {PROJECTS} --undirected", "--undirected belongs to the kind path"),
        (f"solve {PROJECTS} --regret sqared", "is 'squared' meant?"),
        (f"solve {PROJECTS} --regret cvar", "needs a number, as in cvar:0.95"),
        (f"solve {PROJECTS} --regret cvar:95", "--regret 'cvar:95': level"),
        (f"solve {PROJECTS} --regret power:nan", "--regret 'power:nan'"),
        (f"solve {PROJECTS} --regret worst:1", "takes no number"),
        (f"solve {PROJECTS} --search best", "--search must"),
        (f"solve {PROJECTS} --seed -1", "--seed must"),
        (f"solve {PROJECTS} --threads 0", "--threads must"),
        (f"solve {PROJECTS} --gap 2", "--gap must"),
        (f"solve {PROJECTS} --time-limit -1", "--time-limit must"),
        ("solve selection estimates.csv --k 2 --support gasp", "--support gasp sums"),
        (f"evaluate {PROJECTS} --plan projects.csv", "projects.csv: the plan is infeasible"),
        (f"evaluate {PROJECTS} --plan roads.csv", "roads.csv, row 2, column 'name'"),
    ],
)
def test_an_error_is_one_line(line, words):
    save("bad.csv", "name,weight,value\na,1,2\nb,heavy,3\n")
    message = refusal(line)
    assert words in message and "Python" not in message


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--output absent/plan.csv", "cannot be written"),
        ("--report absent/report.html", "cannot be written"),
        ("--output .", "cannot be written"),
        (f"--output {'long' * 100}.csv", "cannot be written"),
        ("--output ./projects.csv", "already uses"),
        ("--output same --report same", "already uses"),
        ("--output plan.xlsx", ".csv or .json"),
    ],
)
def test_a_bad_destination_is_refused_before_the_solve(flags, words, no_solving):
    before = sorted(os.listdir())
    assert words in refusal(f"solve {PROJECTS} {flags}")
    assert sorted(os.listdir()) == before


@pytest.mark.parametrize(
    ("module", "flags", "extra"),
    [("matplotlib", "--report r.html", "report"), ("distributed", "--scheduler unused", "dask")],
)
def test_a_missing_extra_says_how_to_install_it(module, flags, extra, monkeypatch, no_solving):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in refusal(f"solve {PROJECTS} {flags}")


def test_the_plan_is_printed_if_its_file_fails_late(monkeypatch):
    solve = sdop.Model.solve
    os.mkdir("out")
    monkeypatch.setattr(sdop.Model, "solve", lambda *a, **k: os.rmdir("out") or solve(*a, **k))
    done = run(f"solve {PROJECTS} --output out/plan.csv", 1)
    assert "Solar roof" in done.stdout and "cannot be written" in done.stderr


def test_names_stay_text():
    names = ["[bold]a[/x]", ":smile:", "red\x1b[31m", "two\nlines", "back\u202ewards", "=1+1"]
    save("odd.csv", "name,cost\n" + "".join(f'"{name}",1\n' for name in names))
    text = run("solve selection odd.csv --k 6 --output plan.csv").stdout
    assert r"[bold]a[/x], :smile:, red\x1b[31m, two\nlines, back\u202ewards, =1+1" in text
    assert "\n'=1+1," in Path("plan.csv").read_text("utf-8")
    assert answer("evaluate selection odd.csv --k 6 --plan plan.csv")["names"] == names


def test_a_name_outside_the_terminals_code_page_is_spelled_out(monkeypatch):
    save("odd.csv", "name,cost\nŁódź,1\n")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert rb"\u0141\xf3d\u017a" in subprocess.check_output(as_module("solve selection odd.csv --k 1"))


def save_a_hard_problem():
    """The worst case of a selection over many independent rows has no quick proof."""
    names = [f"e{i}" for i in range(200)]
    save("hard.csv", "name\n" + "\n".join(names))
    rows = np.random.default_rng(0).integers(100, size=(200, 200))
    np.savetxt("rows.csv", rows, "%d", ",", header=",".join(names), comments="")
    return "solve selection hard.csv --scenarios rows.csv --k 100 --sense min --regret worst"


def test_the_time_limit_gives_the_best_plan_so_far():
    text = run(f"{save_a_hard_problem()} --time-limit 1").stdout
    assert "The best plan so far (100 of 200" in text and "the time limit stopped the search" in text


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_ctrl_c_after_progress_on_a_terminal_prints_the_best_plan_so_far():
    screen, terminal = os.openpty()
    save("plan.csv", "as before")
    line = f"{save_a_hard_problem()} --time-limit 120 --json --output plan.csv"
    # A test run that was started in the background hands down an ignored SIGINT.
    start = (
        "import signal, sdop.cli; signal.signal(signal.SIGINT, signal.default_int_handler); sdop.cli.main()"
    )
    command = [sys.executable, "-c", start, *shlex.split(line)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        assert b"sdop: " in os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        found = json.load(process.stdout)
    os.close(screen)
    assert process.returncode == 130
    assert len(found["names"]) == 100 and found["status"] == "time_limit"
    assert Path("plan.csv").read_text() == "as before"


@pytest.mark.parametrize(
    ("owner", "method", "printed"),
    [(sdop.Model, "solve", False), (sdop.Result, "to_dict", True)],
    ids=["before any plan", "after the search"],
)
def test_ctrl_c_outside_the_search(owner, method, printed, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(owner, method, interrupt)
    done = run(f"solve {PROJECTS}", 130)
    assert ("Solar roof" in done.stdout) == printed
    assert ("before any plan" in done.stderr) != printed


def test_a_cluster_gives_the_same_answer():
    distributed = pytest.importorskip("distributed")
    names = [f"e{i}" for i in range(30)]
    save("many.csv", "name\n" + "\n".join(names))
    np.savetxt(
        "rows.csv",
        np.random.default_rng(0).random((50, 30)),
        "%.3f",
        ",",
        header=",".join(names),
        comments="",
    )
    line = "solve selection many.csv --scenarios rows.csv --k 3 --sense min"
    settings = {"n_workers": 1, "processes": False, "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **settings) as cluster:
        command = as_module(f"{line} --json --scheduler {cluster.scheduler_address}")
        found = json.loads(subprocess.check_output(command))
        assert cluster.scheduler.n_tasks > 0
    assert found["risk"] == answer(line)["risk"]


def test_a_scheduler_that_does_not_answer_is_an_error(no_solving):
    dask = pytest.importorskip("dask")
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        message = refusal(f"solve {PROJECTS} --scheduler tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert "cannot be reached" in message


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("1.200 --decimal ,", ["a"]),
        ("1,200 --decimal .", ["a"]),
        ("1,200 --decimal ,", ["b"]),
        ("1.5 --decimal ,", ["b"]),
        ("1.200", ["b"]),
        ("1,5", ["b"]),
    ],
)
def test_the_capacity_follows_the_decimal_mark(flags, names):
    save("items.csv", "name;weight;value\na;1200;9\nb;1;2\n")
    assert answer(f"solve knapsack items.csv --capacity {flags}")["names"] == names


def test_a_doubtful_capacity_is_refused():
    assert "could be 1200 or 1.2" in refusal("solve knapsack projects.csv --capacity 1,200")
    assert "is not a number" in run("solve knapsack projects.csv --capacity 50%", 2).stderr


def test_a_wide_tolerance_claims_only_the_bound():
    text = run(f"solve {PROJECTS} --gap 0.9 --search bb").stdout
    assert "is not ruled out" in text
    assert not any(claim in text for claim in ("loses nothing", "no plan has a lower", "The plan of least"))


def test_the_mean_gap_is_called_absolute_beside_a_relative_risk():
    assert "Mean absolute gap" in run(f"solve {PROJECTS} --relative").stdout
