"""Linear assignment."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, Forced, as_count, as_floats, as_list, first_repeat
from sdop.control import checkpoint
from sdop.errors import InfeasibleError, TooLargeError
from sdop.kernels.oracles.assignment import AssignmentOracle
from sdop.kernels.oracles.oracle import Oracle
from sdop.labels import Counted, Key, meaningful, split, split_table, taken
from sdop.problems.base import Family
from sdop.problems.elements import MOST_ELEMENTS
from sdop.problems.mip.linear_form import LinearForm


class Assignment(Family):
    """Match rows with columns one to one. If one side is longer, some of it is left over.

    Parameters
    ----------
    rows, columns : int or iterable
        A count or a list of labels each. Elements are the pairs, in row-major order. Costs may be labelled
        by pair, as ("Ann", "desk") or "Ann-desk".
    sense : {"min", "max"}, default "min"
        Whether the numbers are costs or profits.
    allowed : array_like or DataFrame, optional
        A rows x columns matrix that is False for pairs that may not be matched. Its labels are matched to
        `rows` and `columns`. Such a pair needs no cost, and may have an infinite one.
    names : iterable, optional
        A distinct name for each pair.

    Raises
    ------
    InfeasibleError
        If the allowed pairs cannot match all of the shorter side.

    Examples
    --------
    >>> Assignment(2, 2).solve([4, 1, 2, 9]).tolist()
    [0, 1, 1, 0]
    """

    fast_oracle = True
    #: The labels that `allowed` gave to sides that are mere counts.
    _headings: tuple[Sequence[Any] | None, ...] = (None, None)

    def __init__(
        self,
        rows: int | Iterable[Hashable],
        columns: int | Iterable[Hashable],
        sense: str = "min",
        *,
        allowed: ArrayLike | None = None,
        names: Iterable[Hashable] | None = None,
    ) -> None:
        self.rows, self.columns = _labels(rows, "rows"), _labels(columns, "columns")
        self._shape = (len(self.rows), len(self.columns))
        super().__init__(len(self.rows) * len(self.columns), sense, names=names)
        self._barred = np.zeros(self._shape, bool)
        if allowed is not None:
            _, across, down = split_table(allowed, "allowed")
            self._barred = as_floats(self._matrix(allowed, "allowed"), "allowed", 2) == 0
            if self._barred.shape != self._shape:
                raise ValueError(f"allowed must have shape {self._shape}, not {self._barred.shape}")
            self._headings = meaningful(down), meaningful(across)
        if self._barred.any() and self.minimise(np.zeros(self.n), self.nothing_forced()) is None:
            side = "row" if self._shape[0] <= self._shape[1] else "column"
            raise InfeasibleError(f"the problem is infeasible: the allowed pairs cannot match every {side}")

    def _sides(self) -> list[Sequence[Any]]:
        return [
            (headings or side) if isinstance(side, range) else side
            for side, headings in zip((self.rows, self.columns), self._headings, strict=True)
        ]

    @property
    def element_key(self) -> Key:
        rows, columns = sides = self._sides()
        return Key(
            self.n,
            self.names,
            pairs=_Pairs(rows, columns),
            reverse="same" if set(map(str, rows)).isdisjoint(map(str, columns)) else "other",
            pairs_tell=not all(isinstance(side, range) for side in sides),
            index=self._names_index,
            unused=self._barred.ravel() if self._barred.any() else None,
        )

    def _matrix(self, given: Any, name: str) -> Any:
        """A table in the order of the rows and the columns, whichever of them runs across it."""
        values, across, down = split_table(given, name)
        if np.ndim(values) != 2 or (across is None and down is None):
            return values
        rows, columns = (
            Key(len(side), noun=noun) if isinstance(side, range) else Key.of(side, noun)
            for side, noun in zip(self._sides(), ("row", "column"), strict=True)
        )
        matrix = np.asarray(values)
        down = Counted(down) if isinstance(down, Counted) else down  # a side's labels are no row numbers
        if rows.knows(across) and not columns.knows(across):
            matrix, across, down = matrix.T, down, across
        return taken(taken(matrix, columns.order(across, name)).T, rows.order(down, name)).T

    def _known_costs(self, costs: Any, key: Key) -> Floats:
        if len(shape := getattr(split(costs, "costs").values, "shape", ())) == 2 and shape != (1, self.n):
            if (matrix := self._matrix(costs, "costs")).shape != self._shape:
                raise ValueError(f"costs must be a flat list or of shape {self._shape}, not {matrix.shape}")
            costs = matrix.ravel()
        return super()._known_costs(costs, key)

    def solve_seconds(self) -> float:
        return 3e-6 + 4e-8 * self.n

    def class_seconds(self, r: int) -> float:
        return (4e-5 + self.solve_seconds()) * 2.0**r

    def minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        from scipy.optimize import linear_sum_assignment

        held = forced.reshape(self._shape)
        matrix = np.where(self._barred | (held == 0), np.inf, costs.reshape(self._shape))
        rows, columns = np.nonzero(held == 1)
        if (
            len(set(rows)) < len(rows)
            or len(set(columns)) < len(columns)
            or self._barred[rows, columns].any()
        ):
            return None
        # On the shorter side everything is matched, so a forced pair need only lose its rivals.
        matrix[rows, :] = matrix[:, columns] = np.inf
        matrix[rows, columns] = 0.0
        try:
            pairs = linear_sum_assignment(matrix)
        except ValueError:  # SciPy's way to say that there is no matching
            return None
        plan = np.zeros(self._shape)
        plan[pairs] = 1.0
        return plan.ravel()

    def minimise_rows(self, costs: Floats) -> Floats:
        from scipy.optimize import linear_sum_assignment

        matrices = np.where(self._barred, np.inf, costs.reshape(-1, *self._shape))
        plans = np.zeros_like(matrices)
        for plan, matrix in zip(plans, matrices, strict=True):
            checkpoint()
            plan[linear_sum_assignment(matrix)] = 1.0
        return plans.reshape(costs.shape)

    def new_oracle(self) -> Oracle:
        return AssignmentOracle(*self._shape, self._barred.astype(np.uint8).ravel())

    def linear_form(self) -> LinearForm:
        height, width = self._shape
        elements = np.arange(self.n)
        lines = np.stack([elements // width, height + elements % width])
        lower = np.repeat([height <= width, width <= height], self._shape)
        form = LinearForm.binary(self.n, (lines, elements, 1.0), lower, np.ones(height + width))
        form.ub[self._barred.ravel()] = 0.0
        return form

    def violation(self, plan: Floats) -> str | None:
        matrix = plan.reshape(self._shape)
        for row, column in np.argwhere(self._barred & (matrix != 0)):
            return f"row {self.rows[row]!r} may not be matched with column {self.columns[column]!r}"
        for side, labels, counts in (
            ("row", self.rows, matrix.sum(1)),
            ("column", self.columns, matrix.sum(0)),
        ):
            for index in np.flatnonzero((counts > 1) | (counts < (len(labels) == min(self._shape)))):
                return f"{side} {labels[index]!r} is matched {counts[index]:g} times"
        return None


class _Pairs(Sequence[tuple[Any, ...]]):
    """All pairs in row-major order, made when asked for: most calls never look at them."""

    def __init__(self, rows: Sequence[Any], columns: Sequence[Any]) -> None:
        self._rows, self._columns = rows, columns

    def __len__(self) -> int:
        return len(self._rows) * len(self._columns)

    def __getitem__(self, index: Any) -> Any:
        row, column = divmod(index, len(self._columns))
        return self._rows[row], self._columns[column]

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return itertools.product(self._rows, self._columns)


def _labels(side: Any, name: str) -> tuple[Hashable, ...] | range:
    if not isinstance(side, Iterable):
        if (count := as_count(side, name, 1)) > MOST_ELEMENTS:
            raise TooLargeError(
                f"{count:,} {name} are more than the {MOST_ELEMENTS:,} elements that sdop takes"
            )
        return range(count)
    labels = tuple(as_list(side, name))
    if (repeat := first_repeat(labels)) is not None:
        raise ValueError(f"{name} repeats the label {repeat!r}")
    return labels
