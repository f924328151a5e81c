"""What `Selection` and `Choice` share: a plan takes a fixed number from each of some disjoint groups."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sdop._checks import Floats, Indices
from sdop.kernels.oracles.oracle import Oracle, QuotaOracle
from sdop.problems.base import CompiledFamily
from sdop.problems.mip.linear_form import LinearForm


class Quotas(CompiledFamily):
    def quota_groups(self) -> Sequence[tuple[Sequence[int], int]]:
        raise NotImplementedError

    @cached_property
    def _layout(self) -> tuple[Indices, Indices, Indices]:
        """Where each group starts, the members group by group, and the quotas."""
        groups, quotas = zip(*self.quota_groups(), strict=True)
        starts = np.cumsum([0, *map(len, groups)], dtype=np.intp)
        return starts, np.concatenate(groups).astype(np.intp), np.array(quotas, np.intp)

    @cached_property
    def _lists(self) -> list[list[int]]:
        return [part.tolist() for part in self._layout]

    def new_oracle(self) -> Oracle:
        return QuotaOracle(*self._lists)

    def linear_form(self) -> LinearForm:
        starts, members, quotas = self._layout
        rows = np.repeat(np.arange(len(quotas)), np.diff(starts))
        return LinearForm.binary(self.n, (rows, members, 1.0), quotas, quotas)

    def violation(self, plan: Floats) -> str | None:
        starts, members, quotas = self._layout
        counts = np.add.reduceat(plan[members], starts[:-1])
        for group in np.flatnonzero(counts != quotas):
            where = f" from group {group}" if len(quotas) > 1 else ""
            return f"it takes {counts[group]:g} elements{where}, not {quotas[group]}"
        return None
