"""Linear assignment."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, Forced, as_count, as_floats, as_list, first_repeat
from sdop.control import checkpoint
from sdop.errors import InfeasibleError, TooLargeError
from sdop.problems.base import MOST_ELEMENTS, Family
from sdop.problems.linear import LinearForm


class Assignment(Family):
    """Match rows with columns one to one. If one side is longer, some of it is left over.

    Parameters
    ----------
    rows, columns : a count or a list of labels each. Elements are the pairs, in row-major order.
    sense : "min" for costs, "max" for profits.
    allowed : a rows x columns matrix that is False for pairs that may not be matched.
    names : a distinct name for each pair.

    Examples
    --------
    >>> Assignment(2, 2).solve([4, 1, 2, 9]).tolist()
    [0, 1, 1, 0]
    """

    _fast = True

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
        self._barred = (
            np.zeros(self._shape, bool) if allowed is None else as_floats(allowed, "allowed", 2) == 0
        )
        if self._barred.shape != self._shape:
            raise ValueError(f"allowed must have shape {self._shape}, not {self._barred.shape}")
        if self._barred.any() and self._minimise(np.zeros(self.n), self._free()) is None:
            side = "row" if self._shape[0] <= self._shape[1] else "column"
            raise InfeasibleError(f"the problem is infeasible: the allowed pairs cannot match every {side}")

    def _effort(self) -> float:
        return 3e-6 + 4e-8 * self.n

    def _class_effort(self, r: int) -> float:
        return (4e-5 + self._effort()) * 2.0**r

    def _minimise(self, costs: Floats, forced: Forced) -> Floats | None:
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

    def _minimise_rows(self, costs: Floats) -> Floats:
        from scipy.optimize import linear_sum_assignment

        matrices = np.where(self._barred, np.inf, costs.reshape(-1, *self._shape))
        plans = np.zeros_like(matrices)
        for plan, matrix in zip(plans, matrices, strict=True):
            checkpoint()
            plan[linear_sum_assignment(matrix)] = 1.0
        return plans.reshape(costs.shape)

    def _linear_form(self) -> LinearForm:
        height, width = self._shape
        elements = np.arange(self.n)
        lines = np.stack([elements // width, height + elements % width])
        lower = np.repeat([height <= width, width <= height], self._shape)
        form = LinearForm.binary(self.n, (lines, elements, 1.0), lower, np.ones(height + width))
        form.most[self._barred.ravel()] = 0.0
        return form

    def _violation(self, plan: Floats) -> str | None:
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
