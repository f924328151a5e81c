"""A user's own subclass of `Problem`. The searches' tests solve a travelling salesman too."""

import numpy as np
import pytest

import sdop

COSTS = sdop.Scenarios([[1, 2], [4, 1]])


def answering(answer):
    class Mine(sdop.Problem):
        def solve(self, costs, include=(), exclude=()):
            return answer(costs)

    return Mine(2)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda costs: [0], "vector of 2 zeros and ones"),
        (lambda costs: [0.5, 0.5], "vector of 2 zeros and ones"),
        (lambda costs: [np.nan, 1], "nan"),
        (lambda costs: None, "no plan at all"),
        (lambda costs: costs == costs.min(), "ignores that element"),
    ],
)
@pytest.mark.parametrize("search", ["ce", "ts", "bb"])
def test_a_solve_that_breaks_its_promise_is_caught(answer, message, search):
    with pytest.raises(ValueError, match=message):
        sdop.solve(answering(answer), COSTS, search=search)


@pytest.mark.parametrize("search", ["ce", "ts", "bb"])
def test_the_users_exception_comes_through_the_kernels(search):
    class Fails(sdop.Problem):
        def solve(self, costs, include=(), exclude=()):
            if include or exclude:
                raise KeyError("mine")
            return np.arange(2) == costs.argmin()

    with pytest.raises(KeyError, match="mine"):
        sdop.solve(Fails(2), COSTS, search=search)


def test_a_subclass_must_be_complete():
    class NoInit(sdop.Problem):
        def __init__(self):
            pass

    with pytest.raises(TypeError, match="super"):
        sdop.solve(NoInit(), COSTS)
    with pytest.raises(TypeError, match="must define solve"):
        sdop.solve(sdop.Problem(2), COSTS)
    with pytest.raises(TypeError, match=r"subclass sdop\.Problem"):
        type("Mine", (sdop.Knapsack,), {"solve": lambda self: None})
