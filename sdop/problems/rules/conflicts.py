"""An irreducible infeasible subset of rules, by QuickXplain."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sdop.problems.rules.constraints import Rule

#: Rules in all the trials that narrow a conflict down, besides some passes over them.
_MOST_TRIED = 50_000


def irreducible(rules: Sequence[Rule], conflict: Callable[[list[Rule]], bool]) -> list[Rule]:
    """Of rules that conflict, some that still do, and of which none can be spared.

    Junker's halving (QuickXplain): about 2 k log(n / k) trials find k rules among n. Where k is
    large that takes quadratic time, so the trials end at a budget, and the rest are kept.
    """
    tried = 0

    def needed(kept: list[Rule], others: list[Rule], grown: bool) -> list[Rule]:
        nonlocal tried
        if tried > _MOST_TRIED + 16 * len(rules):
            return others
        tried += grown * len(kept)
        if grown and conflict(kept):
            return []
        if len(others) <= 1:
            return others
        first, second = others[: len(others) // 2], others[len(others) // 2 :]
        late = needed(kept + first, second, True)
        return needed(kept + late, first, bool(late)) + late

    return needed([], list(rules), True)
