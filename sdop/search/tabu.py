"""The paper's tabu search over classes.

A state is the set of random elements flipped from the mean plan, as the bits of an integer, and a move
is the set flipped by one step. Flipping that set again is tabu for a random tenure between r/2 and 2r/3.
If every move is tabu, the best of them is made. The search stops after some steps without a better plan.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

import numpy as np

from sdop._checks import Floats
from sdop.control import checkpoint
from sdop.problems.feasible import FREE, FeasibleSet
from sdop.risk.base import Classes, Risk
from sdop.search.incumbent import Incumbent, start

#: Up to here a step tries every neighbour; beyond, a list of promising ones.
_MOST_EXHAUSTIVE = 16
_TRIED_ELEMENTS = 24


def tabu_search(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, rng: np.random.Generator) -> None:
    start(risk, incumbent)
    r = len(risk.random)
    neighbourhood = _Neighbourhood(feasible, risk, incumbent, rng)
    shortest = max(math.ceil(r / 2), 1)
    state, step, last_gain = 0, 0, 0
    tabu_until: dict[int, int] = {}
    while r and step - last_gain < min(max(3 * r, 12), 48) and incumbent.last > 0.0:
        step += 1
        checkpoint()
        incumbent.visit(1, "tabu steps")
        best_before = incumbent.score
        free = barred = (math.inf, state)
        for score, other in neighbourhood.of(state):
            if tabu_until.get(state ^ other, 0) >= step:
                barred = min(barred, (score, other))
            else:
                free = min(free, (score, other))
        if incumbent.score < best_before:
            last_gain = step
        if barred[0] < min(free[0], best_before):
            state = barred[1]
            tabu_until.clear()
        else:
            other = (free if free[1] != state else barred)[1]
            tabu_until[state ^ other] = step + int(rng.integers(shortest, max(2 * r // 3, shortest) + 1))
            state = other


class _Neighbourhood:
    """Scores the neighbours of a state, and shows each to the incumbent."""

    def __init__(
        self, feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, rng: np.random.Generator
    ) -> None:
        self.feasible, self.risk, self.incumbent, self.rng = feasible, risk, incumbent, rng
        self.r, self.binaries = len(risk.random), feasible.binary_mask(risk.random)
        self.held = risk.mean_plan[risk.random]
        self.scores: dict[int, float] = {0: incumbent.score}
        self.plans: dict[int, Floats] = {0: risk.mean_plan}
        self.visited: set[int] = set()
        self.seen: set[bytes] = set()
        self.moves: list[int] = []
        self.classes: Classes | None = None
        if self.binaries.all() and self.r <= _MOST_EXHAUSTIVE:
            self.classes = risk.classes(feasible, known=True)
            # In a graph with cycles each class takes an integer program, and nearly all of them are empty.
            if feasible.oracle_forces_in or self.classes is not None or self.r <= _MOST_EXHAUSTIVE // 3:
                singles = [1 << bit for bit in range(self.r)]
                self.moves = singles + [one | two for one, two in itertools.combinations(singles, 2)]

    def of(self, state: int) -> list[tuple[float, int]]:
        self.visited.add(state)
        others = [other for move in self.moves if self._class_score(other := state ^ move) < math.inf]
        # Paths, trees and matchings can seldom change just two elements.
        if len(others) < self.r:
            others += [other for other in self._by_oracle(state) if other not in self.visited]
        return [(self.scores[other], other) for other in others]

    def _class_score(self, index: int) -> float:
        if index not in self.scores:
            self.scores[index] = math.inf
            if self.classes is None:
                forced = self.feasible.nothing_forced()
                forced[self.risk.random] = self.held != (index >> np.arange(self.r)[::-1] & 1)
                if (plan := self.feasible.minimise(self.risk.means, forced)) is not None:
                    self._judge(plan)
            elif self.classes.costs[index] < math.inf:
                self.scores[index] = score = self.classes.score(index)
                if self.incumbent.admits(score):
                    self.incumbent.offer(self.classes.candidate(index), score)
        return self.scores[index]

    def _judge(self, plan: Floats) -> int:
        flipped = (plan[self.risk.random] != self.held) & self.binaries
        index = int.from_bytes(np.packbits(flipped).tobytes(), "big") >> (-self.r % 8)
        if (key := plan.tobytes()) not in self.seen:
            self.seen.add(key)
            self.incumbent.offer(plan, score := self.risk.score(plan))
            if index not in self.plans or score < self.scores[index]:
                self.scores[index], self.plans[index] = score, plan
        return index

    def _by_oracle(self, state: int) -> Iterable[int]:
        """Force one element over, and let the problem find the nearest plan that suits the score's slope."""
        problem, risk = self.feasible, self.risk
        plan = self.plans[state] if state in self.plans or not self.classes else self.classes.candidate(state)
        tangent = risk.tangent(plan)
        costs = tangent.gradient / tangent.weight if 0.0 < tangent.weight < math.inf else risk.means
        elements = risk.random[self.binaries]
        # A price on every change keeps the answer near. Where a cost must not fall, only additions pay it.
        price = np.zeros(problem.n)
        price[elements] = 1.0 - 2.0 * plan[elements]
        size = float(np.median(np.abs(costs[risk.random])) + np.median(risk.spread))
        if problem.invalid_costs(costs + size * price) is not None:
            price = np.maximum(price, 0.0)
        if not problem.oracle_forces_in:
            elements = elements[plan[elements] == 1.0]

        forced = problem.nothing_forced()
        for share in (0.0, 1 / 256, 1 / 64, 1 / 16, 1 / 4):
            if (other := problem.minimise(costs + share * size * price, forced)) is not None:
                yield self._judge(other)
        for element in self.rng.permutation(elements)[:_TRIED_ELEMENTS]:
            forced[element] = 1.0 - plan[element]
            other = problem.minimise(costs + size * 4.0 ** -self.rng.integers(4) * price, forced)
            forced[element] = FREE
            if other is not None:
                yield self._judge(other)
