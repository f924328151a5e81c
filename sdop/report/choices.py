"""The choices around a plan: the next best plans, the frontier, and which elements matter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sdop import Alternatives, Frontier
from sdop.report import plans
from sdop.report.assurance import risk_text
from sdop.report.findings import Findings
from sdop.report.text import listed, number, percent
from sdop.report.wording import TextTable, totals

_PROOFS = {
    "sample_optimal": "Proved on a sample only",
    "heuristic": "Not proved",
    "time_limit": "Not proved, as the time limit stopped the search",
}
#: A share below this is what rounding leaves.
_NO_SHARE = 1e-12


class Listing(NamedTuple):
    key: str
    heading: str
    note: str
    table: TextTable


def listings(findings: Findings, most: int) -> list[Listing]:
    """Each plan names that many of the elements that it swaps in, and out."""
    found = []
    if (alternatives := findings.alternatives) is not None:
        note = _note(findings, alternatives, "no other plan has less risk than the last of these")
        found.append(Listing("alternatives", "The alternatives", note, _plans(findings, alternatives, most)))
    if (frontier := findings.frontier) is not None:
        claim = f"no plan has less risk than one of these without a worse {findings.expected}"
        heading = f"The frontier: {findings.expected} against risk"
        found.append(
            Listing("frontier", heading, _note(findings, frontier, claim), _plans(findings, frontier, most))
        )
    return found


def _note(findings: Findings, answer: Alternatives | Frontier, claim: str) -> str:
    if answer.status == "optimal":
        return f"Proved{'' if findings.rows is None else ' on these rows'}: {claim}."
    return f"{_PROOFS[answer.status]}: there may be better plans."


def _plans(findings: Findings, answer: Alternatives | Frontier, most: int) -> TextTable:
    problem, own, each = findings.model.problem, findings.plan, list(answer)
    mark = "" if all(plan.exact for plan in each) else " (estimate)"
    gaps = [findings.sure_gap(plan) for plan in each]
    columns = {"": [str(place + 1) for place in range(len(each))]}
    if any(math.isfinite(gap) and gap != plan.risk for gap, plan in zip(gaps, each, strict=True)):
        columns["Sure gap"] = findings.measure.sizes(gaps)
    columns[f"Risk{mark}"] = [risk_text(plan) for plan in each]
    columns[findings.expected.capitalize()] = totals([plan.mean_objective for plan in each])
    changes = columns["Beside this plan"] = []
    for plan in each:
        added, dropped = plans.swaps(problem, plan.x, own.x)
        parts = ["the mean plan"] * np.array_equal(plan.x, findings.mean_plan.x)
        parts += [f"in: {listed(added, most)}"] * bool(added)
        parts += [f"out: {listed(dropped, most)}"] * bool(dropped)
        changes.append("; ".join(parts) if added or dropped else "this plan")
    return TextTable(list(columns), [list(row) for row in zip(*columns.values(), strict=True)], 1)


def _share(share: float) -> str:
    return "under 0.1%" if _NO_SHARE < share < 0.001 else percent(share * (share > _NO_SHARE))


def matters_in_brief(findings: Findings) -> str | None:
    if (explanation := findings.explanation) is None:
        return None
    problem, x = findings.model.problem, findings.plan.x
    parts = [
        f"{plans.name_of(problem, i)} ({'taken' if x[i] else 'left out'}) {_share(explanation.share[i])}"
        for i in explanation.ranking[:3]
        if explanation.share[i] > _NO_SHARE
    ]
    source = "" if explanation.exact else ", in a sample"
    return f"What matters most, by share of this plan's gap{source}: {', '.join(parts)}." if parts else None


def matters(findings: Findings, most: int) -> Listing | None:
    if (explanation := findings.explanation) is None:
        return None
    problem, x = findings.model.problem, findings.plan.x
    # An element that matters only in the worst cases is the one that a reader most needs to see.
    weight = np.maximum(explanation.share, explanation.worst_share)
    kept = {i for i in np.argsort(-weight, kind="stable")[:most].tolist() if weight[i] > _NO_SHARE}
    rows = [
        [
            plans.name_of(problem, i),
            {0: "left out", 1: "taken"}.get(x[i], number(x[i])),
            *(_share(part[i]) for part in (explanation.taken, explanation.share, explanation.worst_share)),
        ]
        for i in explanation.ranking
        if i in kept
    ]
    tail = f"{100 * (1 - explanation.level):g}%"
    headings = ["Element", "This plan", "Taken in hindsight", "Share of the gap", f"In the worst {tail}"]
    note = "How often the best plan in hindsight takes each element, and its share of this plan's gap"
    note += "." if explanation.exact else f", in a sample of {explanation.points:,}."
    if rest := int(np.count_nonzero(weight > _NO_SHARE)) - len(rows):
        note += f" {rest:,} more have a smaller share."
    return Listing("matters", "What matters", note, TextTable(headings, rows)) if rows else None
