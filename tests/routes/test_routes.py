"""What `auto` chooses, and what is refused before any work."""

import itertools

import numpy as np
import pytest

import sdop
from sdop.problems import path


class NeverSolved(sdop.Problem):
    def solve(self, costs, include=(), exclude=()):
        raise AssertionError("the size should be refused first")


def test_too_many_points_are_refused_at_once():
    costs = sdop.Independent([sdop.Discrete(range(10))] * 30)
    with pytest.raises(sdop.TooLargeError, match=r"1\.0e30 points.*qmc"):
        sdop.solve(NeverSolved(30), costs, support="gasp")


def test_too_many_candidates_are_refused_at_once():
    model = sdop.Model(NeverSolved(60), sdop.Scenarios(np.eye(60)))
    with pytest.raises(sdop.TooLargeError, match=r"2\^60 candidates.*bb"):
        model.solve(search="ce")
    with pytest.raises(sdop.TooLargeError, match=r"2\^60 candidates"):
        model.candidates()


@pytest.mark.parametrize(("r", "method"), [(5, "gasp-ce"), (40, "qmc-bb")])
def test_auto_is_exact_where_that_is_affordable(r, method):
    costs = sdop.Independent([sdop.Discrete([j, j + 2, j + 9]) for j in range(r)])
    result = sdop.solve(sdop.Selection(r, 2), costs, samples=256, rng=0)
    assert (result.method, result.exact) == (method, r == 5)


def test_auto_needs_no_integer_program_for_a_few_random_edges_among_cycles(monkeypatch):
    monkeypatch.delattr(path, "CheckedSolver")
    edges = list(itertools.combinations(range(7), 2))
    costs = [sdop.Discrete([1, 9]) if j < 8 else 3 + j % 4 for j in range(len(edges))]
    assert sdop.solve(sdop.ShortestPath(edges, 0, 6, directed=False), costs).status == "optimal"


def test_enumeration_refuses_random_elements_that_are_not_binary():
    with pytest.raises(ValueError, match="0 or 1"):
        sdop.solve(sdop.MILP([[1, 1]], 3, 3, bounds=(0, 3)), sdop.Scenarios(np.eye(2)), search="ce")


def test_auto_ends_a_long_search_over_a_sample_and_says_so(monkeypatch):
    monkeypatch.setattr(sdop.routes.searches, "_MOST_NODES", 40)
    costs = sdop.Sampler(lambda rng, size: rng.gamma(2.0, 1.0, (size, 26)))
    model = sdop.Model(sdop.Selection(26, 9), costs, samples=256, rng=0)
    short, full = model.solve(sdop.CVaR(0.8)), model.solve(sdop.CVaR(0.8), search="bb")
    assert (short.status, short.method, full.status) == ("heuristic", "mc-bb", "sample_optimal")
    assert 0 < short.lower_bound < full.lower_bound
    assert 0 < short.excess_bound < short.risk


def test_a_few_ranges_in_a_large_problem_are_listed():
    rng, edges = np.random.default_rng(0), list(itertools.combinations(range(25), 2))
    problem, middle = sdop.SpanningTree(edges), rng.integers(20, 80, len(edges))
    uncertain, reach = np.argsort(middle)[20:25], np.zeros(len(edges))
    reach[uncertain] = 9
    corners = np.tile(middle, (32, 1))
    corners[:, uncertain] += np.array(list(itertools.product((-9, 9), repeat=5)))
    result = sdop.solve(problem, sdop.Intervals(middle - reach, middle + reach), sdop.WorstCase())
    assert (result.method, result.status) == ("ranges-ce", "optimal")
    assert result.risk == sdop.solve(problem, sdop.Scenarios(corners), sdop.WorstCase()).risk > 0


def test_taking_a_row_out_of_the_table_changes_the_method_and_not_the_answer(monkeypatch):
    problem, costs = sdop.Selection(6, 2), sdop.Scenarios(np.random.default_rng(0).gamma(1, 1, (20, 6)))
    results = []
    for name in ("enumeration", "branch and bound", "tabu search"):
        results.append(sdop.solve(problem, costs))
        rest = [route for route in sdop.routes.ROUTES["search"] if route.name != name]
        monkeypatch.setitem(sdop.routes.ROUTES, "search", rest)
    assert [result.method for result in results] == ["gasp-ce", "gasp-bb", "gasp-ts"]
    assert len({result.selected for result in results}) == 1
