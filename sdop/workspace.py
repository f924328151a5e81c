"""What a model keeps between calls, and the evaluations that follow from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from sdop import routes
from sdop._checks import Floats, frozen
from sdop.control import Control, ProgressCallback, current
from sdop.costs import Costs
from sdop.errors import warn
from sdop.estimate import Estimator
from sdop.problems import Problem
from sdop.regret import Regret
from sdop.result import Evaluation, Lazy
from sdop.support.base import Support
from sdop.support.frame import Frame
from sdop.support.grid import Grid
from sdop.support.hindsight import Hindsight
from sdop.support.outcomes import MOST_POINTS, Outcomes, outcomes
from sdop.support.rows import Rows, lattice_source, table_source
from sdop.support.sample import Streams, sample_source

if TYPE_CHECKING:
    from concurrent.futures import Executor

Value = TypeVar("Value")


@dataclass(frozen=True)
class Settings:
    support: str
    samples: int | None
    streams: Streams
    threads: int
    executor: Executor | None
    progress: ProgressCallback | bool | None

    def control(self, time_limit: float | None = None) -> Control:
        return Control(time_limit, self.threads, self.progress)


class Workspace:
    def __init__(self, problem: Problem, costs: Costs, settings: Settings) -> None:
        self.problem, self.costs, self.settings = problem, costs, settings
        self._frame: Frame | None = None
        self._supports: dict[str, Support] = {}
        self._estimators: dict[str, Estimator] = {}

    @property
    def frame(self) -> Frame:
        # Not a cached_property, which before Python 3.12 would make models in other threads wait for this.
        if self._frame is None:
            self._frame = Frame(self.problem, self.costs)
        return self._frame

    @cached_property
    def samples(self) -> int:
        return self.settings.samples or routes.choose_samples(self.frame)

    def kind(self, regret: Regret) -> str:
        """The name of the support to use."""
        if self.costs.known and not len(self.costs.random):
            return "gasp"
        asked = self.settings.support
        return routes.choose_support(self.frame, regret) if asked == "auto" else asked

    def support(self, kind: str) -> Support:
        """The points to search."""
        if kind not in self._supports:
            self._supports[kind] = self._new_support(kind)
        return self._supports[kind]

    def _new_support(self, kind: str) -> Support:
        frame, costs, streams = self.frame, self.costs, self.settings.streams
        if kind != "gasp":
            source = sample_source(costs, kind, self.samples, streams, streams.SEARCH)
        elif costs.scenarios is not None:
            source = table_source(costs.scenarios)
        else:
            assert costs.lattice is not None
            if routes.folds(frame):
                return Grid(frame, costs.lattice)
            source = lattice_source(costs.lattice)
        return Rows(frame, source, Hindsight(frame, source.size, self.settings.executor))

    def estimator(self, kind: str) -> Estimator:
        if kind not in self._estimators:
            settings = self.settings
            self._estimators[kind] = Estimator.beside(
                self.frame, kind, self.samples, settings.streams, settings.executor
            )
        return self._estimators[kind]

    def release(self) -> None:
        for support in (
            *self._supports.values(),
            *(estimator.support for estimator in self._estimators.values()),
        ):
            support.release()

    def later(self, compute: Callable[[], Value]) -> Lazy[Value]:
        """Work that is done on demand, with this model's threads and no time limit."""

        def run() -> Value:
            with self.settings.control():
                return compute()

        return Lazy(run)

    def fields(self, plan: Floats) -> dict[str, Any]:
        """The fields of an `Evaluation` that need no support."""
        objective = float(self.costs.means() @ plan) + self.problem.offset
        return {
            "x": frozen(self.problem.shown_plan(plan)),
            "mean_objective": objective,
            "names": self.problem.names,
        }

    def summed(self, plan: Floats, regret: Regret, score: float, quiet: bool = False) -> Evaluation:
        """From a plan's score over the whole distribution."""
        risk = regret.risk(score)
        if not quiet and (doubt := self._doubt_of_range(regret, score, risk)):
            warn(doubt)
        summary = self.later(lambda: self.support("gasp").summary(self.frame.move(plan)))
        return Evaluation(risk=risk, exact=True, interval=(risk, risk), _summary=summary, **self.fields(plan))

    def _doubt_of_range(self, regret: Regret, score: float, risk: float) -> str | None:
        if risk == math.inf:
            return f"a risk under {regret} overflows the range of a float, and is given as inf"
        if risk == 0.0 < score:
            return f"a risk under {regret} underflows the range of a float, and is given as 0"
        # Such points matter only if the regret of a gap as wide as the costs' range is vast.
        steepest = regret.risk(2.0 * float(self.costs.spread.sum()))
        if steepest > 1e280 and (lattice := self.costs.lattice) is not None and lattice.underflows:
            return f"points too improbable for a float may decide the risk under {regret}, so it may be wrong"
        return None

    def estimated(
        self, plan: Floats, regret: Regret, estimator: Estimator | None, quiet: bool = False
    ) -> Evaluation:
        """Without an estimator nothing is known of the risk."""
        risk, interval, summary = math.inf, (0.0, math.inf), Lazy(lambda: (math.nan, math.nan))
        if estimator is not None:
            with current().phase("estimate"):
                risk, interval = estimator.estimate(plan, regret, quiet)
            summary = self.later(lambda: estimator.support.summary(self.frame.move(plan)))
        return Evaluation(risk=risk, exact=False, interval=interval, _summary=summary, **self.fields(plan))

    def outcomes(self, plan: Floats, regret: Regret, estimator: Estimator | None) -> Outcomes:
        """From the estimator's points if there is one, else from the whole distribution or a sample of it."""
        support = self.support("gasp") if estimator is None else estimator.support
        whole = estimator is None and (self.costs.scenarios is not None or support.size <= MOST_POINTS)
        if estimator is None and not whole:
            streams = self.settings.streams
            source = sample_source(
                self.costs, "mc", min(MOST_POINTS, 4 * self.samples), streams, streams.PICTURE
            )
            support = Rows(self.frame, source, Hindsight(self.frame, source.size, None))
        return outcomes(support, plan, regret.is_relative, whole)
