"""A table of costs with its hindsight values, whose parts are fitted without solving a row again."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdop import routes
from sdop._checks import Floats, Indices
from sdop.control import OutOfTime, current
from sdop.costs import Costs, Scenarios
from sdop.costs.base import Table
from sdop.errors import warn
from sdop.labels.dates import is_date, past_first
from sdop.regret import Regret
from sdop.risk.summed import SummedRisk
from sdop.run import GAP
from sdop.search.incumbent import Incumbent
from sdop.support.frame import Frame
from sdop.support.hindsight import Hindsight
from sdop.support.workspace import Workspace

#: The ways in which a search ends, the surest first.
STATUSES = ("optimal", "heuristic", "time_limit")


class Fold(NamedTuple):
    """Of the rows that have any probability, in `order`, those before `end` are fitted to, but for `run`."""

    order: Indices
    run: slice
    end: int

    @property
    def judged(self) -> Indices:
        return self.order[self.run]

    @property
    def fitted(self) -> Indices:
        return np.delete(self.order[: self.end], self.run)


class Fit(NamedTuple):
    plan: Floats
    status: str
    regret: Regret


def split(costs: Costs, folds: int, ordered: bool, what: str) -> list[Fold]:
    """Runs of neighbours, as rows dealt out at random would leave each one's like among those fitted."""
    if costs.scenarios is None:
        raise ValueError(
            f"{what} holds out rows, so it needs costs given as sdop.Scenarios, not as "
            f"{type(costs).__name__}. There are no rows for a plan to fit too closely: use solve"
        )
    count, runs = len(costs.scenarios.weights), folds + ordered
    if count < runs:
        kind = "ordered folds" if ordered else "folds"
        raise ValueError(f"{folds} {kind} need {runs} rows with some probability, but the table has {count}")
    order = _past_first(costs.scenarios) if ordered else np.arange(count)
    starts = observations(costs.scenarios.values, order)
    starts = np.append(starts if len(starts) >= runs else np.arange(count), count).tolist()
    borders = itertools.pairwise(starts[(len(starts) - 1) * run // runs] for run in range(ordered, runs + 1))
    return [Fold(order, slice(start, stop), start if ordered else count) for start, stop in borders]


def _past_first(table: Table) -> Indices:
    """By their labels, if these are all times; else as they stand."""
    labels = [] if table.labels is None else [table.labels[place] for place in table.places]
    if labels and (order := past_first(labels)) is not None:
        return np.array(order, np.intp)
    if dated := next((label for label in labels[:3] if is_date(label) and not label.isdecimal()), None):
        warn(
            f"the labels of the rows, such as {dated!r}, do not show their order in time, so the rows are "
            "taken as they stand; write all dates as 2024-03-01",
            UserWarning,
        )
    return np.arange(len(table.weights))


def observations(values: Floats, order: Indices) -> Indices:
    """Where in `order` each begins. A row that is carried forward, and occurs nowhere else, is just one."""
    new, column = np.ones(len(order), bool), values[order, :1]
    alike = np.flatnonzero((column[1:] == column[:-1]).all(axis=1))
    new[alike + 1] = (values[order[alike]] != values[order[alike + 1]]).any(axis=1)
    if new.all() or not values.shape[1]:
        return np.arange(len(order))
    _, kinds, counts = np.unique(values[order[new]], axis=0, return_inverse=True, return_counts=True)
    recurs = counts[kinds.ravel()] > 1
    return np.flatnonzero(new | recurs[np.cumsum(new) - 1])


def time_share(share: float) -> contextlib.AbstractContextManager[None]:
    """Let a `with` block use this share of the time that is left."""
    return current().within(share * current().left())


@contextlib.contextmanager
def unhurried() -> Iterator[None]:
    """For quick sums over rows that are solved, which must not be lost to a time limit."""
    control = current()
    deadline, control.deadline = control.deadline, math.inf
    try:
        yield
    finally:
        control.deadline = deadline


class History:
    """The rows of a workspace whose costs are `Scenarios`. Making one finds the mean plan."""

    def __init__(self, workspace: Workspace) -> None:
        assert isinstance(workspace.costs, Scenarios)
        self.workspace, self.costs, self.frame = workspace, workspace.costs, workspace.frame
        self.weights = self.costs.scenarios.weights

    def risk(self, regret: Regret) -> SummedRisk:
        """Over all rows, even if the model was told to sample them."""
        risk = next(routes.routes_for("risk", self.workspace, regret)).run(self.workspace, regret)
        assert isinstance(risk, SummedRisk)
        return risk

    def solve(self, regret: Regret) -> None:
        """Every row in hindsight. Stops as soon as that cannot end within the time limit."""
        with current().within(math.inf, all_or_nothing=True):
            self.risk(regret).prepare()

    def gaps(self, plan: Floats, regret: Regret, relative: bool) -> Floats:
        """In each row. The rows must be solved, or be a part of rows that are."""
        with unhurried():
            support = self.risk(regret).support
            return np.concatenate(list(support.sweep(self.frame.move(plan), relative, lambda _, gaps: gaps)))

    def part(self, rows: Indices, regret: Regret) -> History:
        """These rows as a model of their own, with their own mean plan."""
        weights, space = self.weights[rows], self.workspace
        costs = Scenarios(self.costs.table[self.costs.scenarios.places[rows]], weights / weights.sum())

        def known(frame: Frame, _: int) -> Hindsight:
            gaps = self.gaps(frame.mean_plan, regret, False)[rows]
            return _Known(frame, gaps, self.risk(regret).support.folds)

        return History(Workspace(space.problem, costs, space.settings, known))

    def fit(self, regret: Regret) -> Fit:
        """The plan of least risk on these rows, or the best one found in the time that is left."""
        space, risk = self.workspace, self.risk(regret)
        incumbent = Incumbent(risk, GAP)
        search = routes.Search(space.problem, risk, incumbent, space.settings.streams)
        try:
            with current().phase("search"):
                routes.choose_search(search).run(search)
        except OutOfTime:
            return Fit(incumbent.plan, "time_limit", regret)
        if search.proof is not None:
            return Fit(search.proof[1], "optimal", regret)
        return Fit(incumbent.plan, "optimal" if incumbent.proved else "heuristic", regret)


class _Known(Hindsight):
    def __init__(self, frame: Frame, gaps: Floats, folds: bool) -> None:
        super().__init__(frame)
        # `folds` makes a part's search take the route that the whole table's takes.
        self._gaps, self.folds = gaps, folds

    def gaps(self, values: Floats, done: list[Floats], before: int, total: int) -> Floats:
        return self._gaps[before : before + len(values)]
