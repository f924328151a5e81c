import gzip

import pytest

from sdop.files import FileError, read_problem

LP = "Maximize\n obj: 3.5 x + 2 y\nSubject To\n c: x + 1.5 y <= 4\nBounds\n x <= 2.5\nEnd\n"
MPS = """\
NAME small
OBJSENSE
 MAX
ROWS
 N obj
 L c
COLUMNS
 x obj 3.5 c 1
 y obj 2 c 1.5
RHS
 rhs c 4
BOUNDS
 UP b x 2.5
ENDATA
"""


def optimum(path):
    problem, _ = read_problem("milp", path)
    return problem.solve(problem.objective).tolist()


@pytest.mark.parametrize("text", [LP, MPS], ids=["lp", "mps"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", " \r\n") + "\x1a",
        lambda text: text.replace("\n", "\r").rstrip(),
        lambda text: text.replace(" ", "\xa0").encode("cp1252"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_saved_forms_read_as_the_clean_file(save, text, saved):
    assert optimum(save(saved(text), "model.txt")) == pytest.approx([2.5, 1])


@pytest.mark.parametrize(
    "text",
    [MPS.replace("OBJSENSE\n MAX", "OBJSENSE MAXIMIZE"), LP.replace(" c:", "rows:")],
    ids=["mps", "lp"],
)
def test_other_spellings(save, text):
    assert optimum(save(text, "model")) == pytest.approx([2.5, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LP.replace("x + 1.5", "x + 1 + 1.5"), "line 4, .*move the constant"),
        (LP.replace("1.5", "1,5"), "line 4, column 13"),
        (LP.replace("End", ""), "cut short"),
        (MPS.replace("c 1.5", "c"), "line 9: 'c' has no coefficient"),
        (MPS.replace("c 1.5", "d 1.5"), "line 9: the row 'd'"),
        (MPS.replace("1.5", "1,5"), "1,5"),
        ("", "not an MPS or LP file"),
    ],
)
def test_nothing_is_dropped_in_silence(save, text, message):
    with pytest.raises(FileError, match=message) as caught:
        read_problem("milp", save(text, "model"))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("comment", "section", "sense"),
    [("Maximize", "", "max"), ("Minimize", "", "min"), ("Maximize", "OBJSENSE\n MIN\n", "min")],
)
def test_the_sense_in_a_comment(save, comment, section, sense):
    text = f"*SENSE:{comment}\n" + MPS.replace("OBJSENSE\n MAX\n", section)
    assert read_problem("milp", save(text, "model"))[0].sense == sense


@pytest.mark.parametrize(
    ("terms", "message"),
    [("2 (x + y)", "brackets do not match"), ("x/2 + y", "'x/2' .*cannot divide"), ("1/2 x + y", "model")],
)
def test_arithmetic_is_not_taken_for_names(save, terms, message):
    with pytest.raises(FileError, match=message):
        read_problem("milp", save(LP.replace("x + 1.5 y", terms), "model"))


@pytest.mark.parametrize("name", ["x(1,2)", "flow/2", "x/y"])
def test_names_with_brackets_and_slashes(save, name):
    assert read_problem("milp", save(LP.replace(" y", f" {name}"), "model"))[0].names == ("x", name)


@pytest.mark.parametrize(("text", "label"), [(LP, "'c'"), (MPS, "'c'"), (LP.replace(" c:", ""), "0")])
def test_a_broken_constraint_has_the_name_in_the_file(save, text, label):
    with pytest.raises(ValueError, match=f"constraint {label} is 6"):
        read_problem("milp", save(text, "model"))[0].checked_plan([0, 4])
