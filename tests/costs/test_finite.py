"""Discrete, Joint and Scenarios: untidy input gives the clean form's result, and bad input an error."""

import numpy as np
import pandas as pd
import pytest

import sdop
from tests.instances import read_only

PROBLEM = sdop.Selection(3, 1)
VALUES, SHARES = ([1, 4, 9], [2, 7]), ([0.5, 0.25, 0.25], [0.75, 0.25])
ROWS = np.array([[a, 3, b] for a in VALUES[0] for b in VALUES[1]], float)
WEIGHTS = np.outer(*SHARES).ravel()
GAPS = ROWS - ROWS.min(axis=1, keepdims=True)


def assert_clean(costs, problem=PROBLEM, unit=1.0):
    model = sdop.Model(problem, costs)
    for regret, risks in (
        (sdop.Squared(), WEIGHTS @ (unit * GAPS) ** 2),
        (sdop.WorstCase(), unit * GAPS.max(0)),
    ):
        assert [model.evaluate(plan, regret).risk for plan in np.eye(3)] == pytest.approx(risks, 1e-6, 0)
        assert model.solve(regret).selected == (risks.argmin(),)


def forms(change=lambda values: np.asarray(values)):
    first, second = map(change, VALUES)
    return [
        sdop.Independent([sdop.Discrete(first, SHARES[0]), change(3) + 0, sdop.Discrete(second, SHARES[1])]),
        sdop.Joint([first, change(3), second], np.outer(*SHARES)),
        sdop.Scenarios(change(ROWS), WEIGHTS),
    ]


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (1e9, 1), (-1e9, 1), (0, 1e-9)])
def test_every_form_at_any_scale(shift, unit):
    for costs in forms(lambda values: shift + unit * np.asarray(values)):
        assert_clean(costs, unit=unit)


@pytest.mark.parametrize("support", ["mc", "qmc"])
def test_every_form_is_sampled_by_probability(support):
    for costs in forms():
        found = sdop.Model(PROBLEM, costs, support=support, samples=8192, rng=0).evaluate([1, 0, 0])
        assert not found.exact
        assert found.risk == pytest.approx(WEIGHTS @ GAPS[:, 0] ** 2, rel=0.04)


def test_impossible_repeated_and_unsorted_values():
    values, shares = [9, 1, 1000, 4, 1], [0.25, 0.2, 0, 0.25, 0.3]
    assert_clean(sdop.Independent([sdop.Discrete(values, shares), 3, sdop.Discrete([7, 2], [0.25, 0.75])]))
    assert_clean(sdop.Joint([values, [3, -50], [7, 2]], np.einsum("i,j,k", shares, [1, 0], [0.25, 0.75])))
    rows = np.vstack([[1000, -50, 0], ROWS[::-1], ROWS])
    assert_clean(sdop.Scenarios(rows, np.concatenate([[0], WEIGHTS[::-1], WEIGHTS]) / 2))


def test_a_joint_table_keeps_its_dependence():
    costs = sdop.Joint([[1, 4, 9], 3, [2, 7]], [[0, 0.5], [0.25, 0], [0.25, 0]])
    assert sdop.Model(PROBLEM, costs).evaluate([1, 0, 0]).risk == pytest.approx(0.25 * 4 + 0.25 * 49)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        read_only,
        pd.DataFrame,
        lambda rows: rows.astype(np.float32),
        lambda rows: rows.astype(np.uint8),
        lambda rows: rows.astype(">f8"),
        lambda rows: np.repeat(rows, 2, axis=1)[:, ::2],
        lambda rows: pd.DataFrame(rows).astype({0: "Int64", 1: "float32", 2: "Float64"}),
    ],
)
def test_tables_of_any_type_and_layout(convert):
    assert_clean(sdop.Scenarios(convert(ROWS), pd.Series(WEIGHTS)))


def test_the_callers_arrays_are_neither_changed_nor_kept():
    rows, weights = ROWS.copy(), 0.999 * WEIGHTS
    costs = sdop.Scenarios(rows, weights)
    assert (rows == ROWS).all()
    assert (weights == 0.999 * WEIGHTS).all()
    rows[:] = weights[:] = 0
    assert_clean(costs)


def test_columns_are_matched_to_names():
    named, frame = sdop.Selection(3, 1, names=["a", "b", "c"]), pd.DataFrame(ROWS, columns=["a", "b", "c"])
    assert_clean(sdop.Scenarios(frame[["c", "a", "b"]], WEIGHTS), named)
    assert_clean(sdop.Scenarios(pd.DataFrame(ROWS), WEIGHTS), named)
    for table, message in (
        (frame[["a", "b"]], "no column for the element 'c'"),
        (frame.assign(d=1), "column 'd' is not"),
        (frame[["a", "b", "c", "a"]], "two columns named 'a'"),
    ):
        with pytest.raises(ValueError, match=message):
            sdop.Model(named, sdop.Scenarios(table))


@pytest.mark.parametrize("shares", [[1 / 9] * 9, [0.333] * 3])
def test_rounded_probabilities_are_rescaled(shares):
    assert sdop.Discrete(range(len(shares)), shares).probabilities == pytest.approx(1 / len(shares), 1e-14)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: sdop.Discrete([1, 2], [0.5, 0.4]), ValueError, "sum to 1, not 0.9"),
        (lambda: sdop.Discrete([1, 2], [1.5, -0.5]), ValueError, "value 1 has -0.5"),
        (lambda: sdop.Discrete([1, np.nan]), ValueError, "nan at index 1"),
        (lambda: sdop.Discrete([]), ValueError, "empty"),
        (lambda: sdop.Independent([1, np.inf]), ValueError, "element 1 must be finite"),
        (lambda: sdop.Independent([1, [2, 3]]), TypeError, "element 1 .*sdop.Discrete"),
        (lambda: sdop.Independent([1, "2"]), TypeError, "element 1"),
        (lambda: sdop.Joint([1, [2, np.inf]], [0.5, 0.5]), ValueError, "element 1 must be finite"),
        (lambda: sdop.Joint([[1, 2], [3, 4]], [0.5, 0.5]), ValueError, r"shape \(2, 2\)"),
        (lambda: sdop.Joint([[1, 2], [3, 4]], [[1, 1], [-1, 0]]), ValueError, "point 1, 0 has -1"),
        (lambda: sdop.Scenarios([[1, 2], [np.nan, 4]]), ValueError, "row 1, column 0"),
        (lambda: sdop.Scenarios([[1], [2]], [2, -1]), ValueError, "row 1 has -1"),
        (lambda: sdop.Scenarios([[1, 2], [3]]), ValueError, "equal length"),
        (lambda: sdop.Scenarios(pd.DataFrame({"day": ["Mon"], "a": [1]})), TypeError, "'Mon' in row 0"),
        (lambda: sdop.Model(PROBLEM, [1, 2]), ValueError, "2 elements, but the problem has 3"),
    ],
)
def test_errors_say_where(make, error, message):
    with pytest.raises(error, match=message):
        make()
