"""Rows of the random elements' costs: an array, or `FactorRows`, which are expanded only where needed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdop._checks import Floats, Indices
from sdop.kernels.grid import scenarios as kernels

_CHUNK_CELLS = 1 << 18


@dataclass(frozen=True, eq=False)
class FactorRows:
    """The table centre + (factors - origin) @ loadings. `np.asarray` makes it; picking rows does not."""

    factors: Floats
    origin: Floats
    loadings: Any
    centre: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.factors), len(self.centre)

    @property
    def nbytes(self) -> int:
        return self.factors.nbytes + 8 * self.loadings.size

    def __len__(self) -> int:
        return len(self.factors)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.add((self.factors - self.origin) @ self.loadings, self.centre, order="C")

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, tuple):
            return np.asarray(self)[rows]
        picked = self.factors[rows]
        return self.at(picked) if picked.ndim == 2 else np.asarray(self.at(picked[None]))[0]

    def at(self, factors: Any) -> FactorRows:
        """The rows for other values of the factors."""
        return FactorRows(np.ascontiguousarray(factors), self.origin, self.loadings, self.centre)

    def take(self, columns: Indices, axis: int) -> FactorRows:
        assert axis == 1
        return replace(self, loadings=self.loadings[:, columns], centre=self.centre[columns])

    def ranges(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each column."""
        low, high = np.full(len(self.centre), np.inf), np.full(len(self.centre), -np.inf)
        size = max(_CHUNK_CELLS // len(self.centre), 1)
        for start in range(0, len(self), size):
            least, most = kernels.column_ranges(np.asarray(self[start : start + size]))
            low, high = np.minimum(low, least), np.maximum(high, most)
        return low, high


def row_moves(rows: Floats | FactorRows, origin: Floats, step: Floats) -> Floats:
    """(rows - origin) @ step."""
    if not isinstance(rows, FactorRows):
        return kernels.row_moves(rows, origin, step)
    return kernels.row_moves(rows.factors, rows.origin, rows.loadings @ step) + (rows.centre - origin) @ step


def weighted_deviations(rows: Floats | FactorRows, origin: Floats, weights: Floats) -> Floats:
    """weights @ (rows - origin)."""
    if not isinstance(rows, FactorRows):
        return kernels.weighted_deviations(rows, origin, weights)
    sums = kernels.weighted_deviations(rows.factors, rows.origin, weights)
    return sums @ rows.loadings + weights.sum() * (rows.centre - origin)


def as_held(rows: Floats | FactorRows) -> Floats:
    """The numbers that are in memory. Rows that are alike in these are alike."""
    return rows.factors if isinstance(rows, FactorRows) else rows


def joined_rows(parts: Sequence[Any]) -> Any:
    """Blocks of rows of the same costs, end to end."""
    held = np.concatenate([as_held(part) for part in parts])
    return parts[0].at(held) if isinstance(parts[0], FactorRows) else held
