"""The linear description of a problem."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdop._checks import Floats, Indices

CONTINUOUS, INTEGER, SEMI_CONTINUOUS, SEMI_INTEGER = range(4)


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

    def dense(self) -> Floats:
        matrix = np.zeros((len(self.lower), self.size))
        np.add.at(matrix, (self.rows, self.columns), self.values)
        return matrix

    def with_row(self, columns: ArrayLike, values: ArrayLike, lower: float, upper: float) -> LinearForm:
        columns, values = np.broadcast_arrays(columns, values)
        return replace(
            self,
            rows=np.append(self.rows, np.full(len(columns), len(self.lower))),
            columns=np.append(self.columns, columns),
            values=np.append(self.values, values),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
        )

    def without(self, point: Floats) -> LinearForm:
        """Cut off one solution of a form whose variables are all 0 or 1."""
        return self.with_row(np.arange(self.size), 2.0 * point - 1.0, -np.inf, float(point.sum()) - 1.0)
