"""The cases that hurt a plan most, and the values that are to blame."""

from __future__ import annotations

import re
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdop import Evaluation
from sdop.report.findings import Findings
from sdop.report.plans import name_of
from sdop.report.text import listed, number, percent, printable, rounded

_MOST_CAUSES = 3
# The worst points of a sample lie close together, so a few say all that there is.
_MOST_DRAWS = 5
_DAY = re.compile(r"\d+([-./])\d+\1\d+")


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

    def story(rank: int) -> tuple[str, list[Cause]]:
        causes = _causes(findings, plan, outcomes.random, values[rank], outcomes.means)
        return findings.measure.sizes([gaps[worst[rank]]])[0], causes

    ranks = np.flatnonzero(gaps[worst] > 0.0).tolist()
    if not outcomes.whole:
        ranks = ranks[:_MOST_DRAWS]
    cases = []
    # Points of a grid that differ only in values that do not matter would fill the table with one story.
    for _, group in groupby(ranks, lambda rank: rank if labels else story(rank)):
        first, *rest = alike = list(group)
        label = f"{first + 1} to {rest[-1] + 1}" if rest else f"{first + 1}"
        chance = percent(outcomes.probabilities[worst[alike]].sum())
        beside = others[worst[alike]]
        gap, *ends = findings.measure.sizes([gaps[worst[first]], beside.min(), beside.max()])
        label = printable(labels[first]) if labels else label
        cases.append(Case(label, chance, gap, " to ".join(dict.fromkeys(ends)), story(first)[1]))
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


def rival_swaps(findings: Findings, plan: Evaluation) -> tuple[list[str], list[str]]:
    """What a plan's rival has more of, and what less, each with its worst value and the largest first."""
    assert plan.rival is not None and plan.worst_costs is not None
    rival, costs = plan.rival, plan.worst_costs
    moved = np.flatnonzero(~np.isclose(rival, plan.x, rtol=1e-9, atol=1e-9)).tolist()
    moved.sort(key=lambda i: -abs(costs[i]))

    def text(i: int) -> str:
        change = abs(rival[i] - plan.x[i])
        amount = "" if change == 1 else f"{number(change)} of "
        return f"{amount}{name_of(findings.model.problem, i)} at {number(costs[i], 12)}"

    return [text(i) for i in moved if rival[i] > plan.x[i]], [text(i) for i in moved if rival[i] < plan.x[i]]


def rival_sentence(findings: Findings, plan: Evaluation) -> str:
    assert plan.rival is not None and plan.worst_costs is not None
    if plan.risk == 0.0:
        return "No plan beats it, whatever the values within the ranges."
    offset = findings.model.problem.offset
    own, best = (number(float(plan.worst_costs @ x) + offset, 12) for x in (plan.x, plan.rival))
    verb, bad, good = ("costs", "high", "low") if findings.objective == "cost" else ("earns", "low", "high")
    if findings.has_factors and findings.is_ranges:
        return f"At the factors' worst corner, it {verb} {own} and a rival {best}."
    return (
        f"With its own {findings.objective}s {bad} and all others {good}, it {verb} {own} and a rival {best}."
    )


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
            where = f" {_at(first)}" if labelled else "" if outcomes.whole else " in a sample"
            beside = "" if findings.same else f" ({other}: {first.other_gap})"
            causes = ", ".join(f"{cause.name} at {cause.value}" for cause in first.causes)
            later = ", ".join(f"{case.gap} {_at(case)}" for case in cases[1:3] if labelled)
            rest = f", with {causes}" * bool(causes) + f"; then {later}" * bool(later)
            lines.append(f"{who}: {first.gap} short{where}{beside}{rest}.")
    return lines


def _at(case: Case) -> str:
    return f"{'on' if _DAY.match(case.label) else 'in'} {case.label}"


def _rival_in_brief(findings: Findings, plan: Evaluation) -> str:
    sentence, (more, less) = rival_sentence(findings, plan), rival_swaps(findings, plan)
    swaps = f" The rival takes {listed(more, 3)} in place of {listed(less, 3)}." * (plan.risk > 0.0)
    return sentence[0].lower() + sentence[1:] + swaps
