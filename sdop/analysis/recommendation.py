"""The plan that is expected to do best on new rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

from sdop.analysis.history import Fit, History, split
from sdop.analysis.paired import Pair, interval_of, too_few_rows
from sdop.analysis.softening import softened
from sdop.analysis.validation import Validation, cross_validate, gain_text, unfinished
from sdop.control import OutOfTime, current
from sdop.driver import least_sure
from sdop.regret import Linear, Regret
from sdop.result import Evaluation, Lazy, Outcomes, mean_plan_text, plan_text, risk_text
from sdop.support.workspace import Workspace


@dataclass(frozen=True, eq=False, repr=False)
class Recommendation(Evaluation):
    """The `Evaluation` of the plan that `recommend` chose. It claims no optimality.

    Its `risk` is over the rows that it was fitted to; `validation.risk` is the one to expect on new rows.

    Attributes
    ----------
    validation : Validation
        Of the whole way of choosing, repeated in each fold.
    fitted_under : regret
        The regret whose risk over the rows was minimised to get the plan.
    regret : str
        The regret that judges the plan, as it prints.
    mean_plan : Evaluation
        Of the plan that is best at mean costs.
    status : {"heuristic", "time_limit"}
        Whether the search for the plan ran to its end.

    Examples
    --------
    >>> import sdop
    >>> days = [[1, 3], [1, 3], [1, 3], [8, 3]] * 25
    >>> sdop.Model(sdop.Selection(2, 1), sdop.Scenarios(days)).recommend(sdop.WorstCase())
    Recommendation: fitted under CVaR(level=0.8), for WorstCase(); not proved optimal
      selected   [1]
      risk       2 (exact) on these rows
      mean plan  [0], risk 5 (exact)
      unseen     better: gain +60.0% (95% interval +60.0% to +60.0%)
      note       5 of 5 folds were fitted under a softer regret, so validate may give another verdict
    """

    validation: Validation
    fitted_under: Regret
    regret: str
    mean_plan: Evaluation
    status: str
    _outcomes: Lazy[Outcomes | None]

    @property
    def outcomes(self) -> Outcomes | None:
        """The gaps of the plan and of the mean plan, row by row; None if time ran out first."""
        return self._outcomes.get()

    def to_dict(self) -> dict[str, Any]:
        """Give the attributes as plain values.

        Returns
        -------
        dict
            Strict JSON: a number that is infinite or unknown is None, and a regret is as it prints.

        Examples
        --------
        >>> import sdop
        >>> model = sdop.Model(sdop.Selection(2, 1), sdop.Scenarios([[1, 3], [8, 3]] * 50))
        >>> model.recommend(sdop.WorstCase()).to_dict()["fitted_under"]
        'CVaR(level=0.8)'
        """
        return {
            **super().to_dict(),
            "regret": self.regret,
            "fitted_under": repr(self.fitted_under),
            "status": self.status,
            "mean_plan": self.mean_plan.to_dict(),
            "validation": self.validation.to_dict(),
        }

    def __repr__(self) -> str:
        validation = self.validation
        end = "time ran out" if self.status == "time_limit" else "not proved optimal"
        return "\n  ".join(
            [
                f"Recommendation: fitted under {self.fitted_under}, for {self.regret}; {end}",
                f"selected   {plan_text(self.x, self.names)}",
                f"risk       {risk_text(self)}{' on these rows' * self.exact}",
                f"mean plan  {mean_plan_text(self, self.mean_plan)}",
                f"unseen     {validation.verdict}: gain {gain_text(validation)}",
                *[f"reason     {validation.reason}"] * (validation.reason is not None),
                *[f"note       {validation.note}"] * (validation.note is not None),
            ]
        )


def recommend(workspace: Workspace, regret: Regret, folds: int, ordered: bool) -> Recommendation:
    cuts = split(workspace.costs, folds, ordered, "recommend")
    try:
        history = History(workspace)
        risk, mean_plan = history.risk(regret), history.frame.mean_plan
        risk.prepare()
    except OutOfTime as stop:
        if (plan := workspace.salvage(stop)) is None:
            raise
        unknown = workspace.unjudged(plan)
        return Recommendation(
            **vars(unknown),
            validation=unfinished(regret, folds, ordered),
            fitted_under=Linear(),
            regret=repr(regret),
            mean_plan=unknown,
            status="time_limit",
            _outcomes=Lazy(lambda: None),
        )
    # The plan matters more than its validation, so it comes first and gets the time of two folds.
    with current().share(2.0 / (folds + 2)):
        fit = choose(history, regret)
    with current().overtime():
        own, other = risk.evaluation(fit.plan), risk.evaluation(mean_plan, quiet=True)
    return Recommendation(
        **vars(own),
        validation=cross_validate(workspace, regret, cuts, ordered, lambda part: choose(part, regret)),
        fitted_under=fit.regret,
        regret=repr(regret),
        mean_plan=other,
        status="time_limit" if fit.status == "time_limit" else "heuristic",
        _outcomes=workspace.later(lambda: risk.outcomes(fit.plan)),
    )


def choose(history: History, regret: Regret) -> Fit:
    """The plan of a softer regret, unless these rows show the regret's own plan to be clearly better."""
    gaps, weights = partial(history.gaps, regret=regret), history.weights
    softer = softened(regret, weights, gaps(history.frame.mean_plan))
    if softer == regret or too_few_rows(regret, weights) is not None:
        return history.fit(softer)
    with current().share(0.6):
        soft = history.fit(softer)
    own = history.fit(regret)
    pair = Pair(gaps(own.plan), gaps(soft.plan))
    (least_gain, _), doubt = interval_of(regret, pair, weights, [pair])
    chosen = own if doubt is None and least_gain > 0.0 else soft
    return chosen._replace(status=least_sure(own.status, soft.status))
