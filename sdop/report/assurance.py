"""What is proved and what is estimated, in plain words."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from sdop import Evaluation, Recommendation, Result
from sdop.report.findings import Findings
from sdop.report.measure import Measure
from sdop.report.text import counted, number, roughly

_HEADLINES = {
    "optimal": "The plan of least risk",
    "sample_optimal": "The plan of least risk on a sample",
    "heuristic": "The best plan found",
    "time_limit": "The best plan so far",
}
_THEOREMS = {
    1: "with one random element, a single stand-in value decides the plan",
    2: "under linear regret the mean plan is best",
    4: "with two symmetric random elements in a selection, the mean plan is best",
    5: "with symmetric pairs to choose from, the mean plan is best",
}


def headline(findings: Findings) -> str:
    plan = findings.plan
    if not isinstance(plan, Result):
        title = "The recommended plan" if findings.is_recommended else "The given plan"
    elif is_only_near(plan):
        title = "A plan within the tolerance of the least risk"
    elif plan.status == "optimal" and not findings.is_uncertain:
        title = "The best plan"
    else:
        title = _HEADLINES[plan.status]
    return f"{title} ({len(plan.selected):,} of {len(plan.x):,} elements)"


def is_only_near(result: Result) -> bool:
    """Whether the status is "optimal" only thanks to a tolerance larger than rounding."""
    searched = result.status == "optimal" and result.theorem is None and (result.exact or result.bounded)
    return searched and result.lower_bound < (1.0 - 2e-6) * result.risk


def assurance(findings: Findings) -> list[str]:
    plan, sentences = findings.plan, []
    if isinstance(plan, Result):
        sentences += _proof(findings, plan)
    elif isinstance(plan, Recommendation):
        sentences.append(
            "It was chosen for new rows, and is not claimed to be optimal. It was fitted to lessen "
            f"{Measure(repr(plan.fitted_under)).risk()}."
        )
        if plan.status == "time_limit":
            sentences.append("The time limit stopped the search.")
        if (least := findings.least_risk) is not None and least.risk < (1.0 - 1e-9) * plan.risk:
            sentences.append(
                f"A plan fitted closely to these rows has a risk of {number(least.risk)} on them."
            )
    if not findings.is_uncertain:
        return sentences
    sentences.append(_risk(findings))
    excess = plan.excess_bound if isinstance(plan, Result) and plan.status != "optimal" else None
    if excess is not None and math.isfinite(excess) and not plan.bounded:
        excess = max(excess, 1e-6 * plan.risk)  # anything less is rounding
        sentences.append(
            f"With 95% confidence, its true risk is at most {roughly(excess, 3)} above the least."
        )
    return sentences


def _risk(findings: Findings) -> str:
    plan = findings.plan
    if plan.exact and math.isinf(plan.risk):
        return "Its risk is too large for a floating-point number."
    if is_unknown(plan):
        return "Its risk is not known, as the run stopped before it could be estimated."
    if plan.bounded:
        return (
            f"Its risk is proved to be {interval_text(plan)}. That is a range and no statistical estimate: "
            "the best plans in hindsight were bounded, and not all found."
        )
    if not plan.exact:
        return (
            f"Its risk, {risk_text(plan)}, is an estimate from a fresh sample "
            f"(95% interval: {interval_text(plan)})."
        )
    start = f"Its risk, {risk_text(plan)}, is exact"
    if findings.rows is not None:
        return f"{start} for the table's rows, and may be higher on new ones."
    if plan.rival is not None:
        return f"{start}: it holds for any values within the ranges."
    return f"{start}: every outcome was counted."


def _proof(findings: Findings, result: Result) -> list[str]:
    rows = findings.rows if findings.is_uncertain else None
    scope = "" if rows is None else f" on these {counted(rows, 'row')}"
    if result.status == "optimal" and not findings.is_uncertain:
        return [f"Proved optimal: no plan has a better {findings.objective}."]
    if result.theorem is not None:
        reason = f": {_THEOREMS[result.theorem]}" if result.theorem in _THEOREMS else ""
        return [f"Proved optimal{scope} by Theorem {result.theorem}{reason}."]
    if is_only_near(result):
        return [f"Proved optimal{scope} within the tolerance: no risk is below {number(result.lower_bound)}."]
    if result.status == "optimal":
        return [f"Proved optimal{scope}: no plan has a lower risk{' on them' * bool(scope)}."]
    if result.status == "sample_optimal":
        return [f"Proved optimal on a sample of the {'rows' if rows else 'outcomes'}, not on all of them."]
    cause = "Ctrl-C stopped the search" if findings.interrupted else "the time limit stopped the search"
    if result.status == "heuristic":
        cause = "this search gives no proof"
    sentences = [f"Not proved optimal: {cause}."]
    if result.lower_bound > 0.0:
        start, end = ("On the sample searched, no plan", "") if result.sampled else ("No plan", scope)
        sentences.append(f"{start} has a risk below {number(result.lower_bound)}{end}.")
    return sentences


def is_unknown(plan: Evaluation) -> bool:
    return not plan.exact and math.isinf(plan.risk) and plan.interval[0] == 0.0


def risk_text(plan: Evaluation) -> str:
    if is_unknown(plan):
        return "unknown"
    if plan.bounded:
        return interval_text(plan)
    return number(plan.risk) if plan.exact else roughly(plan.risk, _digits(plan))


def interval_text(plan: Evaluation) -> str:
    if is_unknown(plan):
        return "unknown"
    low, high = plan.interval
    digits = _digits(plan)
    if plan.bounded:
        low, high = _outwards(low, digits, ROUND_FLOOR), _outwards(high, digits, ROUND_CEILING)
    return f"{roughly(low, digits)} " + ("or more" if math.isinf(high) else f"to {roughly(high, digits)}")


def _outwards(end: float, digits: int, rounding: str) -> float:
    """A proved range must still hold when it is rounded."""
    return float(Context(digits, rounding).create_decimal(f"{end:.13g}"))


def _digits(plan: Evaluation) -> int:
    """For an estimate, enough to tell the ends of its interval apart."""
    low, high = plan.interval
    return next((digits for digits in range(4, 9) if not high - low < high * 10.0 ** (2 - digits)), 9)
