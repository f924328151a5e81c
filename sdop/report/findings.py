"""A plan beside the mean plan: what the terminal, the JSON and the report all describe."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sdop import (
    Alternatives,
    Evaluation,
    Explanation,
    Factors,
    Frontier,
    Intervals,
    Model,
    Outcomes,
    Recommendation,
    Result,
    Scenarios,
    Validation,
)
from sdop.report import plans
from sdop.report.measure import Measure
from sdop.report.spread import Spread, spread_of


@dataclass(frozen=True)
class Findings:
    """`plan` is a `Result` if it was searched for, a `Recommendation`, or a bare `Evaluation` if given."""

    model: Model
    plan: Evaluation
    mean_plan: Evaluation
    measure: Measure
    outcomes: Outcomes | None
    #: Beside a recommendation, the plan of least risk on the rows.
    least_risk: Result | None = None
    validation: Validation | None = None
    #: Why the check on unseen rows was left out, where it would have been made.
    unvalidated: str | None = None
    alternatives: Alternatives | None = None
    frontier: Frontier | None = None
    explanation: Explanation | None = None
    interrupted: bool = False
    notices: Sequence[str] = ()
    warnings: Sequence[str] = ()
    weight_headings: Sequence[str] = ()
    dropped_rows: int = 0
    #: What the files showed, if the costs came from files.
    is_known_uncertain: bool | None = None

    @classmethod
    def of_result(cls, model: Model, result: Result | Recommendation, **more: Any) -> Findings:
        return cls(model, result, result.mean_plan, Measure(result.regret), result.outcomes, **more)

    @classmethod
    def of_plan(cls, model: Model, x: Any, regret: Any, **more: Any) -> Findings:
        plan = model.evaluate(x, regret)
        other = model.mean_plan()
        mean_plan = plan if np.array_equal(plan.x, other) else model.evaluate(other, regret)
        return cls(model, plan, mean_plan, Measure(repr(regret)), model.outcomes(plan, regret), **more)

    @property
    def same(self) -> bool:
        return np.array_equal(self.plan.x, self.mean_plan.x)

    @property
    def both(self) -> list[Evaluation]:
        """The plan, and the mean plan if that is another."""
        return [self.plan] if self.same else [self.plan, self.mean_plan]

    @property
    def is_recommended(self) -> bool:
        return isinstance(self.plan, Recommendation)

    @property
    def is_ranges(self) -> bool:
        return not self.model.costs.has_probabilities

    @property
    def has_factors(self) -> bool:
        return isinstance(self.model.costs, Factors)

    @property
    def _given(self) -> Any:
        """What was stated: the costs, or the factors that they follow."""
        costs = self.model.costs
        return costs.factors if isinstance(costs, Factors) else costs

    @property
    def is_uncertain(self) -> bool:
        if self.is_known_uncertain is not None:
            return self.is_known_uncertain
        if isinstance(costs := self._given, Intervals):
            return bool((costs.low < costs.high).any())
        return self.outcomes is None or len(self.outcomes.random) > 0

    @property
    def rows(self) -> int | None:
        """How many count, if the costs are a table."""
        costs = self._given
        return int(np.count_nonzero(costs.probabilities)) if isinstance(costs, Scenarios) else None

    @property
    def objective(self) -> str:
        return "cost" if self.model.problem.sense == "min" else "profit"

    @property
    def expected(self) -> str:
        """What `mean_objective` is."""
        if not self.is_uncertain:
            return self.objective
        return f"{self.objective} at the midpoints" if self.is_ranges else f"expected {self.objective}"

    @cached_property
    def spread(self) -> Spread | None:
        return spread_of(self.outcomes)

    @cached_property
    def binding(self) -> list[str]:
        return plans.binding_rules(self.model.problem, self.plan.x)

    def sure_gap(self, plan: Evaluation) -> float:
        """The gap which, if it were certain, would be as bad as the plan's risk; NaN if that is not known."""
        outcomes = self.outcomes
        if plan.exact and plan.risk == math.inf and outcomes is not None and outcomes.whole:
            for x, gaps in ((self.plan.x, outcomes.gaps), (self.mean_plan.x, outcomes.mean_plan_gaps)):
                if np.array_equal(plan.x, x):
                    return self.measure.sure_gap_past_overflow(gaps, outcomes.probabilities)
        return self.measure.sure_gap(plan.risk)

    def to_dict(self) -> dict[str, Any]:
        """The keys of a result, or of an evaluation, and then all else that is known."""
        found = self.plan.to_dict()
        if self.least_risk is not None:
            least = self.least_risk.to_dict()
            # Nothing that was proved of the plan of least risk may pass to the recommended one.
            shared = {key: least[key] for key in ("lower_bound", "engine", "nodes", "timings")}
            unproved = {"excess_bound": None, "method": "recommend", "theorem": None}
            found = {**shared, **unproved, **found, "recommendation": found, "least_risk": least}
        found |= {"regret": self.measure.regret, "mean_plan": self.mean_plan.to_dict()}
        problem, x = self.model.problem, self.plan.x
        optional = {
            "budgets": [budget._asdict() for budget in plans.budgets(problem, x, self.weight_headings)],
            "binding_rules": self.binding,
            "route": [str(node) for node in plans.route(problem, x)[0]],
            "pairs": [list(map(str, pair)) for pair in plans.pairs(problem, x)],
            "spread": self.spread and self.spread._asdict(),
        }
        found |= {key: value for key, value in optional.items() if value}
        for key in ("validation", "alternatives", "frontier", "explanation"):
            if (answer := getattr(self, key)) is not None:
                found[key] = answer.to_dict()
        own, other = (
            gap if math.isfinite(gap := self.sure_gap(p)) else None for p in (self.plan, self.mean_plan)
        )
        return found | {
            "sure_gap": own,
            "mean_plan_sure_gap": other,
            "uncertain": self.is_uncertain,
            "rows": self.rows,
            "dropped_rows": self.dropped_rows,
            "notices": list(self.notices),
            "warnings": list(self.warnings),
        }


def check_pair(model: Model, result: Evaluation) -> None:
    if not isinstance(model, Model):
        raise TypeError(f"model must be an sdop.Model, not {type(model).__name__}")
    if not isinstance(result, Result | Recommendation):
        raise TypeError(f"result must be what solve or recommend returns, not {type(result).__name__}")
    if len(result.x) != model.problem.n or result.names != model.problem.names:
        raise ValueError("the result is not from this model: their elements differ")
