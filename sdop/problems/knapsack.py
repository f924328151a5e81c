"""The 0/1 knapsack, with one constraint or several."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdop._checks import Floats, Forced, Indices, as_floats, frozen
from sdop.kernels.oracles.knapsack import CoreOracle, TableOracle
from sdop.kernels.oracles.multi_knapsack import SurrogateOracle
from sdop.kernels.oracles.oracle import Oracle
from sdop.labels import Key, Keys, labelled_columns, meaningful, split, taken
from sdop.problems.decimals import whole_weights
from sdop.problems.feasible import FREE, Recurrence
from sdop.problems.mip.linear_form import LinearForm
from sdop.problems.mip.presolve import MOST_GRAINS
from sdop.problems.mip.program import Program

#: What the states of one exact solve may take.
MOST_BYTES = 1_200_000_000
_MOST_TABLE_CELLS = 200_000_000
#: With several constraints, the branch and cut takes over beyond so many items, or nodes (0.1 s).
_MOST_SEARCHED, _MOST_NODES = 500, 30_000_000
_SECONDS_A_CELL = 1.5e-10  # of a recurrence


class Knapsack(Program):
    """Take the items of greatest total profit whose weights fit in the capacity.

    Parameters
    ----------
    weights : array_like, Series, DataFrame or dict
        A weight for each item, or a matrix with a row for each constraint. Decimals mean what was typed:
        0.1 and 0.2 fit in 0.3. Labels are matched to `names`, and those of the profits to them.
    capacity : float, array_like, Series or dict
        A number, or one for each row of `weights`, to whose labels its own are matched.
    names : iterable, optional
        A distinct name for each item. The labels of the weights serve by default.

    Examples
    --------
    >>> Knapsack([0.1, 0.2, 0.3], 0.3).solve([2, 2, 3]).tolist()
    [1, 1, 0]
    """

    def __init__(self, weights: Any, capacity: Any, *, names: Iterable[Hashable] | None = None) -> None:
        (weights, items, constraints), names = labelled_columns(weights, names, "weights", "item")
        capacity = _capacities(capacity, constraints)
        self.weights = frozen(as_floats(weights, "weights"))
        capacities = frozen(as_floats(capacity, "capacity"))
        if self.weights.ndim not in (1, 2) or not self.weights.size:
            raise ValueError("weights must be a list with a weight for each item, or a matrix of such rows")
        matrix = np.atleast_2d(self.weights)
        if capacities.ndim > 1 or capacities.size != len(matrix):
            raise ValueError(
                f"capacity must have one number for each of the {len(matrix)} rows of weights (a row is a "
                f"constraint, a column an item), not {capacities.size}"
            )
        super().__init__(matrix.shape[1], "max", names=names)
        self._take_labels(items)
        if matrix.min() < 0:
            raise ValueError(
                f"weights must not be negative, but {self.element_label(matrix.min(0).argmin())} is"
            )
        if capacities.min() < 0:
            raise ValueError(f"capacity must not be negative, but is {capacities.min():g}")
        self.capacity = capacities if capacities.ndim else float(capacities)
        typed = _entries(weights)
        scaled = [
            whole_weights(typed[row * self.n : (row + 1) * self.n], limit)
            for row, limit in enumerate(_entries(capacity))
        ]
        self._whole = np.array([row for row, _ in scaled])
        self._room = [room for _, room in scaled]
        self.fast_oracle = len(scaled) == 1

    @property
    def form_decides(self) -> bool:  # type: ignore[override]
        return bool(self._whole.sum(axis=1, dtype=np.float64).max() < MOST_GRAINS / 2)

    def solve_seconds(self) -> float:
        return (
            5e-7 + 6e-8 * self.n
            if self.fast_oracle
            else 1e-5 + 1e-8 * min(self.n, 200) ** 2 * len(self._room) ** 2
        )

    def single_row(self) -> tuple[NDArray[np.int64], int] | None:
        return (self._whole[0], self._room[0]) if self.fast_oracle else None

    def new_oracle(self) -> Oracle:
        if self.fast_oracle:
            return self._core()
        # Among items of equal weights the search would try every choice, where the branch and cut sorts them.
        if self.n > _MOST_SEARCHED or len({item.tobytes() for item in self._whole.T}) < 0.75 * self.n:
            return super().new_oracle()
        rooms = np.array(self._room, np.int64)
        return SurrogateOracle(self._whole, rooms, nodes=_MOST_NODES, make_other=super().new_oracle)

    def confirmed(self, costs: Floats, plans: Floats, known: Floats) -> Floats:
        """The dynamic program for one constraint rests on no tolerance, so its plans need no check."""
        return plans if self.fast_oracle else super().confirmed(costs, plans, known)

    def heuristic_plans(self, costs: Floats, forced: Forced) -> Iterator[Floats]:
        """Greedy, by profit for the shares of the capacities that an item uses."""
        plan, room = np.zeros(self.n), np.array(self._room)
        shares = (self._whole / (room[:, None] + 1.0)).sum(axis=0)
        wanted = np.flatnonzero((forced == FREE) & (costs < 0.0))
        for item in [*np.flatnonzero(forced == 1), *wanted[np.argsort(shares[wanted] / -costs[wanted])]]:
            if (self._whole[:, item] <= room).all():
                plan[item], room = 1.0, room - self._whole[:, item]
        if plan[forced == 1].all():
            yield plan

    def _core(self) -> CoreOracle:
        return CoreOracle(self._whole[0], self._room[0], MOST_BYTES)

    def class_costs(self, costs: Floats, anchor: Floats, random: Indices, mean_plan: Floats) -> Floats:
        if not self.fast_oracle:
            return super().class_costs(costs, anchor, random, mean_plan)
        # A cell of the table takes about a nanosecond, and a double for each unit of room counts as eight.
        cells = (self.n - len(random) + 8) * (self._room[0] + 1)
        oracle: Oracle
        if cells < min(_MOST_TABLE_CELLS, 1e9 * self.class_seconds(len(random))):
            oracle = TableOracle(self._whole[0], self._room[0], costs, random)
        else:
            oracle = self._core()
        return oracle.class_costs(costs, anchor, random, mean_plan)

    def recurrence(self) -> Recurrence | None:
        """A state is the room used at most. Those that cannot reach the capacity any more are left out."""
        room = self._room[0]
        if not self.fast_oracle or self.n * room * _SECONDS_A_CELL > self.solve_seconds():
            return None
        items = np.flatnonzero(self._whole[0] <= room)
        weights = self._whole[0, items]
        first = np.maximum(weights, room - (weights.sum() - np.cumsum(weights)))
        steps = np.column_stack([items, first, first - weights, room + 1 - first]).astype(np.intp)
        return Recurrence(steps, np.zeros(room + 1), room) if len(items) else None

    def linear_form(self) -> LinearForm:
        rows, columns = np.nonzero(self._whole)
        # Powers of two keep the integer weights exact while they bring each capacity near 1000.
        units = 2.0 ** (np.frexp(np.array(self._room, np.float64) + 1.0)[1] - 10)
        values = self._whole[rows, columns] / units[rows]
        return LinearForm.binary(
            self.n, (rows, columns, values), np.full(len(units), -np.inf), self._room / units
        )

    def violation(self, plan: Floats) -> str | None:
        taken = plan != 0
        for row, room in enumerate(self._room):
            if sum(self._whole[row, taken].tolist()) > room:
                weight = np.atleast_2d(self.weights)[row, taken].sum()
                where = "" if self.fast_oracle else f" in constraint {row}"
                capacity = np.ravel(self.capacity)[row]
                return f"its weight {weight:.15g}{where} is over the capacity {capacity:.15g}"
        return None


def _capacities(capacity: Any, constraints: Sequence[Any] | None) -> Any:
    """In the order of the rows of the weights."""
    values, labels, _ = split(capacity, "capacity")
    if labels is not None and np.ndim(values) == 2 and len(values) == 1:
        values = values[0]
    if meaningful(constraints) is None and isinstance(labels, Keys):
        if len(labels) > 1:
            raise ValueError("capacity is a dict, but the rows of weights have no labels to match it to")
    elif constraints is not None:
        return taken(values, Key.of(constraints, "constraint").order(labels, "capacity"))
    return values


def _entries(values: Any) -> list[Any]:
    """The numbers in C order, each in the type that it came in."""
    if isinstance(values, (list, tuple)):
        return [entry for value in values for entry in _entries(value)]
    if isinstance(values, (int, float)):
        return [values]
    return list(np.asarray(values).ravel())
