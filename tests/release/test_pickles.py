"""Pickles that a release wrote, before and after use, give the answers that it gave."""

import functools
import importlib
import io
import pickle
import pkgutil
import zipfile

import numpy as np
import pytest

import sdop
from tests.release import RELEASES, asking, v_2cd4c3d
from tests.release.compare import assert_kept, stored

ANSWERS = {commit: stored(release, "answers.json") for commit, release in RELEASES.items()}
PICKLES = {}
for commit, release in RELEASES.items():
    with zipfile.ZipFile(release.STORED / "pickles.zip") as archive:
        PICKLES[commit] = {name: archive.read(name) for name in archive.namelist()}


def each(table, *kinds):
    """Runs a test on each release's entries, or on those of some kinds."""
    keys = [(commit, key) for commit in table for key in table[commit] if "/" in key]
    return pytest.mark.parametrize(
        ("commit", "key"), [pair for pair in keys if pair[1].startswith(kinds or "")]
    )


@functools.cache
def loads_its_own(commit, library):
    """Neither library promises to load another version's pickles. Try one that holds nothing of sdop's."""
    if importlib.import_module(library).__version__ == ANSWERS[commit]["versions"][library]:
        return True
    try:
        loaded = pickle.loads(PICKLES[commit][library])
        if library == "scipy":
            return all(np.isfinite([each.mean(), each.ppf(0.3), each.sf(4.0)]).all() for each in loaded)
    except Exception:
        return False
    return True


def load(commit, key):
    for library in ("numpy", "scipy"):
        if library.encode() + b"." in PICKLES[commit][key] and not loads_its_own(commit, library):
            pytest.skip(f"this {library} cannot load what {ANSWERS[commit]['versions'][library]} pickled")
    return pickle.loads(PICKLES[commit][key])


def make(release, case):
    kind, name = case.split("/")
    return release.KINDS[kind][0][name]()


@pytest.mark.parametrize("commit", RELEASES)
def test_every_case_and_every_released_class_is_stored(commit):
    release, pickles = RELEASES[commit], PICKLES[commit]
    cases = {f"{kind}/{name}/fresh" for kind, (makers, _) in release.KINDS.items() for name in makers}
    assert cases == {key for key in pickles if key.endswith("/fresh")}
    classes = [name for name, about in stored(release, "names.json").items() if "bases" in about]
    pickled = {type(load(commit, key)) for key in cases} | {sdop.Problem}  # as the base of `own.Spaced`
    missing = {name.split(".")[-1] for name in classes if pkgutil.resolve_name(name) not in pickled}
    assert missing == release.UNPICKLED


@each(PICKLES)
def test_a_pickle_gives_the_stored_answers(commit, key):
    case, thing = key.rpartition("/")[0], load(commit, key)
    solved = not case.startswith("results/")
    for _ in range(2):
        assert_kept(asking.answers(RELEASES[commit], case, thing), ANSWERS[commit][case], solved=solved)
        assert repr(thing)
        thing = pickle.loads(pickle.dumps(thing))


@pytest.mark.filterwarnings("ignore::sdop.files.FileNotice")
@each(ANSWERS, "problems", "regrets", "rules", "amounts", "ranges", "inputs")
def test_the_same_call_today_makes_the_same_thing(commit, key):
    release = RELEASES[commit]
    assert_kept(asking.answers(release, key, make(release, key)), ANSWERS[commit][key])


@each(ANSWERS, "costs", "models")
def test_what_is_loaded_draws_the_points_that_a_new_one_does(commit, key):
    """Far sharper than the stored estimate, which has to allow for another sample."""
    release = RELEASES[commit]
    loaded = load(commit, f"{key}/used" if f"{key}/used" in PICKLES[commit] else f"{key}/fresh")
    old, new = (asking.answers(release, key, thing) for thing in (loaded, make(release, key)))
    risks = [question for question in new if isinstance(new[question], dict) and "risk" in new[question]]
    assert risks
    for question in risks:
        assert old[question]["risk"] == pytest.approx(new[question]["risk"], rel=1e-6)


@each(PICKLES, "results/grid/fresh", "results/rows/fresh", "results/sample/fresh")
def test_a_loaded_result_is_read_only_and_can_be_drawn(commit, key):
    pytest.importorskip("matplotlib")
    result = load(commit, key)
    assert isinstance(result, sdop.Result) and not result.x.flags.writeable
    figure = result.plot()
    assert figure.axes[0].lines
    figure.savefig(io.BytesIO(), format="svg")


@pytest.mark.parametrize("name", ["fresh", "solved"])
def test_a_model_of_2cd4c3d(name):
    """The release pickled Model(Selection(3, 1), costs, threads=1), with the costs below."""
    if not loads_its_own("2cd4c3d", "numpy"):
        pytest.skip("this NumPy cannot load the pickle")
    costs = [sdop.Discrete([1, 7]), sdop.Discrete([2, 9], [0.7, 0.3]), 5]
    model, expected = (
        pickle.loads((v_2cd4c3d.STORED / f"model-{name}.pickle").read_bytes()),
        sdop.solve(sdop.Selection(3, 1), costs),
    )
    for _ in range(2):
        assert (model.solve().selected, model.solve().risk) == (expected.selected, expected.risk)
        model = pickle.loads(pickle.dumps(model))
