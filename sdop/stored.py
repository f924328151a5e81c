"""Pickles of earlier releases, in which these attributes had other names."""

from __future__ import annotations

from typing import Any

_KEPT = "anchor drift finite highest independent known lattice lowest marginals nodes random spread"
_RENAMED = {
    **{f"_{name}": name for name in f"{_KEPT} elusive rough_nodes symmetric tails".split()},
    "_table": "scenarios",
    "_binary": "all_binary",
    "_fast": "fast_oracle",
    "_forces_in": "oracle_forces_in",
    "_span": "widest_step",
    "may_object": "costs_can_be_invalid",
}


class Stored:
    """A base for the built-in problems and costs, which loads them under today's names."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for old, new in _RENAMED.items():
            if old in state and new not in state:
                vars(self)[new] = state[old]
