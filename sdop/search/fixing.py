"""Reduced-cost fixing: what is left of a large problem at the root, for the other engines to search."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, cast

import numpy as np

from sdop._checks import Floats, Forced, Indices
from sdop.kernels.oracles.oracle import Oracle, PartOracle
from sdop.problems.feasible import FeasibleSet
from sdop.problems.mip.linear_form import LinearForm
from sdop.risk.base import GapRows, Risk, Tangent
from sdop.risk.quadratic import Quadratic
from sdop.search.column_generation import fix_by_reduced_costs
from sdop.search.incumbent import Incumbent

#: So many free elements are few enough for any engine; and so many are left soon after.
FEW, ENOUGH = 200, 600
#: The table from which the moments are found then takes 128 MB, and so do they.
_MOST_CELLS, _MOST_MOMENTS = 1 << 24, 4000


def after_fixing(
    feasible: FeasibleSet, risk: Risk, incumbent: Incumbent, squared: bool
) -> tuple[FeasibleSet, Risk, Incumbent] | None:
    """What is left to search, or None if nothing is. If `squared`, the score is the root mean square."""
    forced, discarded = fix_by_reduced_costs(feasible, risk, incumbent, FEW, ENOUGH)
    kept = np.flatnonzero(forced != risk.mean_plan)
    if not len(kept):
        incumbent.raise_bound(discarded)
    if incumbent.proved or not len(kept):
        return None
    part = _Part(feasible, kept, risk.mean_plan)
    return part, _PartRisk(risk, part, squared), cast(Incumbent, _PartIncumbent(incumbent, part, discarded))


class _Part(FeasibleSet):
    """The plans that differ from the plan `rest` only in the elements `kept`."""

    fast_oracle = True

    def __init__(self, full: FeasibleSet, kept: Indices, rest: Floats) -> None:
        super().__init__(len(kept))
        self.full, self.kept, self.rest = full, kept, rest
        self.oracle_forces_in = full.oracle_forces_in

    def widened(self, values: Floats) -> Floats:
        point = self.rest.copy()
        point[self.kept] = values[: self.n]
        return point

    def minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        all_costs = np.zeros(self.full.n)
        all_costs[self.kept] = costs
        plan = self.full.minimise(all_costs, self.widened(forced).astype(np.int8))  # type: ignore[arg-type]
        return None if plan is None else plan[self.kept]

    def solve_seconds(self) -> float:
        return self.full.solve_seconds()

    def violation(self, plan: Floats) -> str | None:
        return self.full.violation(self.widened(plan))

    def new_oracle(self) -> Oracle:
        return PartOracle(self.full.new_oracle(), self.kept, self.rest)

    def linear_form(self) -> LinearForm | None:
        if (form := self.full.linear_form()) is None:
            return None
        variables = np.append(self.kept, np.arange(self.full.n, form.size))
        place = np.full(form.size, -1)
        place[variables] = np.arange(len(variables))
        stays = place[form.columns] >= 0
        fixed = form.values[~stays] * self.rest[form.columns[~stays]]
        shift = np.bincount(form.rows[~stays], fixed, len(form.lower))
        used, rows = np.unique(form.rows[stays], return_inverse=True)
        return replace(
            form,
            rows=rows,
            columns=place[form.columns[stays]],
            values=form.values[stays],
            lower=(form.lower - shift)[used],
            upper=(form.upper - shift)[used],
            lb=form.lb[variables],
            ub=form.ub[variables],
            kinds=form.kinds[variables],
        )


class _PartRisk(Risk):
    def __init__(self, full: Risk, part: _Part, squared: bool) -> None:
        self.full, self.part, self.squared = full, part, squared
        self.among = np.flatnonzero(np.isin(full.random, part.kept))
        self.random, self.spread = (
            np.searchsorted(part.kept, full.random[self.among]),
            full.spread[self.among],
        )
        self.means, self.mean_plan = full.means[part.kept], full.mean_plan[part.kept]
        self.gap_cells = full.gap_cells * len(self.among) / max(len(full.random), 1)
        self.score_seconds, self.is_exact = full.score_seconds, full.is_exact

    def score(self, plan: Floats) -> float:
        return self.full.score(self.part.widened(plan))

    def tangent(self, point: Floats) -> Tangent:
        tangent = self.full.tangent(self.part.widened(point))
        return tangent._replace(gradient=tangent.gradient[self.part.kept])

    def gap_rows(self, among: Indices | None = None) -> GapRows:
        rows = self.full.gap_rows(self.among if among is None else self.among[among])
        return rows._replace(anchor=rows.anchor[self.part.kept])

    def quadratic(self) -> Quadratic | None:
        if not (self.squared and 0 < len(self.random) <= _MOST_MOMENTS and self.gap_cells <= _MOST_CELLS):
            return None
        rows = self.gap_rows()
        roots = np.sqrt(rows.weights / rows.weights.sum())
        root = math.sqrt(np.square(roots * rows.scale).sum())
        # Split each term of the gaps into its part along what a sure cost adds, and the rest.
        sure, terms = roots * rows.scale / root, np.vstack([rows.base, rows.columns]) * roots
        along = terms @ sure
        terms -= np.outer(along, sure)
        products, slope = terms @ terms.T, root * rows.anchor
        slope[self.random] += along[1:]
        return Quadratic(
            self.mean_plan,
            self.random,
            level=float(along[0]),
            slope=slope,
            constant=float(products[0, 0]),
            linear=2.0 * products[0, 1:],
            curvature=products[1:, 1:].copy(),
            size=math.sqrt(along[0] ** 2 + products[0, 0]) + math.sqrt(np.trace(products[1:, 1:])),
        )


class _PartIncumbent:
    """The incumbent, for a search of the part. No plan outside that scores less than `discarded`."""

    def __init__(self, full: Incumbent, part: _Part, discarded: float) -> None:
        vars(self).update(full=full, part=part, discarded=discarded)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.full, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.full, name, value)

    def offer(self, plan: Floats, score: float) -> None:
        self.full.offer(self.part.widened(plan), score)

    def raise_bound(self, bound: float) -> None:
        self.full.raise_bound(min(bound, self.discarded))
