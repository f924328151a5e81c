"""The paper's definitions, applied literally to every plan at every point. Nothing here uses sdop."""

import itertools
from typing import NamedTuple

import numpy as np


class Points(NamedTuple):
    """A row of all elements' costs for each point, and its probability."""

    costs: np.ndarray
    weights: np.ndarray

    @property
    def means(self):
        return self.weights @ self.costs


def product(marginals):
    """Independent elements, each given as (values, probabilities)."""
    costs = np.array(list(itertools.product(*(values for values, _ in marginals))), float)
    return Points(costs, np.prod(list(itertools.product(*(shares for _, shares in marginals))), axis=1))


def sure(value):
    return [value], [1.0]


def subsets(n, k):
    return np.array([plan for plan in itertools.product((0, 1), repeat=n) if sum(plan) == k])


def one_of_each(groups):
    n = sum(map(len, groups))
    return np.array([[int(i in chosen) for i in range(n)] for chosen in itertools.product(*groups)])


def gaps(plans, points, sense="min"):
    """A column for each plan. Where ties matter, costs are multiples of 1/8, so sums are exact."""
    totals = (points.costs if sense == "min" else -points.costs) @ np.transpose(plans)
    return totals - totals.min(axis=1, keepdims=True)


def expectation(function):
    return lambda gap, weights: weights @ function(gap)


def tail_mean(level):
    """CVaR as Rockafellar and Uryasev's minimum, which one of the gaps attains."""

    def measure(gap, weights):
        edges = np.unique(gap)
        return (edges + np.maximum(gap - edges[:, None], 0) @ weights / (1 - level)).min()

    return measure


def worst(gap, weights):
    return gap.max()


def risks(plans, points, measure, sense="min"):
    return np.array([measure(gap, points.weights) for gap in gaps(plans, points, sense).T])


def has_least_risk(plan, plans, points, measure, sense="min"):
    every = risks(plans, points, measure, sense)
    return every[np.asarray(plans).tolist().index(list(plan))] <= every.min() * (1 + 1e-9) + 1e-12


def cheapest(plans, costs, sense="min"):
    """All plans that are best at these costs."""
    totals = (1 if sense == "min" else -1) * (plans @ costs)
    return plans[totals <= totals.min() + 1e-11]
