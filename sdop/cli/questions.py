"""What the command asks of a model beyond its plan, and when it does so unbidden."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from sdop import Result, Scenarios
from sdop.files import Inputs
from sdop.report.findings import Findings

_LEAST_ROWS = 30
_FOLDS = 5
#: Unbidden work must look no longer than this; the limits are for when that guess is wrong.
_CHEAP_SECONDS = 5.0
_VALIDATION_LIMIT, _EXPLANATION_LIMIT = 20.0, 2.0


@dataclass(frozen=True)
class Questions:
    """None leaves a question to be asked where that is cheap."""

    inputs: Inputs
    regret: Any
    validate: bool | None = False
    recommend: bool = False
    alternatives: int | None = None
    frontier: bool = False
    explain: bool | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.recommend and self.validate is False:
            raise ValueError("--recommend chooses by validation, so it cannot go with --no-validate")
        for flag, wanted in (("--recommend", self.recommend), ("--validate", self.validate)):
            if wanted and not isinstance(self.inputs.costs, Scenarios):
                raise ValueError(
                    f"{flag} holds rows back, so all that is uncertain must come from --scenarios TABLE"
                )
        if self.explain and self.inputs.is_ranges:
            raise ValueError("--explain needs probabilities; with ranges, the worst case shows what matters")

    @property
    def _validates_unbidden(self) -> bool:
        inputs, costs = self.inputs, self.inputs.costs
        is_history = isinstance(costs, Scenarios) and len(costs.table) >= _LEAST_ROWS
        return self.validate is None and is_history and inputs.is_uncertain and not inputs.has_probabilities

    def costs(self) -> Any:
        """The costs, with dated rows put oldest first if they are to be held back in order."""
        costs, order = self.inputs.costs, self.inputs.past_first
        holds_back = self.validate or self.recommend or self._validates_unbidden
        if not (holds_back and isinstance(costs, Scenarios) and order and order != sorted(order)):
            return costs
        weights = costs.probabilities[order] if self.inputs.has_probabilities else None
        return Scenarios(
            costs.table[order], weights, labels=costs.labels and [costs.labels[i] for i in order]
        )

    def answers(self, findings: Findings, started: float) -> Iterator[Findings]:
        """The findings again after each answer, so that Ctrl-C or an error loses only the one in hand."""
        model, regret, limit = findings.model, self.regret, self.time_limit
        ordered = self.inputs.past_first is not None
        spent = time.perf_counter() - started
        result = findings.plan if isinstance(findings.plan, Result) else None
        # Where a theorem gave the plan, hindsight may have been put off until after the solve.
        hindsight = spent if result is None or result.theorem else result.timings.get("hindsight", 0.0)

        def left() -> float:
            return math.inf if limit is None else max(limit - (time.perf_counter() - started), 0.0)

        if self.recommend:
            plan = model.recommend(regret, _FOLDS, ordered, time_limit=limit)
            findings = replace(
                findings,
                plan=plan,
                mean_plan=plan.mean_plan,
                outcomes=plan.outcomes,
                least_risk=result,
                validation=plan.validation,
            )
        elif self.validate:
            findings = replace(findings, validation=model.validate(regret, _FOLDS, ordered, time_limit=limit))
        elif self._validates_unbidden and result is not None:
            # The folds share the hindsight values, so each costs one search.
            seconds = _FOLDS * (result.timings["total"] - result.timings.get("hindsight", 0.0))
            if result.status == "time_limit" or not result.exact or seconds > min(_CHEAP_SECONDS, left()):
                why = "Not checked on unseen rows, as that would take a while; give --validate for it."
                findings = replace(findings, unvalidated=why)
            else:
                validation = model.validate(
                    regret, _FOLDS, ordered, time_limit=min(_VALIDATION_LIMIT, left())
                )
                findings = replace(findings, validation=validation)
        yield findings
        if self.explain:
            findings = replace(findings, explanation=model.explain(findings.plan, regret, time_limit=limit))
        elif self.explain is None and findings.is_uncertain and findings.outcomes is not None:
            # It solves each row in hindsight again.
            seconds = min(_EXPLANATION_LIMIT, left())
            if hindsight < seconds:
                with contextlib.suppress(TimeoutError):
                    explanation = model.explain(findings.plan, regret, time_limit=seconds)
                    findings = replace(findings, explanation=explanation)
        yield findings
        if self.alternatives is not None:
            alternatives = model.alternatives(regret, self.alternatives, time_limit=limit)
            yield (findings := replace(findings, alternatives=alternatives))
        if self.frontier:
            yield replace(findings, frontier=model.frontier(regret, time_limit=limit))
