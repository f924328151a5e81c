"""The cases that hurt a plan most, and the values that are to blame."""

from __future__ import annotations

from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdop import Evaluation
from sdop.report.findings import Findings
from sdop.report.plans import name_of
from sdop.report.text import listed, number, percent, printable, rounded
from sdop.report.wording import Grid

_MOST_CAUSES = 3
# The worst points of a sample lie close together, so a few say all that there is.
_MOST_DRAWS = 5
_MOST_DIFFERENCES = 40


class Cause(NamedTuple):
    name: str
    is_taken: bool
    value: str
    mean: str


class Case(NamedTuple):
    #: The row's label, or the rank.
    label: str
    chance: str
    gap: str
    #: The other plan's gap in the same case.
    other_gap: str
    causes: list[Cause]


def worst_cases(findings: Findings, of_mean_plan: bool = False) -> list[Case]:
    if (outcomes := findings.outcomes) is None:
        return []
    plan, gaps, others = findings.plan, outcomes.gaps, outcomes.mean_plan_gaps
    worst, labels, values = outcomes.worst, outcomes.worst_labels, outcomes.worst_values
    if of_mean_plan:
        if outcomes.mean_plan_worst is None or outcomes.mean_plan_worst_values is None:
            return []
        plan, gaps, others = findings.mean_plan, others, gaps
        worst, labels = outcomes.mean_plan_worst, outcomes.mean_plan_worst_labels
        values = outcomes.mean_plan_worst_values

    def shown(rank: int) -> tuple[str, str, list[Cause]]:
        gap, other = findings.measure.sizes([gaps[worst[rank]], others[worst[rank]]])
        return gap, other, _causes(findings, plan, outcomes.random, values[rank], outcomes.means)

    ranks = np.flatnonzero(gaps[worst] > 0.0).tolist()
    if not outcomes.whole:
        ranks = ranks[:_MOST_DRAWS]
    cases = []
    # Points of a grid that differ only in values that do not matter would fill the table with one story.
    for _, group in groupby(ranks, lambda rank: rank if labels else shown(rank)):
        first, *rest = alike = list(group)
        label = f"{first + 1} to {rest[-1] + 1}" if rest else f"{first + 1}"
        chance = percent(outcomes.probabilities[worst[alike]].sum())
        cases.append(Case(printable(labels[first]) if labels else label, chance, *shown(first)))
    return cases


def _causes(
    findings: Findings,
    plan: Evaluation,
    random: NDArray[np.intp],
    values: NDArray[np.float64],
    means: NDArray[np.float64],
) -> list[Cause]:
    """The values that went furthest against the plan: badly if it took them, well if it left them out."""
    problem, taken = findings.model.problem, plan.x[random] != 0
    harm = (1.0 if problem.sense == "min" else -1.0) * np.where(taken, 1.0, -1.0) * (values - means)
    return [
        Cause(name_of(problem, random[i]), bool(taken[i]), *rounded([values[i], means[i]]))
        for i in np.argsort(-harm, kind="stable")[:_MOST_CAUSES]
        if harm[i] > 0.0
    ]


def _differences(plan: Evaluation) -> list[int]:
    """Where a plan and its rival differ: what only the rival takes comes first, and in each the largest."""
    assert plan.rival is not None and plan.worst_costs is not None
    rival, costs = plan.rival, plan.worst_costs
    moved = np.flatnonzero(~np.isclose(rival, plan.x, rtol=1e-9, atol=1e-9)).tolist()
    return sorted(moved, key=lambda i: (rival[i] < plan.x[i], -abs(costs[i])))


def rival_sentence(findings: Findings, plan: Evaluation) -> str:
    assert plan.rival is not None and plan.worst_costs is not None
    if plan.risk == 0.0:
        return "No plan beats it, whatever the values within the ranges."
    offset = findings.model.problem.offset
    own, best = (number(float(plan.worst_costs @ x) + offset, 12) for x in (plan.x, plan.rival))
    verb, bad, good = ("costs", "high", "low") if findings.objective == "cost" else ("earns", "low", "high")
    return (
        f"With its own {findings.objective}s {bad} and all others {good}, it {verb} {own} and a rival {best}."
    )


def rival_grid(findings: Findings, plan: Evaluation) -> tuple[Grid, int]:
    """The values at which a plan's gap is worst, where they count; and how many more there are."""
    assert plan.rival is not None and plan.worst_costs is not None
    moved = _differences(plan)
    rows = []
    for i in moved[:_MOST_DIFFERENCES]:
        taker = (
            "the rival only"
            if plan.rival[i]
            else "this plan only"
            if plan is findings.plan
            else "the mean plan only"
        )
        if {plan.rival[i], plan.x[i]} != {0, 1}:
            taker = f"{number(plan.rival[i])} by the rival, in place of {number(plan.x[i])}"
        rows.append([name_of(findings.model.problem, i), number(plan.worst_costs[i], 12), taker])
    return Grid(["Element", findings.objective.capitalize(), "Taken by"], rows, 1), len(moved) - len(rows)


def in_brief(findings: Findings) -> list[str]:
    """A line on the worst case of each plan."""
    outcomes, lines = findings.outcomes, []
    for plan in findings.both if findings.is_uncertain else []:
        is_mean_plan = plan is not findings.plan
        who, other = ("Mean plan", "this plan") if is_mean_plan else ("This plan", "the mean plan")
        if plan.rival is not None and (outcomes is None or not outcomes.whole):
            lines.append(f"{who}: {_rival_in_brief(findings, plan)}")
        elif outcomes is not None and (cases := worst_cases(findings, is_mean_plan)):
            first, labelled = cases[0], outcomes.worst_labels is not None
            where = f" in {first.label}" if labelled else "" if outcomes.whole else " in a sample"
            beside = "" if findings.same else f" ({other}: {first.other_gap})"
            causes = ", ".join(f"{cause.name} at {cause.value}" for cause in first.causes)
            later = ", ".join(f"{case.gap} in {case.label}" for case in cases[1:3] if labelled)
            rest = f", with {causes}" * bool(causes) + f"; then {later}" * bool(later)
            lines.append(f"{who}: {first.gap} short{where}{beside}{rest}.")
    return lines


def _rival_in_brief(findings: Findings, plan: Evaluation) -> str:
    assert plan.rival is not None and plan.worst_costs is not None
    more: list[str] = []
    less: list[str] = []
    for i in _differences(plan):
        text = f"{name_of(findings.model.problem, i)} at {number(plan.worst_costs[i], 12)}"
        (more if plan.rival[i] > plan.x[i] else less).append(text)
    sentence = rival_sentence(findings, plan)
    sentence = sentence[0].lower() + sentence[1:]
    if plan.risk == 0.0:
        return sentence
    return f"{sentence} The rival takes {listed(more, 4)} in place of {listed(less, 4)}."
