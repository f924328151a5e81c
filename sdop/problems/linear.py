"""The linear description of a problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdop._checks import Floats, Indices

#: As SciPy numbers them. The last two are only in a MILP as it was stated, never in a form for a solver.
CONTINUOUS, INTEGER, SEMI_CONTINUOUS, SEMI_INTEGER = range(4)
#: Solvers write an infinite bound as a number of at least this size.
INFINITE = 1e20


@dataclass(frozen=True)
class LinearForm:
    """lower <= A x <= upper, with A as (rows, columns, values), and a range and a kind for each variable.

    The problem's elements come first; any further variables cost nothing. The form is `complete` if its
    whole solutions are all plans, or can be repaired into plans; if not, it is only a relaxation.
    """

    rows: Indices
    columns: Indices
    values: Floats
    lower: Floats
    upper: Floats
    least: Floats
    most: Floats
    kinds: NDArray[np.int32]
    complete: bool = True

    @classmethod
    def binary(
        cls,
        size: int,
        entries: tuple[ArrayLike, ArrayLike, ArrayLike],
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        complete: bool = True,
    ) -> LinearForm:
        rows, columns, values = (np.ravel(part) for part in np.broadcast_arrays(*entries))
        return cls(
            rows.astype(np.intp),
            columns.astype(np.intp),
            values.astype(np.float64),
            np.array(lower, np.float64),
            np.array(upper, np.float64),
            np.zeros(size),
            np.ones(size),
            np.full(size, INTEGER, np.int32),
            complete,
        )

    @property
    def size(self) -> int:
        return len(self.kinds)

    @property
    def whole(self) -> NDArray[np.bool_]:
        return (self.kinds == INTEGER) | (self.kinds == SEMI_INTEGER)

    def broken_rows(self, point: Floats) -> Indices:
        """The rows that miss their limits by more than a solver's tolerance and the rounding of their sum."""
        terms = self.values * point[self.columns]
        errors = np.abs(terms) * np.where(self.whole, 4e-15, 1e-12)[self.columns]
        activity, error = (np.bincount(self.rows, part, len(self.lower)) for part in (terms, errors))
        slack = 1e-6 + error
        return np.flatnonzero((activity < self.lower - slack) | (activity > self.upper + slack))

    def tidied(self, point: Floats) -> Floats:
        """A solver's point with whole variables rounded, and amounts like 0.9999999999999999 made plain."""
        whole = self.whole
        point = np.where(whole, np.round(point), point) + 0.0
        if whole.all():
            return point
        plain = np.round(point, 6) + 0.0
        near = np.abs(plain - point) <= 1e-11 + 1e-14 * np.abs(point)
        plain = np.where(whole, point, np.clip(np.where(near, plain, point), self.least, self.most))
        # Beside a huge coefficient even so small a change can matter.
        harmless = (plain == point).all() or np.isin(self.broken_rows(plain), self.broken_rows(point)).all()
        return plain if harmless else point

    def dense(self) -> Floats:
        matrix = np.zeros((len(self.lower), self.size))
        np.add.at(matrix, (self.rows, self.columns), self.values)
        return matrix
