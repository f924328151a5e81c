"""The planted faults still fit the code, and the runner counts only a failing test as a catch."""

import pytest

from tests.mutants import ROOT, Mutant, every_mutant
from tests.mutants.scratch import Scratch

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


@pytest.mark.parametrize(
    ("new", "test", "verdict"),
    [
        ("ONE = 2", "test_one", "caught"),
        ("ONE = 1.0", "test_one", "SURVIVED"),
        ("ONE = (", "test_one", "UNCLEAR"),
        ("ONE = 2", "test_broken", "UNCLEAR"),
    ],
)
def test_verdicts(new, test, verdict, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    files = {
        "sdop/__init__.py": "",
        "sdop/toy.py": "ONE = 1\n",
        "tests/test_toy.py": "from sdop.toy import ONE\n"
        "def test_one(): assert ONE == 1\n"
        "def test_broken(): assert ONE == 3\n",
    }
    for name, text in files.items():
        (tmp_path / "root" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "root" / name).write_text(text)
    scratch = Scratch(tmp_path / "root", tmp_path / "copy")
    assert scratch.judge(Mutant("toy", "toy.py", "ONE = 1", new, f"test_toy.py::{test}"), False)[0] == verdict
    assert (tmp_path / "copy/sdop/toy.py").read_text() == files["sdop/toy.py"]
