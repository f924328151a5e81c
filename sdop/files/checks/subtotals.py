"""Rows that are the sum of a group of rows beside them, as subtotals and the rows of a pivot table are.

One such row may be chance, or a bundle of two elements. So it counts only if its label speaks of a total, or
if the whole table falls into such groups.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from sdop._checks import Floats
from sdop.files.checks.statistics import Summary

_TOTAL = re.compile(
    r"\b((sub|grand) ?)?(totals?|totale|totaal|sum|somme|suma)\b|summe\b|gesamt|^all\b|^overall\b",
    re.IGNORECASE,
)
# Past these a table is no longer studied, so that a long history costs nothing.
_LONGEST_GROUP, _MOST_ROWS, _MOST_COLUMNS = 2_000, 20_000, 8


def find_subtotal(values: Floats, labels: Sequence[str] | None) -> Summary | None:
    """A row that sums its group. `values` has NaN where a cell is not a number."""
    count = len(values)
    if not 3 <= count <= _MOST_ROWS:
        return None
    values = values[:, :_MOST_COLUMNS]
    named = [position for position, label in enumerate(labels or ()) if _TOTAL.search(label[:200])]
    edges = [-1, *named, count]
    for before, position, after in zip(edges, edges[1:], edges[2:], strict=False):
        for group, side in (
            (values[before + 1 : position], "above"),
            (values[position + 1 : after], "below"),
        ):
            with np.errstate(over="ignore", invalid="ignore"):
                sums = np.nansum(group, axis=0)
            if len(group) > 1 and _is_sum(values[position].tolist(), sums.tolist()):
                return Summary(position, f"sum of the {len(group):,} rows {side} it", True)
    rows = values.tolist()
    for step, side in ((1, "above"), (-1, "below")):
        if ends := _group_ends(rows[::step]):
            # A column that repeats another, as a profit that equals the weight, is no further evidence.
            is_clear = len(ends) > 1 and len({each for each in rows[::step][ends[0]] if abs(each) > 0}) > 1
            # A lone sum at the foot is a footer, which `find_summary` judges.
            if len(ends) > 1 or (step < 0 and count > 4):
                position = range(count)[::step][ends[0]]
                return Summary(position, f"sum of the {ends[0]:,} rows {side} it", is_clear)
    return None


def _is_sum(row: list[float], sums: list[float]) -> bool:
    pairs = [pair for pair in zip(row, sums, strict=True) if not math.isnan(pair[0])]
    return any(value for value, _ in pairs) and all(math.isclose(*pair, rel_tol=1e-3) for pair in pairs)


def _group_ends(rows: list[list[float]]) -> list[int]:
    """The last row of each group, if all rows fall into groups that end with their sum."""
    ends: list[int] = []
    start, sums = 0, [0.0] * len(rows[0])
    for position, row in enumerate(rows):
        # A group of one is only a repeated row, so it cannot be the first.
        if position - start > (0 if ends else 1) and _is_sum(row, sums):
            ends.append(position)
            start, sums = position + 1, [0.0] * len(row)
        elif position - start > _LONGEST_GROUP:
            return []
        else:
            sums = [
                total + (0.0 if math.isnan(each) else each) for total, each in zip(sums, row, strict=True)
            ]
    totals = [sum(column) for column in zip(*(rows[end] for end in ends), strict=True)]
    has_grand_total = len(ends) > 1 and start == len(rows) - 1 and _is_sum(rows[-1], totals)
    return ends if start == len(rows) or has_grand_total else []
