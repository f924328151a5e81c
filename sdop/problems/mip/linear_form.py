"""The linear description of a problem."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdop import rounding
from sdop._checks import Floats, Indices
from sdop.problems.mip.propagation import implied_bounds
from sdop.problems.mip.scaling import FAR, Scaling

#: As SciPy numbers them. The last two are only in a MILP as it was stated, never in a form for a solver.
CONTINUOUS, INTEGER, SEMI_CONTINUOUS, SEMI_INTEGER = range(4)
#: Solvers write an infinite bound as a number of at least this size.
INFINITE = 1e20


@dataclass(frozen=True)
class LinearForm:
    """lower <= A x <= upper, with A as (rows, columns, values), lb <= x <= ub, and a kind for each variable.

    The problem's elements come first; any further variables cost nothing. The form is `complete` if its
    integer solutions are all plans, or can be repaired into plans; if not, it is only a relaxation.
    """

    rows: Indices
    columns: Indices
    values: Floats
    lower: Floats
    upper: Floats
    lb: Floats
    ub: Floats
    kinds: NDArray[np.int32]
    complete: bool = True
    #: The magnitudes of a known solution, for which the form is then scaled.
    seen: Floats | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        earlier = {"least": "lb", "most": "ub"}
        vars(self).update({earlier.get(name, name): value for name, value in state.items()})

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
    def integer(self) -> NDArray[np.bool_]:
        return (self.kinds == INTEGER) | (self.kinds == SEMI_INTEGER)

    @cached_property
    def implied_bounds(self) -> tuple[Floats, Floats]:
        return implied_bounds(self)

    @property
    def box(self) -> tuple[Floats, Floats]:
        """The implied bounds, or the stated ones if those cross."""
        lower, upper = self.implied_bounds
        return (lower, upper) if (lower <= upper).all() else (self.lb, self.ub)

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling(self)

    def row_sums(self, terms: np.ndarray) -> Floats:
        return np.bincount(self.rows, terms, len(self.lower)).astype(np.float64, copy=False)

    def broken_rows(self, point: Floats, loosely: bool = False, scaling: Scaling | None = None) -> Indices:
        """The rows that miss their limits by more than the rounding of their numbers and their sums.

        `loosely` is for a plan that is to be accepted rather than found. A form that is only part of a
        model takes the `scaling` of the whole.
        """
        slack, share = (rounding.PLAN_SLACK, 10.0) if loosely else (rounding.ROW_SLACK, 1.0)
        terms, integer = self.values * point[self.columns], self.integer[self.columns]
        errors = np.abs(terms) * np.where(integer, 2.0 * rounding.SHORT_SUM, share * rounding.DERIVED_ROW)
        activity, room = self.row_sums(terms), self.row_sums(errors)
        if ((activity < self.lower - room) | (activity > self.upper + room)).any():
            scaling = scaling or self.scaling
            # An amount near 0 keeps the rounding of the larger ones from which it was computed.
            noise = self.row_sums(np.abs(self.values) * scaling.extents[self.columns] * ~integer)
            room = room + share * rounding.LONG_SUM * noise + slack * np.minimum(scaling.row_sizes(self), 1.0)
        return np.flatnonzero((activity < self.lower - room) | (activity > self.upper + room))

    def passes_far_limits(self, point: Floats) -> bool:
        """Whether a point is beyond a bound or a limit that a solver was not given, as it seemed far."""
        sizes, extents = self.scaling.sizes, self.scaling.extents
        if not (np.abs(point) > FAR * sizes).any():
            return False
        activity = self.row_sums(self.values * point[self.columns])
        mass = self.row_sums(np.abs(self.values) * extents[self.columns])
        rows = ((activity < self.lower) | (activity > self.upper)) & (np.abs(activity) > FAR * mass)
        return bool(
            rows.any() or (((point < self.lb) | (point > self.ub)) & (abs(point) > FAR * sizes)).any()
        )

    def tidied(self, point: Floats) -> Floats:
        """A solver's point with integers rounded, and amounts like 0.9999999999999999 made plain."""
        integer = self.integer
        point = np.where(integer, np.round(point), point.clip(self.lb, self.ub)) + 0.0
        if integer.all():
            return point
        with np.errstate(over="ignore", invalid="ignore"):
            plain = np.round(point, 6) + 0.0
        near = np.abs(plain - point) <= rounding.LONG_SUM * (self.scaling.sizes + np.abs(point))
        return np.where(near & ~integer, plain.clip(self.lb, self.ub), point)

    def dense(self) -> Floats:
        matrix = np.zeros((len(self.lower), self.size))
        np.add.at(matrix, (self.rows, self.columns), self.values)
        return matrix
