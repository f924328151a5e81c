"""The entry points: `Model` and `solve`."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from numpy.typing import ArrayLike

from sdop import routes
from sdop._checks import as_choice, as_count, as_number
from sdop.control import ProgressCallback
from sdop.costs import Costs
from sdop.costs.given import as_costs
from sdop.costs.sampler import MoreRandomElements
from sdop.problems import Problem
from sdop.regret import Regret, Squared
from sdop.regret.base import as_regret
from sdop.result import Candidates, Evaluation, Result
from sdop.run import Run
from sdop.search.enumeration import ClassScores
from sdop.support.remote import as_executor
from sdop.support.sample import Streams
from sdop.workspace import Settings, Workspace

if TYPE_CHECKING:
    from concurrent.futures import Executor

Answer = TypeVar("Answer")
_SQUARED = Squared()
_MOST_THREADS = 256


class Model:
    """A problem with random costs. It keeps the hindsight values, so later calls are cheap.

    Parameters
    ----------
    problem : which plans are feasible.
    costs : the distribution of the costs, or of the profits where the problem maximises.
    support : the points over which risks are summed. "gasp": all of them. "mc": a random sample. "qmc":
        scrambled Sobol points. "auto": all of them where that is affordable, and otherwise the better sample.
    samples : the size of the sample that is searched, if one is. About five times as many other points
        then estimate the risk.
    rng : a seed or a NumPy Generator. With one, results repeat whatever the threads or workers.
    threads : how many to use; by default one for each processor.
    executor : a `concurrent.futures.Executor` that solves chunks of rows in hindsight.
    progress : a function of (phase, done, total or None); True or False for a line on standard error or
        none. By default the line shows in a terminal after two seconds.

    Examples
    --------
    >>> import sdop
    >>> profits = sdop.Independent([10, sdop.Discrete([5, 45], [0.9, 0.1])])
    >>> model = Model(sdop.Knapsack([1, 1], 1), profits)
    >>> model.solve().selected, round(model.evaluate([1, 0]).risk, 6)
    ((1,), 122.5)
    """

    def __init__(
        self,
        problem: Problem,
        costs: Costs,
        *,
        support: str = "auto",
        samples: int | None = None,
        rng: Any = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: ProgressCallback | bool | None = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a problem such as sdop.Knapsack, not {type(problem).__name__}")
        if not hasattr(problem, "_n"):
            raise TypeError(f"{type(problem).__name__}.__init__ must call super().__init__(n, sense)")
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise TypeError(f"progress must be True, False, None or a function, not {progress!r}")
        key = problem.element_key
        self._problem, self._costs = problem, as_costs(costs, key)
        self._matched = self._costs.matched(key)
        self._settings = Settings(
            as_choice(support, "support", routes.SUPPORTS),
            None if samples is None else as_count(samples, "samples", 1),
            Streams(rng),
            min(_processors() if threads is None else as_count(threads, "threads", 1), _MOST_THREADS),
            as_executor(executor),
            progress,
        )
        routes.check_support(self._matched, support, self._settings.samples)
        self._workspace: Workspace | None = None
        #: The best plan so far, after Ctrl-C stopped `solve`.
        self._interrupted: Result | None = None

    @property
    def problem(self) -> Problem:
        return self._problem

    @property
    def costs(self) -> Costs:
        return self._costs

    def __repr__(self) -> str:
        return f"Model({self._problem!r}, {self._costs!r})"

    def solve(
        self,
        regret: Regret = _SQUARED,
        *,
        search: str = "auto",
        time_limit: float | None = None,
        gap: float = 1e-6,
    ) -> Result:
        """Find the plan of least risk: the least E regret(gap to the best plan in hindsight).

        Parameters
        ----------
        regret : how a gap is judged.
        search : "ce" enumerates the candidates, "ts" is the paper's tabu search, "bb" is a bounding search
            for any number of random elements. "auto" uses a theorem if one applies, and else the best proof.
        time_limit : seconds for the whole call. The best plan so far is returned, with the status
            "time_limit"; `TimeoutError` is raised if there is none.
        gap : the share by which an "optimal" risk may exceed the least.
        """
        regret, search = as_regret(regret), as_choice(search, "search", routes.SEARCHES)
        if not 0.0 <= (gap := as_number(gap, "gap")) < 1.0:
            raise ValueError(f"gap must be at least 0 and below 1, not {gap:g}")
        if time_limit is not None and not (time_limit := as_number(time_limit, "time_limit")) >= 0.0:
            raise ValueError(f"time_limit must be a number of seconds, not {time_limit:g}")
        self._interrupted = None

        def work(workspace: Workspace) -> Result:
            if search == "ce":
                routes.check_enumerable(self._problem, workspace.costs, 'search="ce"')
            run = Run(workspace, regret, search, gap)
            try:
                return run.solve()
            except KeyboardInterrupt:
                self._interrupted = run.interrupted()
                raise

        return self._call(work, time_limit)

    def evaluate(self, x: ArrayLike, regret: Regret = _SQUARED) -> Evaluation:
        """The risk of any feasible plan, given as a vector with an entry for each element."""
        regret = as_regret(regret)

        def work(workspace: Workspace) -> Evaluation:
            plan = self._problem.checked_plan(x)
            if (kind := workspace.kind(regret)) != "gasp":
                return workspace.estimated(plan, regret, workspace.estimator(kind))
            return workspace.summed(
                plan, regret, workspace.support(kind).score(workspace.frame.move(plan), regret)
            )

        return self._call(work)

    def candidates(self, regret: Regret = _SQUARED) -> Sequence[Evaluation]:
        """Theorem 3's candidates, least risk first: for each set of random elements, its cheapest plan."""
        regret = as_regret(regret)

        def work(workspace: Workspace) -> Sequence[Evaluation]:
            routes.check_enumerable(self._problem, workspace.costs, "candidates()")
            kind, frame = workspace.kind(regret), workspace.frame
            estimator = None if kind == "gasp" else workspace.estimator(kind)
            support = workspace.support(kind) if estimator is None else estimator.support
            indices, scores = ClassScores(support, regret).ranking()

            def make(place: int, quiet: bool = True) -> Evaluation:
                plan, score = frame.candidate(int(indices[place])), float(scores[place])
                if estimator is None:
                    return workspace.summed(plan, regret, score, quiet)
                # The two sums differ by rounding, and the order must agree with the risks.
                own, risk = workspace.estimated(plan, regret, estimator, quiet), regret.risk(score)
                return replace(
                    own, risk=risk, interval=(min(own.interval[0], risk), max(own.interval[1], risk))
                )

            make(-1 if estimator is None else 0, quiet=False)  # any warning is given here, and once
            return Candidates(len(indices), make)

        return self._call(work)

    def _call(self, work: Callable[[Workspace], Answer], time_limit: float | None = None) -> Answer:
        settings = self._settings
        with settings.control(time_limit) as control:
            if self._workspace is None:
                costs = self._matched
                if not costs.known:
                    costs = costs.studied(self._problem.n, settings.streams.generator(Streams.PILOT))
                self._workspace = Workspace(self._problem, costs, settings)
            while True:
                try:
                    return work(self._workspace)
                except MoreRandomElements as discovery:
                    self._workspace = Workspace(self._problem, discovery.costs, settings)
                    control.allow(1.0)


def solve(
    problem: Problem,
    costs: Costs,
    regret: Regret = _SQUARED,
    *,
    support: str = "auto",
    samples: int | None = None,
    rng: Any = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: ProgressCallback | bool | None = None,
    search: str = "auto",
    time_limit: float | None = None,
    gap: float = 1e-6,
) -> Result:
    """Find the plan of least risk. The keywords are those of `Model` and `Model.solve`.

    Examples
    --------
    >>> import sdop
    >>> profits = sdop.Independent([10, sdop.Discrete([5, 45], [0.9, 0.1])])
    >>> sdop.solve(sdop.Knapsack([1, 1], 1), profits, sdop.Squared())
    Result: optimal by Theorem 1 (gasp-theorem, Squared())
      selected   [1]
      risk       22.5 (exact)
      mean plan  [0], risk 122.5 (exact)
    """
    model = Model(
        problem,
        costs,
        support=support,
        samples=samples,
        rng=rng,
        threads=threads,
        executor=executor,
        progress=progress,
    )
    result = model.solve(regret, search=search, time_limit=time_limit, gap=gap)
    if model._workspace is not None:
        model._workspace.release()  # the result refers to it, for what is computed on demand
    return result


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
