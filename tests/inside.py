"""The one place where contract tests build sdop's internal parts: oracles, incumbents, relaxations, trees.

Everything here minimises. `forced` has FREE, 0 or 1 for each element.
"""

import numpy as np

import sdop
from sdop.kernels.branch import Relaxation, Tree
from sdop.kernels.oracle import CallbackOracle
from sdop.problems.base import FREE
from sdop.search import bounding
from sdop.search.incumbent import Incumbent
from sdop.search.mixtures import MixtureRelaxation
from sdop.search.outer import outer_approximation
from sdop.search.quadratic import Quadratic

__all__ = ["FREE", "Relaxation", "Tree"]


def oracle(problem):
    """It has minimise(costs, forced), minimise_rows(rows), prices(costs, forced) and cuts(point)."""
    return problem.new_oracle()


def callback_oracle(n, function):
    return CallbackOracle(n, function)


def forces_in(problem):
    """Whether the oracle honours what is forced in; if not, it only bounds the cost."""
    return problem.oracle_forces_in


def cheapest_of_rows(problem, rows):
    return problem.minimise_rows(rows)


def class_costs(problem, costs, random, best):
    """For each way to flip the `random` elements of the plan `best`, what its cheapest plan costs more."""
    return problem.class_costs(costs, costs, np.array(random, np.intp), best)


def linear_form(problem):
    """Rows, their limits, the variables' limits and whether every whole solution is a plan; or None."""
    form = problem.linear_form()
    return form and (form.dense(), form.lower, form.upper, form.least, form.most, form.complete)


class Search:
    """The parts of one search, once the mean plan is scored. `risk` converts its scores."""

    def __init__(self, problem, costs, regret):
        model = sdop.Model(problem, costs, support="gasp", threads=1)
        model.evaluate(sdop.solve(problem, costs, sdop.Linear()).x)
        self._problem, self._regret = problem, regret
        self._support = model._workspace.support("gasp")
        self._support.prepare()
        self._frame = self._support.frame
        self.incumbent = Incumbent(self._support, regret, 1e-6)
        self.incumbent.start()
        self.offered = set()

    def score(self, plan):
        return self._support.score(self._frame.move(np.array(plan, float)), self._regret)

    def risk(self, score):
        return self._regret.risk(max(score, 0.0)) if score < np.inf else np.inf

    def hold_cutoff(self, score):
        """Only note the plans that are offered, so that no good plan can hide a false bound."""
        self.incumbent.score = self.incumbent.cutoff = score
        self.incumbent.offer = lambda point: self.offered.add(tuple(point[: self._problem.n].tolist()))

    def relaxation(self, engine):
        """It may have forced some elements already, and bounds only nodes that keep those."""
        if engine == "hull":
            return bounding._hull(self.incumbent, Quadratic.of(self.incumbent))
        if engine == "cuts":
            return bounding._cuts(self.incumbent, self._problem.linear_form())
        return MixtureRelaxation(self.incumbent)

    def outer_bound(self, nodes, by_moments):
        """The bound that outer approximation proves within a budget."""
        quadratic = Quadratic.of(self.incumbent) if by_moments else None
        outer_approximation(self.incumbent, self._problem.linear_form(), quadratic, nodes)
        return self.incumbent.bound

    def tangent(self, point, plans):
        """The heights at these plans of the score's tangent at a point."""
        frame = self._frame
        tangent = self._support.tangent(frame.move(point, frame.tempered_anchor), self._regret)
        return tangent.intercept + (plans - frame.mean_plan) @ tangent.gradient(frame, frame.tempered_anchor)

    def square_tangent(self, point, plans, tightened):
        """The same for the mean square gap, from its moments."""
        frame, quadratic = self._frame, Quadratic.of(self.incumbent)
        if tightened:
            quadratic = quadratic.tightened(np.ones(frame.r, bool), frame.switches)
        intercept, gradient = quadratic.tangent(point)
        return intercept + (plans - frame.mean_plan) @ gradient
