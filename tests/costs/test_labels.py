"""pandas labels that contradict the order of the entries."""

import pandas as pd
import pytest

import sdop

PROBLEM = sdop.Selection(2, 1, names=["a", "b"])
DAYS = pd.DataFrame([[1, 2], [9, 2]], index=["a", "b"])


def draws(series):
    return sdop.Sampler(lambda rng, size: pd.DataFrame(rng.random((size, 2)), columns=series.index))


@pytest.mark.parametrize(
    "use",
    [
        lambda series: sdop.solve(PROBLEM, sdop.Independent(series)),
        lambda series: sdop.solve(PROBLEM, draws(series), samples=256, rng=0),
        lambda series: sdop.Scenarios(DAYS, series),
        lambda series: sdop.Model(PROBLEM, [1, 2]).evaluate(series),
        lambda series: sdop.Knapsack(series, 1, names=["a", "b"]),
    ],
)
def test_labels_in_another_order_are_refused(use):
    use(pd.Series({"a": 1, "b": 0}))
    with pytest.raises(ValueError, match="another order"):
        use(pd.Series({"b": 0, "a": 1}))
