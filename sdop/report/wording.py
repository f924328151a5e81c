"""A plan beside the mean plan in plain words, so that the terminal and the report never differ."""

from __future__ import annotations

import math
from typing import NamedTuple

from sdop import Evaluation, Result
from sdop.report import plans
from sdop.report.assurance import interval_text, is_only_near, risk_text
from sdop.report.findings import Findings
from sdop.report.text import counted, number, percent, printable, rounded


class TextTable(NamedTuple):
    """A table. The first column and the last `texts` hold words, and the others numbers."""

    headings: list[str]
    rows: list[list[str]]
    texts: int = 0


def opening(findings: Findings) -> list[str]:
    """What a reader must know before the plan."""
    word = findings.objective
    if not findings.is_uncertain:
        return [
            f"Nothing is uncertain: every {word} is a single number, so the best plan has no regret. "
            "To weigh a risk, give ranges, distributions or scenarios."
        ]
    if findings.is_ranges:
        what = "factor" if findings.has_factors else word
        return [f"Only a low and a high are known of each {what}, so plans are judged by the worst case."]
    return []


def lead(findings: Findings) -> str | None:
    """The risk in the unit of the costs."""
    measure, plan = findings.measure, findings.plan
    if not findings.is_uncertain:
        return f"Its {findings.objective} is {number(plan.mean_objective, 12)}."
    gaps = [findings.sure_gap(each) for each in findings.both]
    if math.isnan(gaps[0]):
        return None
    own, *other = (
        ("up to " if plan.bounded else "about " * (not plan.exact or text != exact)) + text
        for text, exact in zip(measure.sizes(gaps), (measure.in_full(gap) for gap in gaps), strict=True)
    )
    short = f"it falls {own} short of the best plan in hindsight"
    sentence = {
        "Linear": f"on average {short}",
        "WorstCase": f"at worst {short}" if plan.exact or plan.bounded else f"at worst in a sample, {short}",
        "CVaR": f"in the worst {measure.tail} of cases {short}, on average",
    }.get(measure.name, f"its risk is as bad as a sure gap of {own} to the best plan in hindsight")
    if findings.rows is not None:
        dropped = f" ({counted(findings.dropped_rows, 'incomplete row')} dropped)" * bool(
            findings.dropped_rows
        )
        sentence = f"over {counted(findings.rows, 'row')}{dropped}, {sentence}"
    if other and not math.isnan(gaps[1]):
        sentence += f" (the mean plan: {other[0]})"
    return f"{sentence[0].upper()}{sentence[1:]}."


def budgets(findings: Findings) -> list[str]:
    return [
        f"{printable(name)}: {number(used, 12)} of {number(capacity, 12)} used, {number(left, 12)} left."
        for name, capacity, used, left in plans.budgets(
            findings.model.problem, findings.plan.x, findings.weight_headings
        )
    ]


def has_comparison(findings: Findings) -> bool:
    return findings.is_uncertain or not findings.same


def mean_plan_heading(findings: Findings) -> str:
    if not findings.is_uncertain:
        return "Beside the mean plan (here simply the best plan)"
    place = "the middle of its range" if findings.is_ranges else "its mean"
    return f"Beside the mean plan (the best if every {findings.objective} is at {place})"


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
            means = "midpoints" if findings.is_ranges else "means"
            return f"They are the same plan: here, planning on the {means} loses nothing."
        return "They are the same plan: the search found none with a lower risk."
    risk = "risk" if plan.exact else "estimated risk"
    if plan.bounded and plan.risk < other.interval[0]:
        gain = percent(1.0 - plan.risk / other.interval[0])
        sentence = f"This plan's risk is at least {gain} below the mean plan's"
    elif plan.bounded:
        sentence = "The proved ranges of the two risks overlap, so this plan's may not be the lower"
    elif not (math.isfinite(plan.risk) and math.isfinite(other.risk)):
        sentence = "This plan's risk cannot be compared with the mean plan's as a number"
    elif math.isclose(plan.risk, other.risk, rel_tol=1e-9):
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
        sentence += f", and its {findings.expected} is {rounded([abs(change)])[0]} {direction}"
    overlap = not plan.bounded and max(plan.interval[0], other.interval[0]) <= min(
        plan.interval[1], other.interval[1]
    )
    doubt = " The two intervals overlap, so the difference in risk may be chance."
    return f"{sentence}.{doubt if overlap and not plan.exact and math.isfinite(plan.risk) else ''}"


def verdict(findings: Findings) -> str | None:
    """Whether the gain holds on rows that the plan was not fitted to."""
    if (validation := findings.validation) is None:
        return findings.unvalidated
    differs = findings.same and abs(validation.gain) > 0.0
    return printable(validation.summary) + " That is for plans fitted to fewer rows, which differ." * differs


def how_often(findings: Findings) -> str | None:
    if (spread := findings.spread) is None or findings.same or not findings.is_uncertain:
        return None
    verb, better, worse = (
        ("costs", "less", "more") if findings.objective == "cost" else ("earns", "more", "less")
    )
    tied = 1.0 - spread.probability_better - spread.probability_worse
    same = f"the same {percent(tied)}, " if tied > 1e-9 else ""
    more, less = percent(spread.probability_better), percent(spread.probability_worse)
    return (
        f"{'It' if spread.exact else 'In a sample, it'} {verb} {better} than the mean plan "
        f"{more} of the time, {same}and {worse} {less}."
    )


def figures(findings: Findings) -> TextTable:
    """A column for each plan, less the rows of which nothing is known."""
    both, exact, word = findings.both, findings.plan.exact, findings.objective.capitalize()
    mark = "" if exact else " (estimate)"
    rows = [[findings.expected.capitalize(), *totals([plan.mean_objective for plan in both])]]
    if (spread := findings.spread) is not None and findings.is_uncertain:
        texts = rounded(spread.plan + spread.mean_plan * (not findings.same))
        for place, label in enumerate(("low (5%)", "median", "high (95%)")):
            rows.append([f"{word}, {label}{'' if spread.exact else ', in a sample'}", *texts[place::3]])
    elif findings.is_ranges and findings.is_uncertain and not findings.has_factors:
        ends = [_ends(findings, plan) for plan in both]
        for label, sums in zip(("lowest", "highest"), zip(*ends, strict=True), strict=True):
            rows.append([f"{word}, {label}", *totals(list(sums))])
    # Over ranges the risk is exact even where the other figures come from a sample.
    is_sampled = findings.plan.rival is not None and spread is not None and not spread.exact
    other_mark = " (estimate)" if is_sampled else mark
    gap = "Mean absolute gap" if findings.measure.is_relative else "Mean gap"
    rows += [
        [f"{gap}{other_mark}", *rounded([plan.mean_gap for plan in both])],
        [f"Chance of being best in hindsight{other_mark}", *(percent(p.probability_optimal) for p in both)],
        ["Risk (proved range)" if findings.plan.bounded else f"Risk{mark}", *map(risk_text, both)],
    ]
    if not (exact or findings.plan.bounded):
        rows.append(["95% interval", *map(interval_text, both)])
    headings = ["", "both plans"] if findings.same else ["", "this plan", "mean plan"]
    return TextTable(headings, [row for row in rows if set(row[1:]) != {"unknown"}])


def totals(values: list[float]) -> list[str]:
    """Six digits, unless it takes more to tell the totals apart."""
    texts = [number(value) for value in values]
    return texts if len(set(texts)) == len(set(rounded(values))) else rounded(values)


def _ends(findings: Findings, plan: Evaluation) -> list[float]:
    """A plan's lowest and highest total over ranges. One is at its worst costs, and the other opposite."""
    if plan.worst_costs is None:
        return [math.nan, math.nan]
    worst = float(plan.worst_costs @ plan.x) + findings.model.problem.offset
    return sorted([worst, 2.0 * plan.mean_objective - worst])
