"""Results as users read, print and store them."""

import dataclasses
import json
import math
import pickle

import pytest

import sdop


@pytest.fixture
def model():
    costs = sdop.Independent([10, sdop.Discrete([5, 45], [0.9, 0.1])])
    return sdop.Model(sdop.Knapsack([1, 1], 1, names=["safe", "bold"]), costs)


def test_to_dict_is_plain_json(model):
    fields = json.loads(json.dumps(model.solve(search="ce").to_dict(), allow_nan=False))
    assert (fields["x"], fields["names"], fields["status"]) == ([0, 1], ["bold"], "optimal")
    assert (fields["risk"], fields["mean_plan"]["risk"]) == pytest.approx((22.5, 122.5))
    assert (fields["mean_gap"], fields["probability_optimal"]) == pytest.approx((4.5, 0.1))


def test_repr_names_both_plans(model):
    assert "['bold']" in (text := repr(model.solve())) and "['safe'], risk 122.5" in text


def test_a_result_cannot_be_changed_even_after_pickling(model):
    result = model.solve()
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert each.to_dict() == result.to_dict()
        with pytest.raises(dataclasses.FrozenInstanceError):
            each.risk = 0.0
        with pytest.raises(ValueError, match="read-only"):
            each.x[0] = 1


def test_candidates_are_a_sequence(model):
    candidates = model.candidates()
    assert (len(candidates), candidates[-1].selected, candidates[:1][0].selected) == (2, (0,), (1,))
    assert [each.risk for each in pickle.loads(pickle.dumps(candidates))] == pytest.approx([22.5, 122.5])
    with pytest.raises(IndexError):
        candidates[2]


def test_suboptimality():
    assert [sdop.suboptimality(*pair) for pair in ((3, 2), (0, 0), (1, 0))] == [0.5, 0.0, math.inf]
    with pytest.raises(ValueError, match="negative"):
        sdop.suboptimality(-1, 1)
