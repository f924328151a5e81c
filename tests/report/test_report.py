"""The pictures and the HTML report, on invented data."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import sdop
from sdop.cli.commands import app
from sdop.report import plot_frontier, plot_gaps, plot_regions, write_report
from sdop.report.text import number, percent
from sdop.result import Lazy

Figure = pytest.importorskip("matplotlib.figure").Figure
pytest.importorskip("jinja2")

EXAMPLES = Path(__file__).parents[2] / "examples"
NAMES = ["<script>alert(1)</script>", r"$\oops{$ & 東京" + "\x1b", "{{ 7 * 7 }}"]
SHOWN = [name.replace("\x1b", r"\x1b") for name in NAMES]


@pytest.fixture
def model():
    """The first element is best on most days and dreadful on one; the second is never far off."""
    rows = [[1, 4, 6], [1, 3, 6], [1, 4, 6], [11, 4, 6]]
    costs = sdop.Scenarios(rows, labels=["Mon", "Tue", "Wed", "<b>Thu"])
    return sdop.Model(sdop.Selection(3, 1, names=NAMES), costs)


def axes():
    return Figure().add_subplot()


def report(tmp_path, model, result):
    write_report(tmp_path / "report.html", model, result, title="<i>title")
    return (tmp_path / "report.html").read_text("utf-8")


def text_of(page, section):
    inside = re.search(rf'id="{section}">(.*?)</(section|header)>', page, re.DOTALL)[1]
    return html.unescape(" ".join(re.sub(r"<[^>]*>", " ", inside).split()))


def test_the_curves_are_the_chances_of_a_larger_gap(model):
    ax = axes()
    assert model.solve().plot(ax) is ax.figure
    curves = {line.get_label(): line.get_xydata().tolist() for line in ax.get_legend_handles_labels()[0]}
    assert curves == {
        "plan of least risk": [[0, 0.75], [2, 0.5], [3, 0]],
        "mean plan": [[0, 0.25], [7, 0]],
    }


def test_the_same_plan_is_drawn_once_in_a_new_figure():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = sdop.solve(sdop.Selection(2, 1), [1, 2]).plot()
    pyplot.close(figure)
    assert figure.axes[0].get_legend_handles_labels()[1] == ["plan of least risk, which is the mean plan"]


def test_a_sample_and_a_relative_gap_are_labelled_so():
    costs = sdop.Independent([stats.uniform(5, 2), stats.uniform(4, 5)])
    result = sdop.solve(sdop.Selection(2, 1), costs, sdop.Relative(sdop.Squared()), samples=1024, rng=0)
    label = plot_gaps(result, axes()).axes[0].get_xlabel()
    assert "share" in label and "in a sample of" in label


def test_a_result_without_gaps_has_a_report_but_no_plot(model, tmp_path):
    result = replace(model.solve(), _outcomes=Lazy(lambda: None))
    with pytest.raises(ValueError, match="time limit"):
        result.plot()
    assert "stopped before the gaps were known" in report(tmp_path, model, result)


@pytest.mark.parametrize(
    "problem",
    [sdop.Knapsack([2, 3, 2, 3], 5, names=list("abcd")), sdop.Selection(4, 2, names=list("abcd"))],
    ids=["max", "min"],
)
def test_each_region_is_where_its_candidate_is_best(problem):
    costs = sdop.Independent([sdop.Discrete([1, 9]), sdop.Discrete([0, 4, 12]), 4, 6])
    model = sdop.Model(problem, costs)
    result = model.solve()
    ax = plot_regions(model, result, axes()).axes[0]
    words = {(0, 0): "takes neither", (1, 0): "takes a only", (0, 1): "takes b only", (1, 1): "takes both"}
    for point in np.random.default_rng(0).uniform([1, 0], [9, 12], (200, 2)):
        (region,) = [patch for patch in ax.patches if patch.get_path().contains_point(point)]
        assert region.get_label().startswith(words[tuple(problem.solve([*point, 4, 6])[:2])])
    for role, plan in (("this plan", result), ("mean plan", result.mean_plan)):
        (marked,) = [patch.get_label() for patch in ax.patches if role in patch.get_label()]
        assert marked.startswith(words[tuple(plan.x[:2])])


def test_wrong_arguments_are_named(model, tmp_path):
    other = sdop.Model(sdop.Selection(2, 1), [1, sdop.Discrete([0, 3])])
    with pytest.raises(ValueError, match="exactly two random elements, and this model has 1"):
        plot_regions(other)
    with pytest.raises(ValueError, match="not from this model"):
        report(tmp_path, model, other.solve())
    with pytest.raises(TypeError, match="model must be"):
        plot_regions(model.solve())
    with pytest.raises(TypeError, match="result must be"):
        plot_gaps(model)


def test_a_missing_extra_says_how_to_install_it(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=re.escape('pip install ".[report]"')):
        model.solve().plot()


def test_the_report_tells_the_whole_story(model, tmp_path):
    page = report(tmp_path, model, model.solve())
    assert text_of(page, "plan") == (
        f"<i>title The plan of least risk (1 of 3 elements) {SHOWN[1]} Over 4 rows, its risk is as bad as a "
        "sure gap of about 2.35 to the best plan in hindsight (the mean plan: 3.5)."
    )
    assert "Its risk, 5.5, is exact" in text_of(page, "assurance")
    assert f"Swapped in {SHOWN[1]} Swapped out {SHOWN[0]}" in text_of(page, "comparison")
    worst = text_of(page, "worst")
    assert f"Mon 25% 3 0 {SHOWN[0]} left out: 1 against a mean of 3.5" in worst
    assert worst.index("Wed") < worst.index("Tue") and "Thu" not in worst
    assert f"<b>Thu 25% 7 0 {SHOWN[0]} taken: 11 against a mean of 3.5" in text_of(page, "mean-plan-worst")
    assert not re.search(r"<script|<i>|\x1b|https?:", page)
    assert page == report(tmp_path, model, model.solve())


@pytest.mark.filterwarnings("error::UserWarning")
def test_names_stay_text_in_the_pictures(model, tmp_path):
    _, regions = re.findall(r'<img src="[^,]*,([^"]+)', report(tmp_path, model, model.solve()))
    texts = list(ElementTree.fromstring(base64.b64decode(regions)).itertext())
    assert f"Cost of {SHOWN[0]}" in texts and f"Cost of {SHOWN[1]}" in texts


@pytest.mark.parametrize(("support", "words"), [("gasp", "Rank Chance Gap"), ("mc", "The worst in a sample")])
def test_the_command_reports_on_a_given_plan(tmp_path, support, words):
    line = ["evaluate", "knapsack", EXAMPLES / "projects.csv", "--capacity", 100, "--support", support]
    line += ["--samples", 512, "--plan", EXAMPLES / "current-plan.csv", "--report", tmp_path / "r.html"]
    assert CliRunner().invoke(app, list(map(str, line)), catch_exceptions=False).exit_code == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "The given plan" in text_of(page, "plan") and words in text_of(page, "worst")


def test_points_that_tell_one_story_share_a_row(tmp_path):
    costs = sdop.Independent([5, sdop.Discrete([0, 20]), sdop.Discrete([10, 40, 41], [0.2, 0.4, 0.4])])
    model = sdop.Model(sdop.Selection(3, 1), costs)
    worst = text_of(report(tmp_path, model, model.solve()), "worst")
    assert worst.count("element 1 left out") == 2 and "2 to 3 40% 5" in worst


def test_numbers_are_easy_to_read():
    values = [1234567.8, 999999.7, 1234.5678, -0.0, 2.5e-9, 3e20]
    assert list(map(number, values)) == ["1,234,568", "1,000,000", "1,234.57", "0", "2.5e-09", "3e+20"]
    assert list(map(percent, [0, 1e-5, 0.9999, 1])) == ["0%", "0.001%", "over 99.9%", "100%"]


# The report allows no scripts, so a page around it measures it, at a desk's width and at a phone's.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="1000"></iframe><iframe src="report.html" width="380"></iframe>
<script>onload = () => { document.body.textContent = JSON.stringify(Array.from(frames, f => ({
  names: Array.from(f.document.querySelectorAll(".chips li"), item => item.textContent),
  pictures: Array.from(f.document.images, image => image.naturalWidth > 0 && image.height > 100),
  scripts: f.document.scripts.length,
  fetched: f.performance.getEntriesByType("resource").length,
  overflows: f.document.documentElement.scrollWidth > f.innerWidth,
}))) }</script>"""


def test_the_report_in_a_browser(model, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if browser is None:
        pytest.skip("Chromium is not installed")
    report(tmp_path, model, model.solve())
    (tmp_path / "probe.html").write_text(PROBE)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"]
    flags += ["--disable-background-networking", "--allow-file-access-from-files"]
    done = subprocess.run(
        [
            browser,
            *flags,
            f"--user-data-dir={tmp_path}/profile",
            "--dump-dom",
            (tmp_path / "probe.html").as_uri(),
        ],
        env={name: value for name, value in os.environ.items() if name != "LD_PRELOAD"},
        capture_output=True,
        encoding="utf-8",
        timeout=120,
        check=True,
    )
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", done.stdout, re.DOTALL)[1]))
    names = [SHOWN[1], SHOWN[1], SHOWN[0]]
    assert seen == 2 * [
        {"names": names, "pictures": [True, True], "scripts": 0, "fetched": 0, "overflows": False}
    ]


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (sdop.Knapsack([1, 2], 1200.5), "Knapsack with capacity 1,200.5; the profit is maximised"),
        (sdop.Selection(2, 1), "k = 1"),
        (sdop.ShortestPath([("<a>", "b"), ("<a>", "b")], "<a>", "b"), "Path from <a> to b"),
    ],
)
def test_the_report_states_the_settings(tmp_path, problem, words):
    model = sdop.Model(problem, [1, 2])
    assert words in text_of(report(tmp_path, model, model.solve()), "problem")


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        (sdop.Scenarios([[1, 4], [1, 4], [5, 3]]), "all the outcomes"),
        (sdop.Independent([sdop.Discrete([1, 5]), sdop.Discrete([2, 3])]), "all the outcomes"),
        (sdop.Independent([sdop.Discrete(range(40)), sdop.Discrete(range(40))]), "a sample"),
        (sdop.Independent([stats.uniform(5, 2), stats.uniform(4, 5)]), "a sample"),
    ],
)
def test_the_caption_says_what_the_dots_are(tmp_path, costs, words):
    model = sdop.Model(sdop.Selection(2, 1), costs, samples=256, rng=0)
    assert f"the dots are {words}" in text_of(report(tmp_path, model, model.solve()), "regions")


def test_reports_written_at_once_leave_matplotlib_as_it_was(model, tmp_path):
    matplotlib, result = pytest.importorskip("matplotlib"), model.solve()
    with matplotlib.rc_context({"lines.linewidth": 7.0}), ThreadPoolExecutor(4) as pool:
        before = dict(matplotlib.rcParams)
        list(pool.map(lambda name: write_report(tmp_path / f"{name}.html", model, result), "abcd"))
        assert dict(matplotlib.rcParams) == before


def test_the_frontier_is_drawn_from_the_mean_plan_to_the_least_risk(model):
    ax = axes()
    assert plot_frontier(model.frontier(), ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[3.5, 12.25], [3.75, 5.5]]
    assert ax.get_xlabel() == "Expected cost"
    with pytest.raises(TypeError, match="frontier must be"):
        plot_frontier(model.solve())


def test_the_report_takes_the_further_answers(model, tmp_path):
    result, path = model.solve(), tmp_path / "report.html"
    answers = {
        "validation": model.validate(folds=2),
        "alternatives": model.alternatives(count=3),
        "frontier": model.frontier(),
        "explanation": model.explain(result),
    }
    write_report(path, model, result, notices=["<script> passed over"], **answers)
    page = path.read_text("utf-8")
    assert answers["validation"].summary in text_of(page, "comparison") and "<script" not in page
    assert "<script> passed over" in text_of(page, "notices")
    assert f"3 4.44 19.75 6 in: {SHOWN[2]}; out: {SHOWN[1]}" in text_of(page, "alternatives")
    assert "1 3.5 12.25 3.5 the mean plan" in text_of(page, "frontier")
    assert f"{SHOWN[0]} left out 75%" in text_of(page, "matters")
    with pytest.raises(ValueError, match="but the frontier for WorstCase"):
        write_report(path, model, result, frontier=model.frontier(sdop.WorstCase()))
    with pytest.raises(ValueError, match="another plan"):
        write_report(path, model, result, explanation=model.explain(result.mean_plan))


def test_the_report_on_ranges_shows_the_rival(tmp_path):
    costs = sdop.Intervals({"c": 5, "a": 4, "b": 1}, {"c": 5, "a": 6, "b": 10})
    model = sdop.Model(sdop.Selection(3, 1, names=list("abc")), costs)
    page = report(tmp_path, model, result := model.solve(sdop.WorstCase()))
    assert "it costs 5 and a rival 1. The rival takes b at 1 In place of c at 5" in text_of(page, "rival")
    assert "stopped" not in page and "unknown" not in page
    with pytest.raises(ValueError, match="ranges have none"):
        result.plot()
