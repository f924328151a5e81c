"""The entry points: `Model` and `solve`."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sdop import routes
from sdop._checks import Floats, as_choice, as_count, as_number
from sdop.analysis.alternatives import Alternatives, alternatives
from sdop.analysis.explanation import Explanation, explain
from sdop.analysis.frontier import Frontier, frontier
from sdop.analysis.recommendation import Recommendation, recommend
from sdop.analysis.validation import Validation, validate
from sdop.control import ProgressCallback, Until
from sdop.costs import Costs
from sdop.costs.given import as_costs
from sdop.costs.sampler import MoreRandomElements
from sdop.driver import GAP
from sdop.labels import Key
from sdop.problems import Problem
from sdop.problems.base import feasible_set
from sdop.regret import Regret, Squared
from sdop.regret.base import as_regret
from sdop.result import Evaluation, Outcomes, Result
from sdop.routes.base import HINDSIGHTS, SEARCHES, SUPPORTS
from sdop.routes.refusals import check_enumerable, check_support
from sdop.run import Run
from sdop.support.remote import as_executor
from sdop.support.sample import Streams
from sdop.support.workspace import Settings, Workspace

if TYPE_CHECKING:
    from concurrent.futures import Executor

Answer = TypeVar("Answer")
_SQUARED = Squared()
_MOST_THREADS = 256


class Model:
    """A problem with random costs. It keeps the hindsight values, so later calls are cheap.

    Parameters
    ----------
    problem : Problem
        Which plans are feasible.
    costs : costs
        The distribution of the costs, or of the profits where the problem maximises.
    support : {"auto", "gasp", "mc", "qmc"}, default "auto"
        The points over which risks are summed: all of them, a random sample, or scrambled Sobol points.
        "auto" takes all where that is affordable, and otherwise the better sample.
    samples : int, optional
        The size of the sample that is searched, if one is. About five times as many other points then
        estimate the risk.
    rng : int or numpy.random.Generator, optional
        With one, results repeat whatever the threads or workers.
    threads : int, optional
        How many to use; by default one for each processor.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Solves chunks of rows in hindsight.
    progress : callable or bool, optional
        A function of (phase, done, total or None); True or False for a line on standard error or none. By
        default the line shows in a terminal after two seconds.
    hindsight : {"auto", "exact", "bounded"}, default "auto"
        "bounded" lets `solve` leave rows unsolved once a proved range for the risk is within `gap` of the
        least. "auto" solves all rows, but gives such a range if a time limit ends that. "exact" never does.

    Examples
    --------
    >>> import sdop
    >>> profits = sdop.Independent([10, sdop.Discrete([5, 45], [0.9, 0.1])])
    >>> model = Model(sdop.Knapsack([1, 1], 1), profits)
    >>> model.solve().selected, round(model.evaluate([1, 0]).risk, 6)
    ((1,), 122.5)
    """

    #: The key of elements that have no labels. It adopts those of the costs, for a `Sampler` once it draws.
    _unlabelled: Key | None = None
    #: What a pickle kept of the workspace, until the next call.
    _saved: tuple[Floats, ...] | None = None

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
        hindsight: str = "auto",
    ) -> None:
        self._plans = feasible_set(problem)
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise TypeError(f"progress must be True, False, None or a function, not {progress!r}")
        key = self._plans.cost_key
        self._problem, self._costs = problem, as_costs(costs, key)
        self._matched = self._costs.matched(key)
        self._unlabelled = None if key.has_labels else key
        self._settings = Settings(
            as_choice(support, "support", SUPPORTS),
            None if samples is None else as_count(samples, "samples", 1),
            Streams(rng),
            min(_processors() if threads is None else as_count(threads, "threads", 1), _MOST_THREADS),
            as_executor(executor),
            progress,
            as_choice(hindsight, "hindsight", HINDSIGHTS),
        )
        check_support(self._matched, support, self._settings.samples)
        self._workspace: Workspace | None = None
        self._interrupted: Result | None = None

    @property
    def problem(self) -> Problem:
        """The problem, as it was given."""
        return self._problem

    @property
    def costs(self) -> Costs:
        """The costs, as they were given."""
        return self._costs

    @property
    def interrupted(self) -> Result | None:
        """The best plan so far, if Ctrl-C stopped the last `solve` after it had one."""
        return self._interrupted

    def __getstate__(self) -> dict[str, Any]:
        saved = self._saved if self._workspace is None else self._workspace.saved()
        return {**vars(self), "_workspace": None, "_saved": saved}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _workspace=None)
        if "_plans" not in state:  # version 1
            self._plans, self._settings = feasible_set(self._problem), Settings(**vars(self._settings))

    def __repr__(self) -> str:
        return f"Model({self._problem!r}, {self._costs!r})"

    def solve(
        self,
        regret: Regret = _SQUARED,
        *,
        search: str = "auto",
        time_limit: float | None = None,
        gap: float = GAP,
    ) -> Result:
        """Find the plan of least risk: the least E regret(gap to the best plan in hindsight).

        Parameters
        ----------
        regret : regret, default Squared()
            How a gap is judged.
        search : {"auto", "ce", "ts", "bb"}, default "auto"
            "ce" enumerates the candidates, "ts" is the paper's tabu search, and "bb" is a bounding search for
            any number of random elements. "auto" uses a theorem if one applies, and else the best proof.
        time_limit : float, optional
            Seconds for the whole call. The best plan so far is then returned, with the status "time_limit".
        gap : float, default 1e-6
            The share by which an "optimal" risk may exceed the least.

        Returns
        -------
        Result
            The plan, its risk, what is proved, and the plan that is best at mean costs.

        Raises
        ------
        InfeasibleError
            If the problem has no plan.
        TooLargeError
            If the search that was asked for is out of reach.
        TimeoutError
            If time runs out before any plan is found.

        Examples
        --------
        >>> import sdop
        >>> model = Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [1, 3], [1, 3], [8, 3]]))
        >>> model.solve(sdop.Linear()).selected, model.solve(sdop.WorstCase()).selected
        ((0,), (1,))
        """
        regret, search = as_regret(regret), as_choice(search, "search", SEARCHES)
        if not 0.0 <= (gap := as_number(gap, "gap")) < 1.0:
            raise ValueError(f"gap must be at least 0 and below 1, not {gap:g}")
        time_limit = _as_time_limit(time_limit)
        self._interrupted = None

        def work(workspace: Workspace) -> Result:
            if search == "ce":
                check_enumerable(self._plans, workspace.costs, 'search="ce"')
            run = Run(workspace, regret, search, gap)
            try:
                return run.solve()
            except KeyboardInterrupt as stop:
                self._interrupted = run.interrupted(stop)
                raise

        return self._call(work, time_limit)

    def evaluate(self, x: Any, regret: Regret = _SQUARED) -> Evaluation:
        """Find the risk of any feasible plan.

        Parameters
        ----------
        x : array_like, set, list of names, dict or Evaluation
            The plan: a vector with an entry for each element, the elements that it takes, or a result.
        regret : regret, default Squared()
            How a gap is judged.

        Returns
        -------
        Evaluation
            The plan with its risk, which is exact or an estimate as it would be from `solve`.

        Raises
        ------
        InfeasibleError
            If it is not one of the problem's plans.

        Examples
        --------
        >>> import sdop
        >>> model = Model(sdop.Selection(2, 1, names=["a", "b"]), sdop.Scenarios([[1, 3], [5, 1]]))
        >>> model.evaluate(["a"], sdop.WorstCase())
        <Evaluation: selected ['a'], risk 4 (exact)>
        """
        regret = as_regret(regret)

        def work(workspace: Workspace) -> Evaluation:
            plan = self._plan(x)
            return routes.choose_risk(workspace, regret)[1].evaluation(plan)

        return self._call(work)

    def check(self, x: Any) -> NDArray[Any]:
        """Check that a plan is feasible, without finding its risk.

        Parameters
        ----------
        x : array_like, set, list of names, dict or Evaluation
            The plan, as for `evaluate`.

        Returns
        -------
        ndarray
            The plan as a vector.

        Raises
        ------
        InfeasibleError
            If it is not one of the problem's plans; the message says why.

        Examples
        --------
        >>> import sdop
        >>> Model(sdop.Selection(2, 1, names=["a", "b"]), [1, 2]).check(["b"]).tolist()
        [0, 1]
        """
        return self._plans.shown_plan(self._plan(x))

    def mean_plan(self) -> NDArray[Any]:
        """Find the plan that is best at mean costs.

        Returns
        -------
        ndarray
            The plan as a vector.

        Examples
        --------
        >>> import sdop
        >>> Model(sdop.Selection(2, 1), [4, sdop.Discrete([1, 9])]).mean_plan().tolist()
        [1, 0]
        """
        return self._plans.shown_plan(self._call(lambda workspace: workspace.frame.mean_plan))

    def outcomes(self, x: Any, regret: Regret = _SQUARED) -> Outcomes | None:
        """List the gaps of a plan and of the mean plan, point by point.

        Parameters
        ----------
        x : array_like, set, list of names, dict or Evaluation
            The plan, as for `evaluate`.
        regret : regret, default Squared()
            Decides the points, as it does for `evaluate`, and whether gaps are relative.

        Returns
        -------
        Outcomes or None
            None if the costs have no probabilities. Of a large grid, it holds a sample.

        Examples
        --------
        >>> import sdop
        >>> model = Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [5, 1]]))
        >>> model.outcomes([1, 0]).gaps.tolist()
        [0.0, 4.0]
        """
        regret, plan = as_regret(regret), self._plan(x)
        return self._call(lambda workspace: routes.choose_risk(workspace, regret)[1].outcomes(plan))

    def candidates(self, regret: Regret = _SQUARED) -> Sequence[Evaluation]:
        """List Theorem 3's candidates: for each set of random elements, its cheapest plan.

        Parameters
        ----------
        regret : regret, default Squared()
            How a gap is judged.

        Returns
        -------
        sequence of Evaluation
            Least risk first. Each is made when it is asked for.

        Raises
        ------
        TooLargeError
            If there are more than 24 random elements.

        Examples
        --------
        >>> import sdop
        >>> model = Model(sdop.Selection(3, 1), [4, 5, sdop.Discrete([1, 9])])
        >>> [(plan.selected, round(plan.risk, 6)) for plan in model.candidates()]
        [((0,), 4.5), ((2,), 12.5)]
        """
        regret = as_regret(regret)

        def work(workspace: Workspace) -> Sequence[Evaluation]:
            check_enumerable(self._plans, workspace.costs, "candidates()")
            return routes.choose_risk(workspace, regret, by_points=True)[1].candidates()

        return self._call(work)

    def validate(
        self,
        regret: Regret = _SQUARED,
        folds: int = 5,
        ordered: bool = False,
        *,
        time_limit: float | None = None,
    ) -> Validation:
        """Estimate what the plan from `solve` gains over the mean plan on rows that it has not seen.

        Runs of neighbouring rows are held out in turn. Both plans are fitted to the other rows, and judged
        on those. No row is solved in hindsight twice, so this takes about `folds` searches.

        Parameters
        ----------
        regret : regret, default Squared()
            How a gap is judged.
        folds : int, default 5
            How many times rows are held out.
        ordered : bool, default False
            Whether the rows run from oldest to newest, and a fold may be fitted only to earlier ones.
        time_limit : float, optional
            Seconds for the whole call, shared among the folds.

        Returns
        -------
        Validation
            Both risks, the gain with its 95% interval, and a verdict.

        Raises
        ------
        ValueError
            If the costs are not `Scenarios`, or have too few rows for so many folds.

        Examples
        --------
        >>> import sdop
        >>> days = [[1, 3], [1, 3], [1, 3], [8, 3]] * 50
        >>> round(Model(sdop.Selection(2, 1), sdop.Scenarios(days)).validate().gain, 6)
        0.52
        """
        regret, cut = as_regret(regret), _as_folds(folds, ordered)
        return self._call(lambda workspace: validate(workspace, regret, *cut), _as_time_limit(time_limit))

    def recommend(
        self,
        regret: Regret = _SQUARED,
        folds: int = 5,
        ordered: bool = False,
        *,
        time_limit: float | None = None,
    ) -> Recommendation:
        """Find a plan that is expected to do best on new rows, and validate that way of choosing.

        Where a few rows would decide the plan of `solve`, this fits under a softer regret instead, unless
        the rows clearly favour the regret's own plan. It takes up to 2 * (folds + 1) searches.

        Parameters
        ----------
        regret : regret, default Squared()
            How a gap on new rows is judged.
        folds, ordered
            As for `validate`. They do not change the plan.
        time_limit : float, optional
            Seconds for the whole call. The plan is found first, and its validation gets the rest.

        Returns
        -------
        Recommendation
            The plan, its risk on these rows, the regret that it was fitted under, and its validation.

        Raises
        ------
        ValueError
            If the costs are not `Scenarios`, or have too few rows for so many folds.
        TimeoutError
            If time runs out before any plan is found.

        Examples
        --------
        >>> import sdop
        >>> days = [[1, 3], [1, 3], [1, 3], [8, 3]] * 25
        >>> plan = Model(sdop.Selection(2, 1), sdop.Scenarios(days)).recommend(sdop.WorstCase())
        >>> plan.selected, plan.fitted_under, plan.validation.verdict
        ((1,), CVaR(level=0.8), 'better')
        """
        regret, cut = as_regret(regret), _as_folds(folds, ordered)
        return self._call(lambda workspace: recommend(workspace, regret, *cut), _as_time_limit(time_limit))

    def explain(self, x: Any, regret: Regret = _SQUARED, *, time_limit: float | None = None) -> Explanation:
        """Find what matters: how often hindsight takes each element, and its share of a plan's gap.

        This needs the best plans in hindsight, so the first call solves each row again. Of a distribution
        with many points it solves a sample, of size `samples` if the model has one.

        Parameters
        ----------
        x : array_like, set, list of names, dict or Evaluation
            The plan, as for `evaluate`.
        regret : regret, default Squared()
            Decides whether gaps are relative, and the worst cases: the tail of a `CVaR`, else the worst 5%.
        time_limit : float, optional
            Seconds for the whole call. The points solved by then give an estimate.

        Returns
        -------
        Explanation
            For each element, the probability and its shares, overall and in the worst cases.

        Raises
        ------
        ValueError
            If the costs have no probabilities.
        InfeasibleError
            If it is not one of the problem's plans.
        TimeoutError
            If time runs out before any point is solved.

        Examples
        --------
        >>> import sdop
        >>> model = Model(sdop.Selection(2, 1), [4, sdop.Discrete([1, 9], [0.25, 0.75])])
        >>> matters = model.explain(model.solve())
        >>> matters.taken.tolist(), matters.share.tolist()
        ([0.75, 0.25], [0.0, 1.0])
        """
        regret, time_limit = as_regret(regret), _as_time_limit(time_limit)
        return self._call(lambda space: explain(space, self._plan(x), regret), time_limit)

    def alternatives(
        self, regret: Regret = _SQUARED, count: int = 5, *, time_limit: float | None = None
    ) -> Alternatives:
        """Find the distinct plans of least risk.

        Parameters
        ----------
        regret : regret, default Squared()
            How a gap is judged.
        count : int, default 5
            How many. Plans with continuous amounts are distinct only if an integer element differs.
        time_limit : float, optional
            Seconds for the whole call. The best plans so far are then returned.

        Returns
        -------
        Alternatives
            A sequence of `Evaluation`, best first; shorter than `count` if there are no more plans.

        Examples
        --------
        >>> import sdop
        >>> model = Model(sdop.Selection(3, 1), [4, 5, sdop.Discrete([1, 9])])
        >>> [plan.selected for plan in model.alternatives(count=2)]
        [(0,), (1,)]
        """
        regret, count = as_regret(regret), as_count(count, "count", 1)
        return self._call(
            lambda workspace: alternatives(workspace, regret, count), _as_time_limit(time_limit)
        )

    def frontier(
        self, regret: Regret = _SQUARED, points: int = 10, *, time_limit: float | None = None
    ) -> Frontier:
        """Find plans that have the least risk among all whose expected objective is at least as good.

        That limit restricts the choice only, never the best plan in hindsight.

        Parameters
        ----------
        regret : regret, default Squared()
            How a gap is judged.
        points : int, default 10
            The most plans to give, at least 2. They are spread over the expected objective.
        time_limit : float, optional
            Seconds for the whole call. The best plans so far are then returned.

        Returns
        -------
        Frontier
            A sequence of `Evaluation`, from the mean plan to the plan of least risk.

        Examples
        --------
        >>> import sdop
        >>> model = Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [1, 3], [1, 3], [8, 3]]))
        >>> [(plan.mean_objective, plan.risk) for plan in model.frontier(sdop.WorstCase())]
        [(2.75, 5.0), (3.0, 2.0)]
        """
        regret, points = as_regret(regret), as_count(points, "points", 2)
        return self._call(lambda workspace: frontier(workspace, regret, points), _as_time_limit(time_limit))

    def _plan(self, x: Any) -> Floats:
        return self._plans.checked_plan(x, self._unlabelled.adopted if self._unlabelled else None)

    def _call(self, work: Callable[[Workspace], Answer], time_limit: float | None = None) -> Answer:
        settings = self._settings
        with settings.control(time_limit) as control:
            if self._workspace is None:
                costs = self._matched
                if not costs.known:
                    costs = costs.studied(self._problem.n, settings.streams.generator(Streams.PILOT))
                fresh = Workspace(self._plans, costs, settings, routes.choose_solver)
                if self._saved is not None:
                    with control.overtime():
                        fresh = fresh.restored(*self._saved)
                self._workspace = fresh
            while True:
                try:
                    return work(self._workspace)
                except MoreRandomElements as discovery:
                    self._workspace = Workspace(self._plans, discovery.costs, settings, routes.choose_solver)
                    control.allow(Until.LIMIT)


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
    hindsight: str = "auto",
    search: str = "auto",
    time_limit: float | None = None,
    gap: float = GAP,
) -> Result:
    """Find the plan of least risk: the least E regret(gap to the best plan in hindsight).

    Parameters
    ----------
    problem : Problem
        Which plans are feasible.
    costs : costs
        The distribution of the costs, or of the profits where the problem maximises.
    regret : regret, default Squared()
        How a gap is judged.
    support, samples, rng, threads, executor, progress, hindsight
        As for `Model`.
    search, time_limit, gap
        As for `Model.solve`.

    Returns
    -------
    Result
        The plan, its risk, what is proved, and the plan that is best at mean costs.

    Raises
    ------
    InfeasibleError, TooLargeError, TimeoutError
        As `Model.solve` does.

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
        hindsight=hindsight,
    )
    result = model.solve(regret, search=search, time_limit=time_limit, gap=gap)
    if model._workspace is not None:
        model._workspace.release()  # the result refers to it, for what is computed on demand
    return result


def _as_time_limit(time_limit: Any) -> float | None:
    if time_limit is not None and not (time_limit := as_number(time_limit, "time_limit")) >= 0.0:
        raise ValueError(f"time_limit must be a number of seconds, not {time_limit:g}")
    return time_limit


def _as_folds(folds: Any, ordered: Any) -> tuple[int, bool]:
    if not isinstance(ordered, bool | np.bool_):
        raise TypeError(f"ordered must be True or False, not {ordered!r}")
    return as_count(folds, "folds", 1 if ordered else 2), bool(ordered)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
