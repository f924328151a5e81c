"""A plan beside the mean plan: what the terminal, the pictures and the report all describe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop.model import Model
from sdop.regret import Regret
from sdop.result import Evaluation, Lazy, Outcomes, Result


@dataclass(frozen=True)
class Findings:
    """`plan` is a `Result` if it was searched for, and a bare `Evaluation` if it was given."""

    model: Model
    plan: Evaluation
    mean_plan: Evaluation
    #: The regret's repr, which is all that a result keeps of it.
    regret: str
    outcomes: Lazy[Outcomes | None]
    interrupted: bool = False

    @classmethod
    def of_result(cls, model: Model, result: Result, interrupted: bool = False) -> Findings:
        check_pair(model, result)
        return cls(model, result, result.mean_plan, result.regret, Lazy(lambda: result.outcomes), interrupted)

    @classmethod
    def of_plan(cls, model: Model, x: ArrayLike, regret: Regret) -> Findings:
        plan = model.evaluate(x, regret)
        other = model.mean_plan()
        mean_plan = plan if np.array_equal(plan.x, other) else model.evaluate(other, regret)
        return cls(model, plan, mean_plan, repr(regret), Lazy(lambda: model.outcomes(plan, regret)))

    @property
    def same(self) -> bool:
        return np.array_equal(self.plan.x, self.mean_plan.x)

    def to_dict(self) -> dict[str, Any]:
        if isinstance(self.plan, Result):
            return self.plan.to_dict()
        return {**self.plan.to_dict(), "regret": self.regret, "mean_plan": self.mean_plan.to_dict()}


def check_pair(model: Model, result: Result) -> None:
    if not isinstance(model, Model):
        raise TypeError(f"model must be an sdop.Model, not {type(model).__name__}")
    if not isinstance(result, Result):
        raise TypeError(f"result must be what solve returns, not {type(result).__name__}")
    if len(result.x) != model.problem.n or result.names != model.problem.names:
        raise ValueError("the result is not from this model: their elements differ")
