"""The one place where contract tests build sdop's internal parts: oracles, incumbents, relaxations, trees.

Everything here minimises. `forced` has FREE, 0 or 1 for each element.
"""

import numpy as np

import sdop
from sdop import routes
from sdop.kernels.convex.branch_and_bound import Relaxation, Tree
from sdop.kernels.oracles.oracle import CallbackOracle
from sdop.problems.base import feasible_set
from sdop.problems.feasible import FREE
from sdop.search import bounding
from sdop.search.column_generation import ColumnGeneration
from sdop.search.incumbent import Incumbent, start
from sdop.search.outer_approximation import outer_approximation

__all__ = ["FREE", "Relaxation", "Tree"]


def oracle(problem):
    """It has minimise(costs, forced), minimise_rows(rows), reduced_costs(costs, forced) and cuts(point)."""
    return feasible_set(problem).new_oracle()


def callback_oracle(n, function):
    return CallbackOracle(n, function)


def forces_in(problem):
    """Whether the oracle honours what is forced in; if not, it only bounds the cost."""
    return feasible_set(problem).oracle_forces_in


def cheapest_of_rows(problem, rows):
    return feasible_set(problem).minimise_rows(rows)


def class_costs(problem, costs, random, best):
    """For each way to flip the `random` elements of the plan `best`, what its cheapest plan costs more."""
    return feasible_set(problem).class_costs(costs, costs, np.array(random, np.intp), best)


def linear_form(problem):
    """Rows, their limits, the variables' limits and whether every whole solution is a plan; or None."""
    form = feasible_set(problem).linear_form()
    return form and (form.dense(), form.lower, form.upper, form.lb, form.ub, form.complete)


class Search:
    """The parts of one search, once the mean plan is scored. `risk` converts its scores."""

    def __init__(self, problem, costs, regret):
        model = sdop.Model(problem, costs, support="gasp", threads=1)
        self._risk = model._call(lambda workspace: routes.choose_risk(workspace, regret)[1])
        self._risk.prepare()
        self._feasible, self.incumbent = feasible_set(problem), Incumbent(self._risk, 1e-6)
        self._parts = (self._feasible, self._risk, self.incumbent)
        start(self._risk, self.incumbent)
        self.offered = {tuple(self._risk.mean_plan.tolist())}

    def score(self, plan):
        return self._risk.score(np.array(plan, float))

    def risk(self, score):
        return self._risk.value(max(score, 0.0)) if score < np.inf else np.inf

    def hold_cutoff(self, score):
        """Only note the plans that are offered, so that no good plan can hide a false bound."""
        incumbent = self.incumbent
        incumbent.score = incumbent.last = incumbent.cutoff = score
        incumbent.kept = [(score, incumbent.plan)]
        incumbent.offer = lambda plan, _: self.offered.add(tuple(plan.tolist()))

    def relaxation(self, engine):
        """It may have forced some elements already, and bounds only nodes that keep those."""
        if engine == "Frank-Wolfe":
            return bounding.frank_wolfe(*self._parts, self._risk.quadratic())
        return ColumnGeneration(*self._parts)

    def outer_bound(self, nodes, by_moments):
        """The bound that outer approximation proves within a budget."""
        quadratic, spent = self._risk.quadratic() if by_moments else None, 0
        for work in outer_approximation(*self._parts, self._feasible.linear_form(), quadratic):
            spent += work.nodes
            if nodes is not None and spent >= nodes:
                break
        return self.incumbent.bound

    def tangent(self, point, plans):
        """The heights at these plans of the score's tangent at a point."""
        tangent = self._risk.tangent(point)
        return tangent.intercept + (plans - self._risk.mean_plan) @ tangent.gradient

    def square_tangent(self, point, plans, tightened):
        """The same for the mean square gap, from its moments."""
        quadratic, random = self._risk.quadratic(), self._risk.random
        if tightened:
            quadratic = quadratic.tightened(np.ones(len(random), bool), self._feasible.binary_mask(random))
        intercept, gradient = quadratic.tangent(point)
        return intercept + (plans - self._risk.mean_plan) @ gradient
