"""The engine that bounds a convex risk over a linear form, in the compiled branch and cut."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sdop import rounding
from sdop._checks import Floats
from sdop.kernels.convex.outer_approximation import (
    CallbackSearch,
    Gaps,
    RiskSearch,
    SquareSearch,
    TailSearch,
    TangentSearch,
)
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.linear_form import LinearForm
from sdop.problems.mip.presolve import Presolved, presolve
from sdop.problems.mip.program import Program, prepared_form
from sdop.problems.mip.reformulation import level_bounds, within
from sdop.risk.base import GapRows, Risk
from sdop.risk.quadratic import Quadratic
from sdop.search.bounding import Engine, Work
from sdop.search.enumeration import list_plans
from sdop.search.incumbent import Incumbent, SolutionCallback

#: The table of gaps then takes 128 MB. A larger one is left where it is, and asked for its tangents.
_MOST_GAP_CELLS = 1 << 24
#: Each row that bounds the score is dense, and the tableau holds a hundred or more.
_MOST_ELEMENTS = 40_000
#: A tail of more rows than this would crowd the tableau, and is bounded by tangents too.
_MOST_TAIL_ROWS = 120
#: A shift costs the cube of the free elements, so with many the first few nodes do without.
_MOST_SHIFTED_AT_ONCE, _PLAIN_NODES = 100, 32
_NODES_A_REPORT = 256
#: Nodes differ a thousandfold in their work here, so a budget of nodes counts those of a usual size.
_SECONDS_A_WORK, _SECONDS_A_NODE = 5e-10, 2e-4
#: The search starts again in a new unit when the scores have fallen by this factor.
_FALL = 1e-3


def form_to_search(feasible: FeasibleSet, risk: Risk, incumbent: Incumbent) -> LinearForm | None:
    """The linear form, with far amounts bounded by what a plan below the cutoff can hold of them."""
    form = prepared_form(feasible)
    if form is None or feasible.all_binary or incumbent.cutoff == math.inf:
        return form
    _, intercept, gradient, _ = risk.tangent(mean_plan := risk.mean_plan)
    size = incumbent.last + abs(intercept) + np.abs(gradient) @ np.abs(mean_plan)
    level = incumbent.last - intercept + gradient @ mean_plan + rounding.SAME_VALUE * size
    # The level bounds a near amount only if its term could dwarf all that the mean plan has.
    steep = np.abs(gradient * form.scaling.sizes[: feasible.n]).max() > 1e3 * size
    if not math.isfinite(level) or not (steep or form.scaling.far.any()):
        return form
    lower, upper = level_bounds(form, gradient, level, risk.cost_ranges() if incumbent.count == 1 else None)
    if (lower == form.lb).all() and (upper == form.ub).all():
        return form
    return within(replace(form, seen=np.pad(np.abs(mean_plan), (0, form.size - feasible.n))), lower, upper)


def presolved(feasible: FeasibleSet, form: Callable[[], LinearForm | None]) -> Presolved | None:
    if feasible.n > _MOST_ELEMENTS or (made := form()) is None:
        return None
    return (
        feasible.prepared[1]
        if isinstance(feasible, Program) and made is feasible.prepared[0]
        else presolve(made)
    )


def branch_and_cut(
    feasible: FeasibleSet,
    risk: Risk,
    incumbent: Incumbent,
    form: LinearForm,
    model: Presolved,
    quadratic: Quadratic | None = None,
    make: Callable[..., RiskSearch] | None = None,
) -> Engine:
    """`model` is the presolved `form`. With a `quadratic`, that is bounded in place of the score.

    `make`, if given, takes the keywords of a `RiskSearch`, and brings cuts of its own.
    """
    if incumbent.count > 1 and model.capped.size:  # the second best plan may take more than it needs
        return
    if incumbent.cutoff == math.inf and feasible.are_binary(risk.random):
        for _ in list_plans(feasible, risk, incumbent):  # until as many plans are kept as are wanted
            if incumbent.cutoff < math.inf:
                break
    callback, cuts = SolutionCallback(feasible, risk, incumbent), _Cuts(feasible, risk, quadratic)
    cuts.shifts = _free(model.lb, model.ub) <= _MOST_SHIFTED_AT_ONCE
    oracle = feasible.new_oracle() if feasible.fast_oracle else None
    separator = (
        feasible.new_separator() if isinstance(feasible, Program) else None if form.complete else oracle
    )
    while not incumbent.proved:
        search = (make or cuts.search)(
            model=model,
            separator=separator,
            oracle=oracle,
            callback=callback,
            mean_plan=risk.mean_plan,
            random=risk.random,
        )
        unit, spent, counted = incumbent.unit, 0, 0
        try:
            unfinished = search.search(0)
            if unfinished and quadratic is not None and not cuts.shifts:
                unfinished = search.search(_PLAIN_NODES)
            if unfinished and quadratic is not None:
                # The fewer elements are free, the more of the curvature can be made linear.
                lb, ub = search.box
                if not cuts.shifts or 12 <= _free(lb, ub) < 0.8 * _free(model.lb, model.ub):
                    model, cuts.shifts = replace(model, lb=lb, ub=ub), True
                    continue
            incumbent.raise_bound(search.lower_bound)
            while unfinished and incumbent.unit > _FALL * unit:
                unfinished = search.search(_NODES_A_REPORT)
                incumbent.visit(search.nodes - counted)
                counted = search.nodes
                incumbent.raise_bound(search.lower_bound)
                seconds, spent = _SECONDS_A_WORK * (search.spent - spent), search.spent
                yield Work(math.ceil(seconds / _SECONDS_A_NODE), seconds)
        finally:
            incumbent.nodes += search.nodes - counted
            incumbent.raise_bound(search.lower_bound)
        if incumbent.unit > _FALL * unit:
            return


def _free(lb: Floats, ub: Floats) -> int:
    return int(np.count_nonzero(lb < ub))


@dataclass
class _Cuts:
    """Chooses the cuts that bound the score."""

    feasible: FeasibleSet
    risk: Risk
    quadratic: Quadratic | None
    #: Whether part of the quadratic's curvature is made linear.
    shifts: bool = True

    @cached_property
    def rows(self) -> GapRows:
        return self.risk.gap_rows()

    def search(self, **common: Any) -> RiskSearch:
        risk, model = self.risk, common["model"]
        if self.quadratic is not None:
            quadratic, free = self.quadratic, (model.lb < model.ub)[risk.random]
            if self.shifts:
                quadratic = quadratic.tightened(free, self.feasible.binary_mask(risk.random))
            # These tangents are no convex combinations of the costs, so an oracle might not take them.
            return SquareSearch(quadratic=quadratic, **common | {"oracle": None})
        if risk.gap_cells > _MOST_GAP_CELLS:
            return CallbackSearch(tangent=risk.tangent, **common)
        rows = self.rows
        table = Gaps(rows, mean_plan=risk.mean_plan, random=risk.random)
        shares = rows.weights / rows.weights.sum()
        if rows.tail is not None and np.searchsorted(np.cumsum(np.sort(shares)), rows.tail) < _MOST_TAIL_ROWS:
            caps = np.divide(shares, rows.tail, out=np.full(len(shares), np.inf), where=shares < rows.tail)
            return TailSearch(table=table, caps=caps, **common)
        return TangentSearch(table=table, weights=rows.weights, tangent=rows.tangent, **common)
