"""Column generation: bounds for any convex regret from nothing but the problem's oracle.

The master problem is a matrix game between the known plans and the known tangents. The next tangent is taken
at the plans' best convex combination. The tangents' best one is a linear function under the score, and the
oracle prices a new column by minimising it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sdop import rounding
from sdop._checks import Floats, Forced
from sdop.control import checkpoint
from sdop.kernels.convex.branch_and_bound import Relaxation
from sdop.kernels.mip.dual_simplex import solve_game
from sdop.problems.feasible import FREE, FeasibleSet
from sdop.risk.base import Risk, Tangent
from sdop.search.bounding import Engine, Work, branch_and_bound
from sdop.search.incumbent import Incumbent, SolutionCallback

#: How many plans, and tangents, are kept: fewer if they would have more than the cells.
_FEWEST_KEPT, _MOST_KEPT, _MOST_CELLS = 24, 120, 1 << 21
_FIRST_TANGENTS = 3
#: The rounds of fixing that are made in any case, and while too many elements are free.
_CHEAP_ROUNDS, _MOST_ROUNDS = 4, 100


def successive_linearisation(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> Engine:
    """The tangent at the best plan, and one solve, for as long as that finds a better plan.

    Where one plan stands out this is the whole proof, and no relaxation need be built.
    """
    for _ in range(_FIRST_TANGENTS):
        best = incumbent.plan
        row = _tangent_row(feasible, risk, risk.tangent(best))
        if not np.abs(row).max() < 1e100:
            break
        plan = feasible.best_plan(row[1:])
        incumbent.nodes += 1
        incumbent.raise_bound(_height(row, plan - risk.mean_plan))
        if incumbent.proved or (plan == best).all():
            break
        incumbent.offer(plan, risk.score(plan))
        if incumbent.plan is best:
            break
    yield Work(0, 0.0)


def column_generation(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> Engine:
    seconds = 5.0 * (feasible.solve_seconds() + risk.score_seconds)
    return branch_and_bound(lambda: ColumnGeneration(feasible, risk, incumbent), incumbent, seconds)


def fix_by_reduced_costs(
    feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, few: float, most: float
) -> tuple[Forced, float]:
    """The values that reduced costs force on a plan below the cutoff, and a bound for the other plans.

    It stops when `few` elements are free; and soon when `most` are.
    """
    if incumbent.cutoff == math.inf:  # nothing can be ruled out until as many plans are kept as are wanted
        _offer_detours(feasible, risk, incumbent)
    relaxation = ColumnGeneration(feasible, risk, incumbent)
    for done, _ in enumerate(relaxation.generate(_MOST_ROUNDS, 0.05), 1):
        incumbent.raise_bound(min(relaxation.bound, relaxation.discarded))
        if np.count_nonzero(relaxation.forced_array == FREE) <= (few if done < _CHEAP_ROUNDS else most):
            break
    incumbent.raise_bound(min(relaxation.bound, relaxation.discarded))
    return relaxation.forced_array, relaxation.discarded


def _offer_detours(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> None:
    """The cheapest plan without each element of each plan met, and without those barred on the way to it."""
    queue, seen = [(risk.mean_plan, feasible.nothing_forced())], {risk.mean_plan.tobytes()}
    for plan, barred in queue:
        for element in np.flatnonzero(plan):
            checkpoint()
            forced = barred.copy()
            forced[element] = 0
            if (other := feasible.minimise(risk.means, forced)) is not None and other.tobytes() not in seen:
                seen.add(other.tobytes())
                queue.append((other, forced))
                incumbent.offer(other, risk.score(other))
                if incumbent.cutoff < math.inf:
                    return


def _tangent_row(feasible: FeasibleSet, risk: Risk, tangent: Tangent) -> Floats:
    """The value at the mean plan, and then the gradient."""
    row = np.append(tangent.intercept, tangent.gradient)
    if feasible.costs_can_be_invalid and (below := np.flatnonzero(tangent.gradient < 0.0)).size:
        # The gradient is a mean of costs, whose rounding must not make a cycle of cost 0 negative.
        sizes = np.abs(risk.means)
        sizes[risk.random] += risk.spread
        lift = rounding.LONG_SUM * tangent.weight * sizes[below]
        row[1 + below] += lift
        row[0] -= lift.sum()
    return row


def _height(row: Floats, step: Floats) -> float:
    terms = row[1:] * step
    return float(row[0] + terms.sum() - rounding.SHORT_SUM * np.abs(terms).sum())


class ColumnGeneration(Relaxation):
    def __init__(self, feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> None:
        super().__init__(feasible.n, SolutionCallback(feasible, risk, incumbent))
        self.feasible, self.risk, self.unit = feasible, risk, incumbent.unit
        self.oracle = feasible.new_oracle() if feasible.fast_oracle else None
        self.room = min(max(_MOST_CELLS // self.size, _FEWEST_KEPT), _MOST_KEPT)
        #: Plans less the mean plan, and tangents as (value at the mean plan, gradient); the newest last.
        self.steps, self.tangents = np.zeros((1, self.size)), np.zeros((1, self.size + 1))
        self.rounds = 100
        self._add_tangent(risk.mean_plan)

    def _add_tangent(self, point: Floats) -> float:
        tangent = self.risk.tangent(point)
        row = _tangent_row(self.feasible, self.risk, tangent) / self.unit
        if np.abs(row).max() < 1e100:
            self.tangents = np.vstack([self.tangents[-self.room :], row])
        return tangent.score

    def _cheapest(self, costs: Floats) -> tuple[Floats | None, Floats | None]:
        """A plan of the node, and the reduced cost of flipping each element, if that is known."""
        forced = self.forced_array
        if self.oracle is not None and (self.feasible.oracle_forces_in or not (forced == 1).any()):
            if (found := self.oracle.reduced_costs(costs, forced)) is not None:
                return found
            if (plan := self.feasible.minimise(costs, forced)) is not None:
                self.oracle = None  # it has no reduced costs
            return plan, None
        return self.feasible.minimise(costs, forced), None

    def _consult(self, tangent: Floats) -> bool:
        """Minimise a tangent over the node's plans, and raise the bound to that. False if that ends it."""
        plan, reduced = self._cheapest(tangent[1:])
        if plan is None:
            self.bound = math.inf
            return False
        step = plan - self.risk.mean_plan
        lower = _height(tangent, step)
        self.bound = max(self.bound, self.unit * lower)
        known = (self.steps == step).all(axis=1)
        self.steps = np.vstack([self.steps[~known][-self.room :], step])
        if self.unit * (self.tangents[:, 0] + self.tangents[:, 1:] @ step).max() < self.cutoff:
            self.offer(plan)
        if reduced is not None:
            noise = rounding.LONG_SUM * float((np.abs(tangent[1:]) * plan).sum())
            otherwise = self.unit * (lower + reduced - noise)
            fixed = (otherwise >= self.cutoff) & (self.forced_array == FREE)
            self.forced_array[fixed] = plan[fixed]
            self.discarded = min(self.discarded, otherwise.min(where=fixed, initial=math.inf))
        return self.bound < self.cutoff

    def _members(self) -> Floats:
        signs = np.where(self.forced_array == FREE, 0.0, 1.0 - 2.0 * self.forced_array)
        wrong = self.steps @ signs + ((self.risk.mean_plan - self.forced_array) * signs).sum()
        return self.steps[wrong == 0.0]

    def generate(self, rounds: int, accuracy: float) -> Iterator[None]:
        """Pauses after each round. Ends when its own gap is the share `accuracy` of that to the cutoff."""
        if not len(self._members()) and not self._consult(self.tangents[-1]):
            return
        for _ in range(rounds):
            checkpoint()
            steps, tangents = self._members(), self.tangents
            losses = np.clip(tangents[:, :1] + tangents[:, 1:] @ steps.T, -1e6, 1e6)
            shares, blend = (_as_shares(part) for part in solve_game(losses))
            if not self._consult(blend @ tangents):
                return
            self.point_array[:] = point = self.risk.mean_plan + shares @ steps
            yield
            score = self._add_tangent(point)
            # The relaxation's value is between the bound and the score: if both are well short, branch.
            if score - self.bound <= max(accuracy * (self.cutoff - score), 1e-12 * score):
                return

    def tighten(self) -> None:
        rounds, self.rounds = self.rounds, 20
        for _ in self.generate(rounds, 0.3):
            pass


def _as_shares(values: Floats) -> Floats:
    """Any convex combination gives a valid bound, so the game's arithmetic need not be trusted."""
    values = np.where(values > 0.0, values, 0.0)
    total = values.sum()
    return values / total if 0.0 < total < math.inf else np.full(len(values), 1.0 / len(values))
