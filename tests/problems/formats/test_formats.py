"""The readers of MPS and LP files, on texts with known meanings and known faults."""

import csv
import gzip
import math

import numpy as np
import pytest

import sdop
from sdop.files import limits
from sdop.problems.formats import read_model, text

INF = math.inf


@pytest.fixture
def read(tmp_path):
    def read(content, reader=read_model):
        path = tmp_path / "model"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path)

    return read


def lp(body):
    return f"Minimize\n cost: x + 2 y\nSubject To\n{body}\nEnd\n"


def mps(rest, rows=""):
    columns = " M 'MARKER' 'INTORG'\n x cost 1 c 1\n M 'MARKER' 'INTEND'\n y cost 2 c 3\n"
    return f"NAME\nROWS\n N cost\n G c\n{rows}COLUMNS\n{columns}{rest}\nENDATA\n"


def rows_of(model):
    return list(zip(model.lower, model.matrix().toarray().tolist(), model.upper, strict=True))


def variables_of(model):
    return list(zip(model.lb, model.ub, model.kinds, strict=True))


@pytest.mark.parametrize(
    ("body", "row"),
    [
        ("x + x - - 3y > -2", (-2, [2, 3], INF)),
        ("c : 2 * x\n+ -1e1y\n=< +.5", (-INF, [2, -10], 0.5)),
        ("c[a-1]: -1 <= x + y <= 3", (-1, [1, 1], 3)),
        ("3 >= x >= 1", (1, [1, 0], 3)),
        ("2 <= x - y", (2, [1, -1], INF)),
        ("bounds: 0 >= -inf", (-INF, [0, 0], INF)),
        ("c: == 0 \\ a comment", (0, [0, 0], 0)),
        ("Lazy Constraints 2\n y = 1\nUser Cuts\n x <= 0\nSOS", (1, [0, 1], 1)),
    ],
)
def test_constraints_in_lp(read, body, row):
    assert rows_of(read(lp(body))) == [row]


@pytest.mark.parametrize(
    ("body", "x"),
    [
        ("Bounds\n x Free\n x <= 4", (-INF, 4, 0)),
        ("Bounds\n -Infinity <= x <= 10E20", (-INF, INF, 0)),
        ("Bounds\n inf >= x >= -1\nInt\n x", (-1, INF, 1)),
        ("Bounds\n -3 <= x <= 5\nBinary\n x", (0, 1, 1)),
        ("Binary\n x\nBounds\n x = 1", (1, 1, 1)),
        ("Bounds\n 2 <= x\nSemi-Continuous x\nGenerals x", (2, INF, 3)),
    ],
)
def test_variables_in_lp(read, body, x):
    assert variables_of(read(lp(body))) == [x, (0, INF, 0)]


@pytest.mark.parametrize(
    ("objective", "costs", "offset"),
    [("", [0], 0), ("st:", [0], 0), ("3 + x - 1", [1], 2), ("\n2\nx + [ ] / 2", [2], 0), ("-4", [0], -4)],
)
def test_objectives_in_lp(read, objective, costs, offset):
    model = read(f"max {objective}\nst\n-x <= 1\nend")
    assert (model.sense, model.objective, model.offset, model.upper) == ("max", costs, offset, [1])


@pytest.mark.parametrize(
    ("rest", "x", "y"),
    [
        ("", (0, 1, 1), (0, INF, 0)),
        ("BOUNDS\n LO b x 2\n MI b y\n UP b y -1D1", (2, INF, 1), (-INF, -10, 0)),
        ("BOUNDS\n UP x 2\n FR y", (0, 2, 1), (-INF, INF, 0)),
        ("BOUNDS\n SC b x 9\n BV b y 1", (0, 9, 3), (0, 1, 1)),
        ("BOUNDS\n UP b x -1\n LO b x -4\n UI b y 1e30", (-4, -1, 1), (0, INF, 1)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_variables_in_mps(read, rest, x, y):
    assert variables_of(read(mps(rest))) == [x, y]


@pytest.mark.parametrize(
    ("kind", "width", "limits"),
    [("G", -2, (5, 7)), ("L", 2, (3, 5)), ("E", 2, (5, 7)), ("E", -2, (3, 5)), ("L", 1e30, (-INF, 5))],
)
def test_ranges(read, kind, width, limits):
    model = read(mps(f"RHS\n c 5 cost 4\nRANGES\n c c {width}").replace(" G c", f" {kind} c"))
    assert (*model.lower, *model.upper, model.offset) == (*limits, -4)


def test_the_named_objective_and_other_rows_that_do_not_bind(read):
    content = mps(" x risk 7 cut 1\n y late 1 $ a remark", " N risk\nLAZYCONS\n L late\nUSERCUTS\n L cut\n")
    model = read(content.replace("ROWS", "OBJNAME risk\nROWS"))
    assert (list(model.names), model.objective, model.row_names) == (["x", "y"], [7, 0], ["c", "late"])
    assert rows_of(model) == [(0, [1, 3], INF), (-INF, [0, 1], 0)]


FIXED = """\
NAME          two words
ROWS
 N  the cost
 L  row 1
COLUMNS
    item 1    the cost           -1.
              row 1               2.
    item 2    the cost           -3.   row 1               4.
RHS
              row 1               9.
BOUNDS
 UP           item 2              1.
ENDATA
"""


def test_fixed_columns_allow_spaces_in_names(read):
    model = read(FIXED)
    assert (list(model.names), model.objective, model.ub) == (["item 1", "item 2"], [-1, -3], [INF, 1])
    assert rows_of(model) == [(-INF, [2, 4], 9)]


FAULTS = [
    (lp("x >= 2 y"), "line 4, column 8: expected a new line"),
    (lp("x >= y"), "line 4.*move the variables"),
    (lp("1 <= x >= 0"), "line 4.*both"),
    (lp("x + [ x * y ] <= 1"), "line 4.*quadratic"),
    (lp("x = 1 -> y <= 1"), "line 4.*indicator"),
    (lp("1e999 x <= 1"), "line 4.*too large"),
    (lp("x + 1,5y <= 1"), "line 4.*',5y'"),
    (lp("x\u2212y <= 1"), "line 4.*no signs but"),
    (lp("x + y\nBounds\n x <= 1"), "line 5"),
    (lp("Bounds\n x <= 1\nBinarys\n y"), "line 7.*'Binarys'"),
    (lp("Binary\n x, y"), "line 5.*'x,'"),
    (lp("SOS\n s1: S1:: x:1 y:2"), "line 4.*'SOS'"),
    (lp("General Constraints\n g: x = MAX ( y )"), "line 4.*linear"),
    (lp("Maximize\n y"), "line 4.*second objective"),
    (lp("x + bin <= 1\ngen\nx\nbin\ny"), "line 7.*a variable or a heading"),
    (lp("") + "x >= 1", "line 6.*nothing after End"),
    ("max: 3 x;\nc1: x <= 4;\n", "lp_solve"),
    (mps(" y c 1"), "line 10: 'y' has a second entry in 'c'"),
    (mps(" z cost nan"), "line 10: 'nan' is not a number"),
    (mps(" z cost 1_0"), "line 10: '1_0' is not a number"),
    (mps(" z cost inf"), "line 10.*infinite"),
    (mps(" S 'MARKER' 'SOSORG'"), "line 10.*marker"),
    (mps("", " L c\n"), "line 5.*twice"),
    (mps("RHS\n r d 1"), "line 11: the row 'd'"),
    (mps("RHS\n d 1"), "line 11: the row 'd'"),
    (mps("RHS\n r c 1\n r c 2"), "line 12.*twice"),
    (mps("BOUND\n UP b x 1"), "line 10: 'BOUND' is neither"),
    (mps("BOUNDS\n UP b x"), "line 11.*a number"),
    (mps("BOUNDS\n UP b x 1\n UP b x 2"), "line 12.*second upper"),
    (mps("QUADOBJ\n x x 1"), "line 11.*quadratic"),
    (mps("OBJSENSE\n MOST"), "line 11.*MIN or MAX"),
    (mps("OBJNAME\n c"), "line 11.*type N"),
    (mps("".join(f" z{k} c 1e-14\n" for k in range(20)) + " z d 1"), "line 30: the row 'd'"),
    (FIXED.replace("   row 1               4", "   row 2               4"), "line 8: the row 'row 2'"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_is_refused_with_its_line(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message", "least"),
    [
        (mps("BOUNDS\n UP b y -2"), "line 11: 'y' has a negative upper", [0, -INF]),
        (mps("BOUNDS\n LO b z 2"), "line 11: 'z' has a bound", [0, 0, 2]),
        (mps("BOUNDS\n LO a x 1\n LO b y 2"), "line 12.*both applied", [1, 2]),
        (mps("") + "BOUNDS\n LO b y 2", "line 12.*not read", [0, 0]),
        (lp("Binary\n z"), "line 5: 'z'.*nowhere else", [0, 0, 0]),
    ],
)
def test_what_is_assumed_gets_a_notice(read, content, message, least):
    with pytest.warns(UserWarning, match=message):
        assert read(content).lb == least


@pytest.mark.parametrize("held", ["bounds\n 1 <= ONE_VAR_CONSTANT <= 1", "one: ONE_VAR_CONSTANT = 1"])
def test_the_constant_of_pyomo_is_no_element(read, held):
    content = f"min\n 7 ONE_VAR_CONSTANT + x\nst\n x - 2 ONE_VAR_CONSTANT >= 1\n{held}\nend"
    problem = read(content, sdop.MILP.read)
    assert (problem.names, sdop.solve(problem, problem.objective).mean_objective) == (("x",), 10)


def test_a_huge_limit_is_none_unless_it_goes_with_a_big_m(read):
    problem = read(lp("x + 1e20 y <= 1e20\nBounds\n x <= 7\nBinary\n y"), sdop.MILP.read)
    assert problem.solve([-1, -9]).tolist() == [0, 1]
    with pytest.raises(ValueError, match="unbounded"):
        read(lp("x + y <= 1e20"), sdop.MILP.read).solve([-1, 0])


def test_a_packed_model_past_the_limit(read, monkeypatch):
    assert text.MAX_BYTES == limits.MAX_BYTES
    monkeypatch.setattr(text, "MAX_BYTES", 5000)
    padding, model = gzip.compress(b"\n" * 3000), gzip.compress(lp("").encode())
    assert len(read(padding + model).names) == 2
    for content in (gzip.compress(b"\n" * 6000), padding + padding + model):
        with pytest.raises(ValueError, match="limit of 5,000 bytes"):
            read(content)


@pytest.mark.parametrize("filler", ["\n", " \n", " "])
def test_a_million_blanks_take_no_time(read, filler):
    """With quadratic time this would never end."""
    for content in (lp("x >= 1"), mps("")):
        assert len(read(content.replace("\n", filler * 10**6 + "\n", 3)).names) == 2


@pytest.mark.filterwarnings("ignore:.*ENDATA")
@pytest.mark.parametrize("slow", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_files_of_solvers_own_tests(data, slow):
    with open(data / "models/optima.csv") as file:
        for row in csv.DictReader(file):
            path = data / "models" / row["file"]
            problem = sdop.MILP.read(path)
            assert problem.sense == row["sense"], row
            if (path.stat().st_size > 10_000) == slow:
                value = np.dot(problem.objective, problem.solve(problem.objective)) + problem.offset
                assert value == pytest.approx(float(row["optimum"]), rel=1e-7, abs=1e-7), row


@pytest.mark.parametrize(
    ("profit", "one"),
    [("3.000000000000e+00", "1.000000000000e+00"), ("-3.000000000000e0", "1.000000000000e0")],
)
def test_a_maximum_as_pulp_3_and_pulp_4_write_it(tmp_path, profit, one):
    path = tmp_path / "model.mps"
    path.write_text(
        "*SENSE:Maximize\nNAME p\nROWS\n N OBJ\n L c\n"
        f"COLUMNS\n x c {one}\n x OBJ {profit}\nRHS\n RHS c {one}\nENDATA\n"
    )
    problem = sdop.MILP.read(path)
    assert (problem.sense, problem.objective.tolist()) == ("max", [3])
