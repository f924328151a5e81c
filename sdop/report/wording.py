"""Findings in plain words, so that the terminal and the report never claim different things."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from sdop.problems import Knapsack, Selection, ShortestPath
from sdop.report.findings import Findings
from sdop.report.text import number, percent, printable
from sdop.result import Evaluation, Result

_HEADLINES = {
    "optimal": "The plan of least risk",
    "sample_optimal": "The plan of least risk on a sample",
    "heuristic": "The best plan found",
    "time_limit": "The best plan so far",
}
_RISKS = {
    "Linear": "the mean {gap}",
    "Squared": "the mean squared {gap}",
    "Power": "the mean of ({gap})^{value}",
    "ShiftedPower": "the mean of (1 + {gap})^{value} - 1",
    "Exponential": "the mean of exp({value} * {gap}) - 1",
    "CVaR": "the mean {gap} in the worst {tail} of cases",
    "WorstCase": "the largest {gap}",
}
_THEOREMS = {
    1: "with one random element, a single stand-in value decides the plan",
    2: "under linear regret the mean plan is best",
    4: "with two symmetric random elements in a selection, the mean plan is best",
    5: "with symmetric pairs to choose from, the mean plan is best",
}
_GAP = "A gap is how far a plan falls short of the best plan in hindsight"


def name_of(names: Sequence[str] | None, element: int) -> str:
    return f"element {element}" if names is None else printable(names[element])


def elements(plan: Evaluation) -> list[str]:
    """The selected names, with the amount where it is not 1."""
    return [
        name_of(plan.names, i) + ("" if plan.x[i] == 1 else f" = {number(plan.x[i], 9)}")
        for i in plan.selected
    ]


def swaps(findings: Findings) -> tuple[list[str], list[str]]:
    """What the plan has more of than the mean plan, and what less."""
    new, old = findings.plan.x, findings.mean_plan.x

    def change(i: int) -> str:
        amounts = "" if {new[i], old[i]} == {0, 1} else f" (from {number(old[i])} to {number(new[i])})"
        return name_of(findings.plan.names, i) + amounts

    moved = np.flatnonzero(~np.isclose(new, old, rtol=1e-9, atol=1e-9)).tolist()
    return [change(i) for i in moved if new[i] > old[i]], [change(i) for i in moved if new[i] < old[i]]


def headline(findings: Findings) -> str:
    plan = findings.plan
    title = _HEADLINES[plan.status] if isinstance(plan, Result) else "The given plan"
    if isinstance(plan, Result) and is_only_near(plan):
        title = "A plan within the tolerance of the least risk"
    return f"{title} ({len(plan.selected):,} of {len(plan.x):,} elements)"


def is_only_near(result: Result) -> bool:
    """Whether the status is "optimal" only thanks to a tolerance larger than rounding."""
    searched = result.status == "optimal" and result.theorem is None and result.exact
    return searched and result.lower_bound < (1.0 - 2e-6) * result.risk


def settings(findings: Findings) -> str:
    """The kind of problem, and what was given for it beside its elements."""
    problem = findings.model.problem
    kind = type(problem).__name__
    if isinstance(problem, Knapsack):
        limits = [number(limit, 12) for limit in np.ravel(problem.capacity).tolist()]
        kind = f"Knapsack with {'capacities' if len(limits) > 1 else 'capacity'} {' and '.join(limits)}"
    elif isinstance(problem, Selection):
        kind = f"Selection of k = {problem.k:,}"
    elif isinstance(problem, ShortestPath):
        kind = (
            f"{'Path' if problem.directed else 'Undirected path'} from {problem.source} to {problem.target}"
        )
    return f"{printable(kind)}; the {objective(findings)} is {problem.sense}imised."


def objective(findings: Findings) -> str:
    return "cost" if findings.model.problem.sense == "min" else "profit"


def mean_plan_heading(findings: Findings) -> str:
    return f"Beside the mean plan (the best if every {objective(findings)} is at its mean)"


def assurance(findings: Findings) -> list[str]:
    """What the risk is, and what is proved and what is estimated."""
    plan = findings.plan
    sentences = [*_proof(plan, findings.interrupted)] if isinstance(plan, Result) else []
    if plan.exact and math.isinf(plan.risk):
        sentences.append("Its risk is too large for a floating-point number.")
    elif plan.exact:
        sentences.append(f"Its risk, {number(plan.risk)}, is exact: every outcome was counted.")
    elif _unknown(plan):
        sentences.append("Its risk is not known, as the run stopped before it could be estimated.")
    else:
        sentences.append(
            f"Its risk, {number(plan.risk, _digits(plan))}, is an estimate from a fresh sample "
            f"(95% interval: {_interval(plan)})."
        )
    excess = plan.excess_bound if isinstance(plan, Result) and plan.status != "optimal" else None
    if excess is not None and math.isfinite(excess):
        excess = max(excess, 1e-6 * plan.risk)  # anything less is rounding
        sentences.append(
            f"With 95% confidence, its true risk is at most {number(excess, 3)} above the least."
        )
    return [*sentences, _meaning(findings.regret)]


def _proof(result: Result, interrupted: bool) -> list[str]:
    if result.theorem is not None:
        reason = f": {_THEOREMS[result.theorem]}" if result.theorem in _THEOREMS else ""
        return [f"Proved optimal by Theorem {result.theorem}{reason}."]
    if result.status == "optimal":
        if is_only_near(result):
            return [f"Proved optimal within the tolerance: no risk is below {number(result.lower_bound)}."]
        return ["Proved optimal: no plan has a lower risk."]
    if result.status == "sample_optimal":
        return ["Proved optimal on a sample of the outcomes, not on all of them."]
    cause = "Ctrl-C stopped the search" if interrupted else "the time limit stopped the search"
    if result.status == "heuristic":
        cause = "this search gives no proof"
    sentences = [f"Not proved optimal: {cause}."]
    if result.lower_bound > 0.0:
        scope = "On the sample searched, no plan" if result.sampled else "No plan"
        sentences.append(f"{scope} has a risk below {number(result.lower_bound)}.")
    return sentences


def _meaning(regret: str) -> str:
    relative = regret.startswith("Relative(")
    gap = "relative gap" if relative else "gap"
    found = re.fullmatch(r"(?:Relative\(regret=)?(\w+)\((?:\w+=([\d.e+-]+))?\)\)?", regret)
    name, value = (found[1], float(found[2] or 1)) if found else ("", 1.0)
    if name in _RISKS and (name != "Linear" or value == 1.0):
        risk = _RISKS[name].format(gap=gap, value=f"{value:g}", tail=f"{100 * (1 - value):g}%")
    else:
        risk = f"the mean regret of the {gap}, by {printable(regret)}"
    share = "; a relative gap is that as a share of the best value" if relative else ""
    return f"Risk is {risk}. {_GAP}{share}."


def comparison(findings: Findings) -> str:
    plan, other = findings.plan, findings.mean_plan
    if findings.same:
        if not isinstance(plan, Result):
            return "They are the same plan."
        if is_only_near(plan):
            return (
                "They are the same plan: the search found none with a lower risk, but one as low as "
                f"{number(plan.lower_bound)} is not ruled out."
            )
        if plan.status == "optimal":
            return "They are the same plan: here, planning on the means loses nothing."
        return "They are the same plan: the search found none with a lower risk."
    if not (math.isfinite(plan.risk) and math.isfinite(other.risk)):
        return "The plans differ, but their risks cannot be compared as numbers."
    risk = "risk" if plan.exact else "estimated risk"
    if math.isclose(plan.risk, other.risk, rel_tol=1e-9):
        sentence = f"This plan differs from the mean plan, but has the same {risk}"
    elif other.risk == 0.0:
        sentence = f"This plan's {risk} is above the mean plan's, which is 0"
    else:
        side = "below" if plan.risk < other.risk else "above"
        sentence = (
            f"This plan's {risk} is {percent(abs(plan.risk / other.risk - 1.0))} {side} the mean plan's"
        )
    if not math.isclose(plan.mean_objective, other.mean_objective, rel_tol=1e-12):
        change = plan.mean_objective - other.mean_objective
        direction = "higher" if change > 0 else "lower"
        sentence += f", and its expected {objective(findings)} is {number(abs(change), 4)} {direction}"
    overlap = max(plan.interval[0], other.interval[0]) <= min(plan.interval[1], other.interval[1])
    doubt = " The two intervals overlap, so the difference in risk may be chance."
    return f"{sentence}.{doubt if overlap and not plan.exact else ''}"


def columns(findings: Findings) -> list[str]:
    return ["both plans"] if findings.same else ["this plan", "mean plan"]


def figures(findings: Findings) -> list[tuple[str, list[str]]]:
    """Rows of a label and a cell for each of the `columns`, less those of which nothing is known."""
    plans = [findings.plan] if findings.same else [findings.plan, findings.mean_plan]
    digits, mark = (6, "") if findings.plan.exact else (4, " (estimate)")
    risks = ["unknown" if _unknown(plan) else number(plan.risk, _digits(plan)) for plan in plans]
    rows = [(f"Risk{mark}", risks)]
    if not findings.plan.exact:
        rows.append(("95% interval", ["unknown" if _unknown(plan) else _interval(plan) for plan in plans]))
    gap = "Mean absolute gap" if findings.regret.startswith("Relative(") else "Mean gap"
    rows += [
        (f"Expected {objective(findings)}", [number(plan.mean_objective) for plan in plans]),
        (f"{gap}{mark}", [number(plan.mean_gap, digits) for plan in plans]),
        (f"Chance of being best in hindsight{mark}", [percent(plan.probability_optimal) for plan in plans]),
    ]
    return [(label, cells) for label, cells in rows if set(cells) != {"unknown"}]


def _unknown(plan: Evaluation) -> bool:
    return not plan.exact and math.isinf(plan.risk) and plan.interval[0] == 0.0


def _interval(plan: Evaluation) -> str:
    low, high = plan.interval
    digits = _digits(plan)
    return f"{number(low, digits)} " + ("or more" if math.isinf(high) else f"to {number(high, digits)}")


def _digits(plan: Evaluation) -> int:
    """For an estimate, enough to tell the ends of its interval apart."""
    low, high = plan.interval
    if plan.exact:
        return 6
    return next((digits for digits in range(4, 9) if not high - low < high * 10.0 ** (2 - digits)), 9)
