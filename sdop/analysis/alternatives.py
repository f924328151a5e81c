"""The k plans of least risk."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdop._checks import Floats, Indices
from sdop.analysis.plan_lists import PlanList, Scored, Searches
from sdop.errors import InfeasibleError
from sdop.problems import Constrained
from sdop.regret import Regret
from sdop.risk.base import GapRows, Risk, Tangent
from sdop.support.workspace import Workspace


@dataclass(frozen=True, eq=False, repr=False)
class Alternatives(PlanList):
    """The distinct plans of least risk: a sequence of `Evaluation`, best first.

    Attributes
    ----------
    status : str
        "optimal" if it is proved that no other plan has less risk than the last (to within a millionth),
        "sample_optimal" if that is proved over a sample, else "heuristic" or "time_limit".
    regret : str
        The regret, as it prints.

    Examples
    --------
    >>> import sdop
    >>> model = sdop.Model(sdop.Selection(3, 1), [4, 5, sdop.Discrete([1, 9])])
    >>> model.alternatives(count=2)
    Alternatives: optimal (Squared())
      risk  mean objective  selected
       4.5               4  [0]
       8.5               5  [1]
    """


def alternatives(workspace: Workspace, regret: Regret, count: int) -> Alternatives:
    searches, problem = Searches(workspace, regret), workspace.problem
    if (risk := searches.risk) is None:
        found = []
    elif problem.all_binary or count == 1:
        found = searches.search(problem, risk, count=count).kept
    else:
        found = _by_partition(searches, risk, count)
    plans = sorted(searches.evaluations(found), key=lambda plan: plan.risk)
    return Alternatives(tuple(plans), searches.status, repr(regret))


class _Row(NamedTuple):
    """lower <= coefficients @ plan <= upper."""

    coefficients: Floats
    lower: float
    upper: float


def _by_partition(searches: Searches, risk: Risk, count: int) -> list[Scored]:
    """For plans with amounts. They are distinct if an integer element differs, as amounts can by a hair."""
    problem = searches.workspace.problem
    form = problem.linear_form()
    assert form is not None
    integer = np.flatnonzero(form.integer[: problem.n])
    binary = problem.binary_mask(integer)
    found: list[Scored] = []
    with searches.control.share(1.0 / count**0.5):
        parts: list[tuple[Scored, list[_Row]]] = [(best, []) for best in searches.search(problem, risk).kept]
    while parts and len(found) < count:
        best, rows = parts.pop(min(range(len(parts)), key=lambda place: parts[place][0][0]))
        found.append(best)
        for more in _without(best[1], integer[~binary], integer[binary]):
            if len(found) == count or not searches.has_time:
                break
            share = searches.control.share(1.0 / (count - len(found)))
            with searches.stoppable(), share, contextlib.suppress(InfeasibleError):
                matrix, lower, upper = map(np.array, zip(*rows, *more, strict=True))
                part = Constrained(problem, A=matrix, lower=lower, upper=upper)
                if (cheapest := part.minimise(risk.means, part.nothing_forced())) is not None:
                    kept = searches.search(part, _Recentred(risk, cheapest)).kept
                    parts += [(each, rows + more) for each in kept]
    return found


def _without(plan: Floats, general: Indices, binaries: Indices) -> Iterator[list[_Row]]:
    """Lawler's partition of the other plans, by the first general integer that differs, or any binary."""
    same: list[_Row] = []
    for element in general:
        unit, value = np.eye(1, len(plan), element)[0], float(plan[element])
        yield [*same, _Row(unit, -math.inf, value - 1.0)]
        yield [*same, _Row(unit, value + 1.0, math.inf)]
        same.append(_Row(unit, value, value))
    if len(binaries):
        signs = np.zeros(len(plan))
        signs[binaries] = 2.0 * plan[binaries] - 1.0
        yield [*same, _Row(signs, -math.inf, float(plan[binaries].sum()) - 1.0)]


class _Recentred(Risk):
    """A risk for searching a set that lacks its mean plan. `centre`, the set's cheapest plan, stands in."""

    def __init__(self, risk: Risk, centre: Floats) -> None:
        self._risk, self._step, self.mean_plan = risk, centre - risk.mean_plan, centre
        self.means, self.random, self.spread = risk.means, risk.random, risk.spread
        self.is_convex, self.is_exact = risk.is_convex, risk.is_exact
        self.gap_cells, self.score_seconds = risk.gap_cells, risk.score_seconds
        vars(self).update(score=risk.score, value=risk.value, cutoff=risk.cutoff)

    def tangent(self, point: Floats) -> Tangent:
        tangent = self._risk.tangent(point)
        return tangent._replace(intercept=tangent.intercept + float(tangent.gradient @ self._step))

    def gap_rows(self, among: Indices | None = None) -> GapRows:
        rows, step = self._risk.gap_rows(), self._step
        shift = rows.scale * float(rows.anchor @ step) + step[self.random] @ rows.columns
        return rows._replace(
            base=rows.base + shift, columns=rows.columns if among is None else rows.columns[among]
        )
