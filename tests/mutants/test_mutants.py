"""The planted faults still fit the code, and only a test that the fault makes fail is a catch."""

import pytest

from tests.mutants import ROOT, Mutant, every_mutant
from tests.mutants.__main__ import count_caught
from tests.mutants.scratch import CleanRuns, Scratch, kernels_with

MUTANTS = every_mutant()


@pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: mutant.name)
def test_a_fault_fits_its_file_and_names_real_tests(mutant):
    assert (ROOT / "sdop" / mutant.file).read_text(encoding="utf-8").count(mutant.old) == 1
    assert mutant.new != mutant.old and mutant.likeliest
    for name in mutant.likeliest.split():
        file, _, test = name.partition("::")
        assert (ROOT / "tests" / file).exists()
        assert not test or f"def {test}(" in (ROOT / "tests" / file).read_text(encoding="utf-8")


def test_there_are_enough_and_each_has_its_own_name():
    assert len({mutant.name for mutant in MUTANTS}) == len(MUTANTS) >= 25


TOY_TESTS = """
from sdop.deep import toy
def test_one(): assert toy.ONE == 1
def test_other(): assert toy.OTHER == 1
def test_broken(): assert toy.ONE == 3
def test_that_spoils_the_next(): toy.ONE = 5
"""


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    files = {
        "sdop/__init__.py": "",
        "sdop/deep/toy.py": "ONE = 1\nOTHER = 1\n",
        "tests/deep/test_toy.py": TOY_TESTS,
    }
    write(tmp_path / "root", files)
    return tmp_path / "root"


def fault(new, tests):
    likeliest = " ".join(f"deep/test_toy.py::test_{name}" for name in tests.split())
    return Mutant(new, "deep/toy.py", "ONE = 1", new, likeliest)


@pytest.mark.parametrize(
    ("new", "tests", "verdict"),
    [
        ("ONE = 2", "one", "caught"),
        ("ONE = 1.0", "one", "SURVIVED"),
        ("ONE = 2", "other", "SURVIVED"),
        ("ONE = (", "one", "UNCLEAR"),
        ("ONE = 2", "broken", "UNCLEAR"),
        # In these the test that fails would pass alone, without the fault.
        ("ONE = 1.0", "that_spoils_the_next one", "UNCLEAR"),
        ("ONE = 2", "one broken", "UNCLEAR"),
    ],
)
def test_verdicts(new, tests, verdict, toy, tmp_path):
    scratch = Scratch(toy, tmp_path / "copy", CleanRuns())
    assert scratch.judge(fault(new, tests), False)[0] == verdict
    assert (tmp_path / "copy/sdop/deep/toy.py").read_text() == (toy / "sdop/deep/toy.py").read_text()


@pytest.mark.parametrize(("lines", "verdict"), [(4, "caught"), (5, "UNCLEAR")])
def test_the_whole_suite_catches_a_fault_only_if_all_of_it_passes_without(lines, verdict, toy, tmp_path):
    write(toy, {"tests/deep/test_toy.py": "\n".join(TOY_TESTS.splitlines()[:lines])})
    found, detail = Scratch(toy, tmp_path / "copy", CleanRuns()).judge(fault("ONE = 2", "other"), True)
    assert found == verdict and ("test_one" if verdict == "caught" else "test_broken") in detail


def test_the_copies_share_one_clean_run_of_each_selection(toy, tmp_path, capsys):
    log = tmp_path / "log"
    note = f"with open({str(log)!r}, 'a') as log: print(ONE, file=log)"
    write(toy, {"tests/conftest.py": f"from sdop.deep.toy import ONE\n{note}"})
    faults = [*(fault(f"ONE = {value}", "one") for value in (2, 3, 4)), fault("ONE = 6", "other")]
    assert count_caught(toy, faults, 2, False) == 3
    assert sorted(log.read_text().split()) == ["1", "2", "3", "4", "6"]
    assert "SURVIVED ONE = 6" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("changed", "rebuilt"),
    [
        ("a/low.pyx", "low"),
        ("a/low.pxd", "low listed middle top"),
        ("b/c/middle.pxd", "middle top"),
        ("a/inner.h", "low listed middle top"),
        ("plain.py", ""),
    ],
)
def test_only_the_kernels_that_hold_a_file_are_rebuilt(changed, rebuilt, tmp_path):
    files = {
        "a/inner.h": "",
        "a/outer.h": '#include "inner.h"',
        "a/low.pxd": 'cdef extern from "outer.h":\n    pass',
        "a/low.pyx": "",
        "b/c/middle.pxd": "from sdop.a.low cimport Low",
        "b/c/middle.pyx": "",
        "b/listed.pyx": "from sdop.a cimport (\n    low,\n)",
        "top.pyx": "from sdop.b.c cimport middle",
        "apart.pyx": "from sdop.a.low import Low\nfrom sdop import plain",
        "plain.py": "",
    }
    write(tmp_path, files)
    assert {each.stem for each in kernels_with(tmp_path / changed, tmp_path)} == set(rebuilt.split())
