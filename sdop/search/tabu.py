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
from sdop.control import checkpoint, current
from sdop.problems.base import FREE
from sdop.search.enumeration import ClassScores
from sdop.search.incumbent import Incumbent

#: Up to here a step tries every neighbour; beyond, a list of promising ones.
_MOST_EXHAUSTIVE = 16
_TRIED_ELEMENTS = 24


def tabu_search(incumbent: Incumbent, rng: np.random.Generator) -> None:
    incumbent.start()
    r = incumbent.frame.r
    neighbourhood = _Neighbourhood(incumbent, rng)
    shortest = max(math.ceil(r / 2), 1)
    state, step, last_gain = 0, 0, 0
    tabu_until: dict[int, int] = {}
    while step - last_gain < min(max(3 * r, 12), 48) and incumbent.score > 0.0:
        step += 1
        checkpoint()
        current().report("tabu steps", step, None)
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

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self.incumbent, self.frame, self.rng = incumbent, incumbent.frame, rng
        frame = self.frame
        self.scores: dict[int, float] = {0: incumbent.score}
        self.plans: dict[int, Floats] = {0: frame.mean_plan}
        self.visited: set[int] = set()
        self.seen: set[bytes] = set()
        self.moves: list[int] = []
        self.table: ClassScores | None = None
        # In a graph with cycles each class takes an integer program, and nearly all of them are empty.
        most = (
            _MOST_EXHAUSTIVE if frame.problem.oracle_forces_in or frame.has_classes else _MOST_EXHAUSTIVE // 3
        )
        if frame.binary and frame.r <= most:
            singles = [1 << bit for bit in range(frame.r)]
            self.moves = singles + [one | two for one, two in itertools.combinations(singles, 2)]
            if frame.has_classes:
                self.table = ClassScores(incumbent.support, incumbent.regret)

    def of(self, state: int) -> list[tuple[float, int]]:
        self.visited.add(state)
        others = [other for move in self.moves if self._class_score(other := state ^ move) < math.inf]
        # Paths, trees and matchings can seldom change just two elements.
        if len(others) < self.frame.r:
            others += [other for other in self._by_oracle(state) if other not in self.visited]
        return [(self.scores[other], other) for other in others]

    def _class_score(self, index: int) -> float:
        if index not in self.scores:
            self.scores[index] = math.inf
            if self.table is None:
                if (plan := self.frame.cheapest(self.frame.flips(index))) is not None:
                    self._judge(plan)
            elif self.table.excess[index] < math.inf:
                self.scores[index] = score = self.table[index]
                if self.incumbent.beats(score):
                    self.incumbent.accept(self.frame.candidate(index), score)
        return self.scores[index]

    def _judge(self, plan: Floats) -> int:
        frame, incumbent = self.frame, self.incumbent
        flipped = (plan[frame.random] != frame.held) & frame.switches
        index = int.from_bytes(np.packbits(flipped).tobytes(), "big") >> (-frame.r % 8)
        if (key := plan.tobytes()) not in self.seen:
            self.seen.add(key)
            score = incumbent.support.score(frame.move(plan), incumbent.regret)
            incumbent.accept(plan, score)
            if index not in self.plans or score < self.scores[index]:
                self.scores[index], self.plans[index] = score, plan
        return index

    def _by_oracle(self, state: int) -> Iterable[int]:
        """Force one element over, and let the problem find the nearest plan that suits the score's slope."""
        frame, problem = self.frame, self.frame.problem
        plan = self.plans[state] if state in self.plans else frame.candidate(state)
        tangent = self.incumbent.support.tangent(frame.move(plan), self.incumbent.regret)
        usable = 0.0 < tangent.total < math.inf
        costs = tangent.gradient(frame, frame.anchor) / tangent.total if usable else frame.mean
        elements = frame.random[frame.switches]
        # A price on every change keeps the answer near. Where a cost must not fall, only additions pay it.
        price = np.zeros(problem.n)
        price[elements] = 1.0 - 2.0 * plan[elements]
        size = float(np.median(np.abs(costs[frame.random])) + np.median(frame.costs.spread))
        if problem.objection(costs + size * price) is not None:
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
