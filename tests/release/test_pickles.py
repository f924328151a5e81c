"""Pickles that the release wrote, before and after use, give the answers that it gave."""

import functools
import importlib
import io
import pickle
import zipfile

import numpy as np
import pytest

import sdop
from tests.release import STORED, cases
from tests.release.compare import assert_kept, stored

ANSWERS = stored("answers.json")
with zipfile.ZipFile(STORED / "pickles.zip") as archive:
    PICKLES = {name: archive.read(name) for name in archive.namelist()}


@functools.cache
def loads_its_own(library):
    """Neither library promises to load another version's pickles. Try one that holds nothing of sdop's."""
    if importlib.import_module(library).__version__ == ANSWERS["versions"][library]:
        return True
    try:
        loaded = pickle.loads(PICKLES[library])
        if library == "scipy":
            return all(np.isfinite([each.mean(), each.ppf(0.3), each.sf(4.0)]).all() for each in loaded)
    except Exception:
        return False
    return True


def load(entry):
    for library in ("numpy", "scipy"):
        if library.encode() + b"." in PICKLES[entry] and not loads_its_own(library):
            pytest.skip(f"this {library} cannot load what {ANSWERS['versions'][library]} pickled")
    return pickle.loads(PICKLES[entry])


def test_every_case_and_every_released_class_is_stored():
    assert {f"{kind}/{name}/fresh" for kind, (makers, _) in cases.KINDS.items() for name in makers} <= set(
        PICKLES
    )
    classes = {name[5:] for name, about in stored("names.json").items() if "bases" in about}
    classes = {name for name in classes if "." not in name and not name.endswith(("Error", "Warning"))}
    pickled = {type(load(entry)).__name__ for entry in PICKLES if "/" in entry}
    assert classes - pickled == {"Model", "Problem"}


@pytest.mark.parametrize("entry", [entry for entry in PICKLES if "/" in entry])
def test_a_pickle_gives_the_stored_answers(entry):
    kind, name, _ = entry.split("/")
    ask, thing = cases.KINDS[kind][1], load(entry)
    assert_kept(ask(name, thing), ANSWERS[f"{kind}/{name}"], solved=kind != "results")
    assert repr(thing)
    again = pickle.loads(pickle.dumps(thing))
    assert_kept(ask(name, again), ANSWERS[f"{kind}/{name}"], solved=kind != "results")


@pytest.mark.parametrize("case", [case for case in ANSWERS if case.startswith(("problems/", "regrets/"))])
def test_the_same_call_today_makes_the_same_thing(case):
    kind, name = case.split("/")
    makers, ask = cases.KINDS[kind]
    assert_kept(ask(name, makers[name]()), ANSWERS[case])


@pytest.mark.parametrize("name", cases.COSTS)
def test_loaded_costs_draw_the_points_that_new_ones_do(name):
    """Far sharper than the stored estimate, which has to allow for another sample."""
    if name == "frame":
        pytest.importorskip("pandas")
    new = cases.costs_answers(name, cases.COSTS[name]())
    entry = f"costs/{name}/used"
    old = cases.costs_answers(name, load(entry if entry in PICKLES else f"costs/{name}/fresh"))
    for question in ("squared", "cvar", "sampled"):
        assert old[question]["risk"] == pytest.approx(new[question]["risk"], rel=1e-6)


@pytest.mark.parametrize("name", ["grid", "rows", "sample"])
def test_a_loaded_result_is_read_only_and_can_be_drawn(name):
    pytest.importorskip("matplotlib")
    result = load(f"results/{name}/fresh")
    assert isinstance(result, sdop.Result) and not result.x.flags.writeable
    figure = result.plot()
    assert figure.axes[0].lines
    figure.savefig(io.BytesIO(), format="svg")


@pytest.mark.parametrize("name", ["fresh", "solved"])
def test_a_model(name):
    """The release pickled Model(Selection(3, 1), costs, threads=1), with the costs below."""
    if not loads_its_own("numpy"):
        pytest.skip("this NumPy cannot load the pickle")
    costs = [sdop.Discrete([1, 7]), sdop.Discrete([2, 9], [0.7, 0.3]), 5]
    model, expected = (
        pickle.loads((STORED / f"model-{name}.pickle").read_bytes()),
        sdop.solve(sdop.Selection(3, 1), costs),
    )
    for _ in range(2):
        assert (model.solve().selected, model.solve().risk) == (expected.selected, expected.risk)
        model = pickle.loads(pickle.dumps(model))
