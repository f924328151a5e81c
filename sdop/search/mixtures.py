"""Bounds for any convex regret from nothing but the problem's oracle.

The known plans and the known tangents play a game. The plans' best mixture is where the next tangent is
taken; the tangents' best mixture is a linear function under the score, and the oracle minimises it.
"""

from __future__ import annotations

import math

import numpy as np

from sdop import rounding
from sdop._checks import Floats
from sdop.kernels.branch import Relaxation
from sdop.kernels.simplex import solve_game
from sdop.problems.feasible import FREE, FeasibleSet
from sdop.risk.base import Risk
from sdop.search.incumbent import Incumbent, Referee

_MOST_KEPT = 120


class MixtureRelaxation(Relaxation):
    def __init__(self, feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> None:
        super().__init__(feasible.n, Referee(feasible, risk, incumbent))
        self.feasible, self.risk, self.unit = feasible, risk, incumbent.unit
        #: Plans less the mean plan, and tangents as (value at the mean plan, gradient); the newest last.
        self.steps, self.tangents = np.zeros((1, self.size)), np.zeros((1, self.size + 1))
        self.rounds = 100
        self._add_tangent(risk.mean_plan)

    def _add_tangent(self, point: Floats) -> float:
        tangent = self.risk.tangent(point)
        row = np.append(tangent.intercept, tangent.gradient) / self.unit
        if np.abs(row).max() < 1e100:
            self.tangents = np.vstack([self.tangents[-_MOST_KEPT:], row])
        return tangent.score

    def _consult(self, tangent: Floats) -> bool:
        """Minimise a tangent over the node's plans, and raise the bound to that. False if that ends it."""
        plan = self.feasible.minimise(tangent[1:], self.forced_array)
        if plan is None:
            self.bound = math.inf
            return False
        step = plan - self.risk.mean_plan
        terms = tangent[1:] * step
        lower = tangent[0] + terms.sum() - rounding.SHORT_SUM * np.abs(terms).sum()
        self.bound = max(self.bound, self.unit * lower)
        known = (self.steps == step).all(axis=1)
        self.steps = np.vstack([self.steps[~known][-_MOST_KEPT:], step])
        if self.unit * (self.tangents[:, 0] + self.tangents[:, 1:] @ step).max() < self.cutoff:
            self.offer(plan)
        return self.bound < self.cutoff

    def _members(self) -> Floats:
        held = self.forced_array != FREE
        return self.steps[
            (self.steps[:, held] == (self.forced_array - self.risk.mean_plan)[held]).all(axis=1)
        ]

    def tighten(self) -> None:
        rounds, self.rounds = self.rounds, 20
        if not len(self._members()) and not self._consult(self.tangents[-1]):
            return
        for _ in range(rounds):
            steps, tangents = self._members(), self.tangents
            losses = np.clip(tangents[:, :1] + tangents[:, 1:] @ steps.T, -1e6, 1e6)
            shares, blend = (_as_shares(part) for part in solve_game(losses))
            self.point_array[:] = point = self.risk.mean_plan + shares @ steps
            score = self._add_tangent(point)
            if not self._consult(blend @ tangents):
                return
            # The relaxation's value is between the bound and the score: if both are well short, branch.
            if score - self.bound <= max(0.3 * (self.cutoff - score), 1e-12 * score):
                return


def _as_shares(values: Floats) -> Floats:
    """Any mixture gives a valid bound, so the game's arithmetic need not be trusted."""
    values = np.where(values > 0.0, values, 0.0)
    total = values.sum()
    return values / total if 0.0 < total < math.inf else np.full(len(values), 1.0 / len(values))
