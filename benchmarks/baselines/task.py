"""What the searching peers share: the instance, the risk and its tangents. Costs here are minimised."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import sdop
from benchmarks.instances.programs import Domain
from sdop._checks import Floats

#: The regret that a task names, as sdop takes it, from its parameter.
REGRETS: dict[str, Callable[[float], Any]] = {
    "linear": lambda _: sdop.Linear(),
    "squared": lambda _: sdop.Squared(),
    "exponential": sdop.Exponential,
    "cvar": sdop.CVaR,
    "worst": lambda _: sdop.WorstCase(),
}


@dataclass(frozen=True)
class Task:
    """The least risk over binary x with lower <= matrix @ x <= upper, given each row's `best` cost."""

    #: Dense, or a sparse array.
    matrix: Any
    lower: Floats
    upper: Floats
    costs: Floats
    best: Floats
    mean_plan: Floats
    regret: str
    parameter: float
    gap: float
    #: In place of binary variables. Only the extensive models take one.
    domain: Domain | None = None


class PeerResult(NamedTuple):
    risk: float
    proved: bool
    #: The share of the risk that the peer's bound leaves open.
    gap: float


class Search:
    """The best risk so far, a bound and a deadline.

    Tangents are of the *score*: the root of the mean square, or the logarithm of the mean exponential. It
    is convex too and bends less than the risk, so that fewer of them are needed.
    """

    def __init__(self, task: Task, seconds: float) -> None:
        self.task, self.deadline = task, time.perf_counter() + seconds
        self.least, self.bound = math.inf, 0.0
        self._moments: Floats | None = None
        self._calls = 0

    @property
    def seconds(self) -> float:
        return max(self.deadline - time.perf_counter(), 0.0)

    @property
    def over(self) -> bool:
        return self.result().proved or not self.seconds

    @property
    def cutoff(self) -> float:
        """A bound on the score that would prove the best plan."""
        task, risk = self.task, self.risk(self.least) * (1.0 - 0.99 * self.task.gap)
        if task.regret == "exponential":
            return math.log1p(risk) / task.parameter
        return math.sqrt(risk) if task.regret == "squared" else risk

    def risk(self, score: float) -> float:
        if self.task.regret == "exponential":
            return math.expm1(self.task.parameter * score)
        return score * score if self.task.regret == "squared" else score

    def result(self) -> PeerResult:
        risk = self.risk(self.least)
        left = max(1.0 - self.risk(max(self.bound, 0.0)) / risk, 0.0) if risk else 0.0
        return PeerResult(risk, left <= self.task.gap, left)

    def gaps(self, x: Floats) -> Floats:
        return self.task.costs @ x - self.task.best

    def judge(self, plan: Floats) -> tuple[float, Floats]:
        """`tangent` at a feasible plan, which is kept if it is the best."""
        score, slope = self.tangent(plan)
        self.least = min(self.least, score)
        return score, slope

    def tangent(self, x: Floats) -> tuple[float, Floats]:
        """The score at x, and its slope there."""
        task, count = self.task, len(self.task.best)
        self._calls += 1
        if task.regret == "squared" and self._calls > 2 + len(x) // 20:  # by now the matrix pays
            if self._moments is None:
                self._moments = moments(task)
            image = self._moments @ np.append(x, 1.0)
            score = math.sqrt(image[:-1] @ x + image[-1])
            return score, image[:-1] / score
        gaps = self.gaps(x)
        if task.regret == "worst":
            return float(gaps.max()), task.costs[gaps.argmax()]
        if task.regret == "cvar":
            tail = (1.0 - task.parameter) * count
            last = min(int(tail), count - 1)
            rows = np.argpartition(-gaps, last)[: last + 1]
            shares = np.minimum(tail - np.arange(last + 1), 1.0) / tail
            return float(shares @ gaps[rows]), shares @ task.costs[rows]
        if task.regret == "squared":
            score = math.sqrt(gaps @ gaps / count)
            return score, gaps @ task.costs / (count * score)
        if task.regret == "exponential":
            terms = np.exp(task.parameter * (gaps - gaps.max()))
            return gaps.max() + math.log(terms.mean()) / task.parameter, terms @ task.costs / terms.sum()
        return float(gaps.mean()), task.costs.mean(axis=0)


def moments(task: Task) -> Floats:
    """M, for which the mean square gap is (x, 1) @ M @ (x, 1)."""
    cross = -(task.best @ task.costs)
    blocks = [[task.costs.T @ task.costs, cross[:, None]], [cross, task.best @ task.best]]
    return np.block(blocks) / len(task.best)


def mean_plan_alone(task: Task, seconds: float) -> PeerResult:
    """Under linear regret nothing is left to search."""
    return PeerResult(float(np.mean(task.costs @ task.mean_plan - task.best)), True, 0.0)
