"""What matters: how often hindsight takes each element, and how much of a plan's gap is due to it."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdop import rounding
from sdop._checks import Floats, Indices, frozen
from sdop.analysis.paired import plain
from sdop.control import OutOfTime, current
from sdop.costs.loaded import Loaded
from sdop.costs.rows import FactorRows, joined_rows
from sdop.kernels.common.regret import tail_mean
from sdop.kernels.grid.scenarios import mean_plan_gaps
from sdop.regret import CVaR, Regret
from sdop.support.frame import Frame
from sdop.support.hindsight import Hindsight
from sdop.support.row_solvers import ByOracle, full_costs
from sdop.support.sample import sample_source
from sdop.support.workspace import Workspace

_LEVEL = 0.95
_MOST_SHOWN = 10
#: A distribution gets as many points as are solved in about these seconds, within these limits.
_SECONDS, _LEAST_POINTS, _MOST_POINTS, _MOST_CELLS = 1.0, 256, 1 << 16, 1 << 22
#: The shares of the time that is left in which points are solved, and then summed.
_SOLVING, _SUMMING = 0.6, 0.8


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """What each element means to a plan's gap. The arrays have an entry for each element, and are read-only.

    At each point, the gap is divided among the elements in which the plan differs from the best one, in
    proportion to how far each one's cost has moved against the plan from its mean. What the plan would lose
    to that rival even at mean costs counts too, in equal parts.

    Attributes
    ----------
    x : ndarray
        The plan.
    taken : ndarray
        The probability that the best plan in hindsight takes the element. Of tied plans, one counts.
    share, worst_share : ndarray
        Of the plan's mean gap, and of its mean gap in the worst cases. Each sums to 1, or is all 0 if the
        plan has no gap.
    level : float
        The worst cases are the 1 - level of probability with the greatest gaps.
    exact : bool
        True if the points are the whole distribution, False if the figures are estimates from a sample.
    points : int
        How many points were solved.
    names : tuple of str or None
        The names of the elements, if the problem has any.
    factor_share, factor_worst_share : ndarray or None
        For `Factors`, the same shares with an entry for each factor. What the plan would lose even at mean
        costs is no factor's, so they may sum to less than 1.
    factor_names : tuple of str or None
        The labels of the factors, if they have any.

    Examples
    --------
    >>> import sdop
    >>> days = sdop.Scenarios([[1, 3, 4], [1, 3, 4], [1, 3, 4], [7, 3, 4]])
    >>> sdop.Model(sdop.Selection(3, 1, names=["a", "b", "c"]), days).explain(["a"])
    Explanation: exact, over 4 points
      element  in plan  best takes it  share of gap  in the worst 5%
      'a'          yes            75%          100%             100%
      'b'           no            25%            0%               0%
      'c'           no             0%            0%               0%
    """

    x: NDArray[Any]
    taken: Floats
    share: Floats
    worst_share: Floats
    level: float
    exact: bool
    points: int
    names: tuple[str, ...] | None
    factor_share: Floats | None = None
    factor_worst_share: Floats | None = None
    factor_names: tuple[str, ...] | None = None

    @property
    def ranking(self) -> Indices:
        """The elements' indices, the greatest `share` first."""
        return np.lexsort((-self.taken, -self.share))

    def to_dict(self) -> dict[str, Any]:
        """Give the attributes as plain values.

        Returns
        -------
        dict
            Strict JSON. `names` lists all elements, or is None. Only `Factors` give the keys of factors.

        Examples
        --------
        >>> import sdop
        >>> sdop.Model(sdop.Selection(2, 1), [4, sdop.Discrete([1, 9])]).explain({0}).to_dict()["taken"]
        [0.5, 0.5]
        """
        return {
            name: np.asarray(value, object).tolist()
            for name, value in vars(self).items()
            if self.factor_share is not None or not name.startswith("factor_")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in state.values():
            if isinstance(array, np.ndarray):
                frozen(array)

    def __repr__(self) -> str:
        worst = f"in the worst {100.0 * (1.0 - self.level):.3g}%"
        rows: list[tuple[str, ...]] = [("element", "in plan", "best takes it", "share of gap", worst)]
        for element in self.ranking[:_MOST_SHOWN].tolist():
            amount = self.x[element]
            rows.append(
                (
                    str(element) if self.names is None else repr(self.names[element]),
                    {0: "no", 1: "yes"}.get(amount, f"{amount:g}"),
                    *(f"{array[element]:.0%}" for array in (self.taken, self.share, self.worst_share)),
                )
            )
        lines = _aligned(rows, len(self.x))
        if self.factor_share is not None and self.factor_worst_share is not None:
            rows = [("factor", "share of gap", worst)]
            for factor in np.argsort(-self.factor_share, kind="stable")[:_MOST_SHOWN].tolist():
                name = str(factor) if self.factor_names is None else repr(self.factor_names[factor])
                rows.append(
                    (name, f"{self.factor_share[factor]:.0%}", f"{self.factor_worst_share[factor]:.0%}")
                )
            lines = _aligned(rows, len(self.factor_share)) + lines
        title = f"Explanation: {'exact, over' if self.exact else 'estimated from'} {self.points:,} point"
        title += "s" * (self.points != 1)
        return "\n  ".join([title, *lines])


def _aligned(rows: list[tuple[str, ...]], count: int) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows]
    return lines + [f"... {count:,} in all"] * (count > _MOST_SHOWN)


def explain(workspace: Workspace, plan: Floats, regret: Regret) -> Explanation:
    if not workspace.costs.has_probabilities:
        raise ValueError(
            "explain needs costs with probabilities. Over Intervals, a result's worst_costs and rival show "
            "what causes the worst gap"
        )
    frame, control, n = workspace.frame, current(), len(plan)
    hindsight, weights, whole = workspace.kept(_with_plans, lambda: _with_plans(workspace))
    with contextlib.suppress(OutOfTime), control.share(_SOLVING):
        hindsight.solve()
    level = float(inner.level) if isinstance(inner := plain(regret), CVaR) else _LEVEL
    pieces, by_factor, taken = [], [], np.zeros(n)
    with control.share(_SUMMING):
        for rows, best in hindsight.plans():
            values: Any = hindsight.values[rows]
            costs = full_costs(frame.sign, frame.anchor, frame.random, np.asarray(values))
            parts, gaps = (
                _parts(frame, plan, costs, best),
                _gaps(frame, plan, costs, best, regret.is_relative),
            )
            places, elements = np.nonzero(parts)
            pieces.append((gaps, rows.start + places, elements, gaps[places] * parts[places, elements]))
            if isinstance(values, FactorRows):
                by_factor.append(gaps[:, None] * _factor_parts(frame, plan - best, values))
            taken += weights[rows] @ (best != 0.0)
            if not control.left():
                break
    if not pieces:
        raise OutOfTime("the time limit ran out before any point was solved in hindsight")
    gaps, places, elements, amounts = map(np.concatenate, zip(*pieces, strict=True))
    exact, weights, tail = whole and len(gaps) == len(weights), weights[: len(gaps)], np.empty(len(gaps))
    tail_mean(gaps, weights, tail, 1.0 - level)
    sums = (np.bincount(elements, amounts * each[places], n) for each in (weights, tail))
    share, worst_share = (frozen(each / (each.sum() or 1.0)) for each in sums)
    of_factors: list[Any] = []
    if isinstance(loaded := workspace.costs, Loaded):
        for each in (weights, tail):
            shares = np.zeros(len(loaded.factors.anchor))
            shares[loaded.factors.random] = each @ np.concatenate(by_factor) / (each @ gaps or 1.0)
            of_factors.append(frozen(shares))
        of_factors.append(loaded.names)
    return Explanation(
        x=frozen(frame.problem.shown_plan(plan)),
        taken=frozen(np.minimum(taken / weights.sum(), 1.0)),
        share=share,
        worst_share=worst_share,
        level=level,
        exact=exact,
        points=len(gaps),
        names=frame.problem.names,
        **dict(zip(("factor_share", "factor_worst_share", "factor_names"), of_factors, strict=False)),
    )


def _gaps(frame: Frame, plan: Floats, costs: Floats, best: Floats, relative: bool) -> Floats:
    gaps = mean_plan_gaps(costs, plan, best)
    if not relative:
        return gaps
    terms = costs * best
    sizes = np.abs(terms.sum(axis=1) + frame.sign * frame.problem.offset)
    if (sizes <= rounding.SHORT_SUM * np.abs(terms).sum(axis=1)).any():
        raise ValueError(
            "a relative regret divides by the best value in hindsight, but that is 0 in some scenario"
        )
    return gaps / sizes


def _parts(frame: Frame, plan: Floats, costs: Floats, best: Floats) -> Floats:
    """Each element's part of each row's gap. Costs count from their means, so their level drops out."""
    steps = plan - best
    sizes = np.abs(steps)
    foreseen = np.maximum(steps @ frame.mean, 0.0) / np.maximum(sizes.sum(axis=1), 1e-300)
    parts = np.maximum((costs - frame.mean) * steps, 0.0) + foreseen[:, None] * sizes
    totals = parts.sum(axis=1, keepdims=True)
    return parts / np.where(totals > 0.0, totals, 1.0)


def _factor_parts(frame: Frame, steps: Floats, rows: FactorRows) -> Floats:
    """Each factor's part of each row's gap, where the plan is `steps` from the best."""
    assert isinstance(frame.costs, Loaded)
    moved = (rows.factors - rows.origin) - frame.costs.factors.drift
    parts = np.maximum(frame.sign * moved * (steps[:, frame.random] @ rows.loadings.T), 0.0)
    totals = parts.sum(axis=1, keepdims=True) + np.maximum(steps @ frame.mean, 0.0)[:, None]
    return parts / np.where(totals > 0.0, totals, 1.0)


def _with_plans(workspace: Workspace) -> tuple[Hindsight, Floats, bool]:
    """A store of `_points` that keeps their best plans, in an order in which the first are a fair sample."""
    solver, (values, weights, whole) = ByOracle(workspace.frame, with_plans=True), _points(workspace)
    solver.executor = workspace.settings.executor
    order = np.random.default_rng(0).permutation(np.flatnonzero(weights))
    return Hindsight(solver, values[order]), weights[order], whole


def _points(workspace: Workspace) -> tuple[Floats, Floats, bool]:
    """Their random costs and probabilities, and whether they are the whole distribution."""
    costs, settings, r = workspace.costs, workspace.settings, workspace.frame.r
    if not r and costs.known and not isinstance(costs, Loaded):
        return np.empty((1, 0)), np.ones(1), True
    affordable = min(
        _SECONDS / workspace.problem.solve_seconds(), _MOST_CELLS / workspace.problem.n, _MOST_POINTS
    )
    count = settings.samples or max(int(affordable), _LEAST_POINTS)
    if (table := costs.scenarios) is not None and (costs.is_history or len(table.weights) <= count):
        return table.values, table.weights, True
    if costs.lattice is not None and costs.lattice.size <= count:
        return (*costs.lattice.rows(0, costs.lattice.size), True)
    source = sample_source(costs, False, count if r else 1, settings.streams, settings.streams.PICTURE)
    values, weights = zip(*source.blocks(0), strict=True)
    return joined_rows(values), np.concatenate(weights), False
