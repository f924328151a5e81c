"""How a way of choosing a plan does on rows that it has not seen, beside the mean plan of the same rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdop._checks import Floats
from sdop.analysis.history import Fit, Fold, History, observations, split
from sdop.analysis.paired import ANY_GAIN, Pair, gain_of, interval_of, risk_of
from sdop.control import OutOfTime, checkpoint, current
from sdop.costs.base import Table
from sdop.driver import least_sure
from sdop.errors import warn
from sdop.regret import Regret
from sdop.result import json_number
from sdop.support.workspace import Workspace


@dataclass(frozen=True, repr=False)
class Validation:
    """What a plan gains over the mean plan on rows that neither was fitted to. All of it is an estimate.

    Attributes
    ----------
    risk, mean_plan_risk : float
        Over the rows judged, each under the plans of the fold that held it out; inf if time ran out first.
    gain : float
        1 - risk / mean_plan_risk; NaN if time ran out first.
    interval : (float, float)
        At 95%, for the gain; (-inf, 1) where the rows say nothing.
    verdict : {"better", "worse", "unclear"}
        Whether the interval lies above 0, below it, or neither.
    reason : str or None
        Why the verdict is "unclear".
    fitted_gain : float
        The gain of the same plans on the rows that they were fitted to, averaged over the folds.
    rows, folds, ordered
        How many rows were judged, in how many folds, and whether these were fitted on earlier rows only.
    regret : str
        The regret that judged them, as it prints.
    status : {"optimal", "heuristic", "time_limit"}
        What is proved of each fold's plan on its own rows: the least that holds for all.
    note : str or None
        In a recommendation, why `validate` may give another verdict, even on the same plan.

    Examples
    --------
    >>> import sdop
    >>> days = [[1, 3], [1, 3], [1, 3], [8, 3]] * 50
    >>> validation = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios(days)).validate(sdop.WorstCase())
    >>> validation.risk, validation.mean_plan_risk, validation.verdict
    (2.0, 5.0, 'better')
    """

    risk: float
    mean_plan_risk: float
    gain: float
    interval: tuple[float, float]
    verdict: str
    reason: str | None
    fitted_gain: float
    rows: int
    folds: int
    ordered: bool
    regret: str
    status: str
    note: str | None = None

    @property
    def summary(self) -> str:
        """The verdict as a sentence."""
        where = "On later rows" if self.ordered else "On rows that it was not fitted to"
        note = "" if self.note is None else f" Here {self.note}."
        if self.verdict != "unclear":
            gain = f"its gain is {gain_text(self)}"
            return f"{where}, the plan does {self.verdict} than the mean plan: {gain}.{note}"
        gain = "" if math.isnan(self.gain) else f" Its gain there is {gain_text(self)}."
        return f"{where}, it is unclear whether the plan beats the mean plan: {self.reason}.{gain}{note}"

    def to_dict(self) -> dict[str, Any]:
        """Give the attributes as plain values.

        Returns
        -------
        dict
            Strict JSON: a number that is infinite or unknown is None.

        Examples
        --------
        >>> import sdop
        >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [8, 3]] * 5))
        >>> model.validate().to_dict()["interval"]
        [None, 1.0]
        """
        return {
            name: [json_number(end) for end in value] if name == "interval" else json_number(value)
            for name, value in vars(self).items()
        }

    def __repr__(self) -> str:
        kind = "ordered folds" if self.ordered else "folds"
        lines = [
            f"Validation: {self.verdict} ({self.folds} {kind}, {self.rows:,} rows judged, {self.regret})"
        ]
        if self.rows:
            lines += [
                f"gain       {gain_text(self)}; {_percent(self.fitted_gain)} on the rows fitted",
                f"risk       {self.risk:.6g} (estimate, on unseen rows)",
                f"mean plan  {self.mean_plan_risk:.6g}",
            ]
        if self.reason is not None:
            lines.append(f"reason     {self.reason}")
        if self.note is not None:
            lines.append(f"note       {self.note}")
        if self.rows and self.status == "time_limit":
            lines.append("note       time ran out, so some folds' plans are only the best that were found")
        return "\n  ".join(lines)


def validate(workspace: Workspace, regret: Regret, folds: int, ordered: bool) -> Validation:
    """Of `Model.solve`."""
    cuts = split(workspace.costs, folds, ordered, "validate")
    return cross_validate(workspace, regret, cuts, ordered, lambda part: part.fit(regret))


def cross_validate(
    workspace: Workspace,
    regret: Regret,
    cuts: Sequence[Fold],
    ordered: bool,
    choose: Callable[[History], Fit],
) -> Validation:
    """`choose` is all that is done to pick a plan, and is given only the rows that a fold may see."""
    known: dict[bytes, Floats] = {}

    def gaps(plan: Floats) -> Floats:
        if (key := plan.tobytes()) not in known:
            known[key] = history.gaps(plan, regret)
        return known[key]

    pairs, status, softer = [], "optimal", 0
    try:
        history = History(workspace)
        history.risk(regret).prepare()
        for done, cut in enumerate(cuts):
            checkpoint()
            current().report("folds", done, len(cuts))
            part = History(workspace.among(cut.fitted))
            with current().share(1.0 / (len(cuts) - done)):
                fit = choose(part)
            pairs.append(Pair(gaps(fit.plan), gaps(part.frame.mean_plan)))
            status = least_sure(status, fit.status)
            softer += fit.regret != regret
    except OutOfTime:
        return unfinished(regret, len(cuts), ordered)
    current().report("folds", len(cuts), len(cuts))
    validation = _judged(regret, cuts, pairs, history.table, ordered, status)
    softened = f"{softer} of {len(cuts)} folds were fitted under a softer regret"
    note = f"{softened}, so validate may give another verdict"
    return replace(validation, note=note) if softer else validation


def unfinished(regret: Regret, folds: int, ordered: bool) -> Validation:
    return Validation(
        risk=math.inf,
        mean_plan_risk=math.inf,
        gain=math.nan,
        interval=ANY_GAIN,
        verdict="unclear",
        reason="time ran out before every fold had a plan",
        fitted_gain=math.nan,
        rows=0,
        folds=folds,
        ordered=ordered,
        regret=repr(regret),
        status="time_limit",
    )


def _judged(
    regret: Regret, cuts: Sequence[Fold], pairs: list[Pair], table: Table, ordered: bool, status: str
) -> Validation:
    """`pairs` has the gaps of each fold's plans in every row."""
    both = list(zip(cuts, pairs, strict=True))
    unseen = Pair(*(np.concatenate([pair[side][cut.judged] for cut, pair in both]) for side in (0, 1)))
    judged, weights = cuts[0].order[cuts[0].run.start :], table.weights
    shares = weights[judged] / weights[judged].sum()
    risks = [risk_of(regret, gaps, shares) for gaps in unseen]
    if math.inf in risks:
        warn(f"a risk under {regret} overflows the range of a float, and is given as inf")
    gain = gain_of(regret, unseen, shares)
    firsts = observations(table.values, cuts[0].order) - cuts[0].run.start
    firsts = np.append(0, firsts[firsts > 0])
    (low, high), reason = interval_of(
        regret,
        Pair(unseen.own[firsts], unseen.other[firsts]),
        np.add.reduceat(shares, firsts),
        [Pair(a[judged[firsts]], b[judged[firsts]]) for a, b in pairs],
        ordered,
    )
    if reason is not None and low == high == 0.0 and status == "time_limit":
        low, high, reason = *ANY_GAIN, "time ran out before any fold had improved on its mean plan"
    fitted = [
        gain_of(regret, Pair(a[cut.fitted], b[cut.fitted]), weights[cut.fitted]) for cut, (a, b) in both
    ]
    return Validation(
        risk=risks[0],
        mean_plan_risk=risks[1],
        gain=gain,
        interval=(min(low, gain), max(high, gain)),
        verdict="unclear" if reason is not None else "better" if low > 0.0 else "worse",
        reason=reason,
        fitted_gain=sum(fitted) / len(fitted),
        rows=len(shares),
        folds=len(cuts),
        ordered=ordered,
        regret=repr(regret),
        status=status,
    )


def gain_text(validation: Validation) -> str:
    ends = " to ".join(map(_percent, validation.interval))
    return _percent(validation.gain) + ("" if validation.interval == ANY_GAIN else f" (95% interval {ends})")


def _percent(share: float) -> str:
    return "unknown" if math.isnan(share) else f"{share:+.1%}" if share > -100.0 else f"{100.0 * share:.2g}%"
