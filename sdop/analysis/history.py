"""A table of costs, its folds, and the plan that is fitted to it."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from sdop._checks import Floats, Indices
from sdop.control import current
from sdop.costs import Costs
from sdop.costs.base import Table
from sdop.costs.loaded import Loaded
from sdop.costs.rows import as_held
from sdop.driver import GAP, run_search
from sdop.labels.dates import oldest_first
from sdop.regret import Regret
from sdop.risk.summed import SummedRisk
from sdop.routes.base import Search
from sdop.search.incumbent import Incumbent
from sdop.support.workspace import Workspace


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
    if not costs.is_history or costs.scenarios is None:
        noun, given = ("factors", costs.factors) if isinstance(costs, Loaded) else ("costs", costs)
        raise ValueError(
            f"{what} holds out rows, so it needs {noun} given as sdop.Scenarios, not as "
            f"{type(given).__name__}. There are no rows for a plan to fit too closely: use solve"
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
    if table.labels is None:
        return np.arange(len(table.weights))
    return np.array(oldest_first([table.labels[place] for place in table.places]), np.intp)


def observations(values: Floats, order: Indices) -> Indices:
    """Where in `order` each begins. A row that is carried forward, and occurs nowhere else, is just one."""
    values = as_held(values)
    new, column = np.ones(len(order), bool), values[order, :1]
    alike = np.flatnonzero((column[1:] == column[:-1]).all(axis=1))
    new[alike + 1] = (values[order[alike]] != values[order[alike + 1]]).any(axis=1)
    if new.all() or not values.shape[1]:
        return np.arange(len(order))
    _, kinds, counts = np.unique(values[order[new]], axis=0, return_inverse=True, return_counts=True)
    recurs = counts[kinds.ravel()] > 1
    return np.flatnonzero(new | recurs[np.cumsum(new) - 1])


class History:
    """The rows of a workspace whose costs are `Scenarios`, even if the model was told to sample them."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.frame, self.table = workspace, workspace.frame, workspace.table.table
        self.weights = self.table.weights

    def risk(self, regret: Regret) -> SummedRisk:
        return SummedRisk(self.workspace.table, regret, self.workspace)

    def gaps(self, plan: Floats, regret: Regret) -> Floats:
        """In each row, as the regret sees them. The rows must be solved, and then this is quick."""
        with current().overtime():
            return self.workspace.table.gaps(plan, regret.is_relative)

    def fit(self, regret: Regret) -> Fit:
        """The plan of least risk on these rows, or the best one found in the time that is left."""
        risk, streams = self.risk(regret), self.workspace.settings.streams
        found = run_search(Search(self.frame.problem, risk, Incumbent(risk, GAP), streams))
        return Fit(found.plan, found.status, regret)
