"""Mixed-integer linear programs, solved by HiGHS."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdop._checks import Floats, Forced, Indices, as_floats, frozen
from sdop.errors import InfeasibleError
from sdop.problems.base import Family
from sdop.problems.highs import Solver
from sdop.problems.linear import INTEGER, SEMI_CONTINUOUS, LinearForm
from sdop.problems.mps import read_model

_TOLERANCE = 1e-6


class MILP(Family):
    """Take the best x with lower <= A x <= upper. Variables are binary unless told otherwise.

    Parameters
    ----------
    A : a dense or SciPy sparse matrix with a column for each element.
    lower, upper : a number or one for each row; None or an infinity for no limit.
    integrality : as in `scipy.optimize.milp`, one number or one for each variable: 0 continuous, 1 integer
        (the default), 2 semi-continuous, 3 semi-integer.
    bounds : (lower, upper), each a number or one for each variable, or a `scipy.optimize.Bounds`.
        The default is (0, 1).
    sense : "min" for costs, "max" for profits.
    names : a distinct name for each variable.

    Attributes
    ----------
    objective : the cost vector of the file that `read` read, otherwise None.
    offset : that file's objective constant, otherwise 0.

    Examples
    --------
    >>> MILP([[1, 1, 1]], 2, None).solve([3, 1, 2]).tolist()
    [0, 1, 1]
    """

    objective: Floats | None = None
    _row_names: Sequence[str] = ()

    def __init__(
        self,
        A: Any,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        *,
        integrality: ArrayLike | None = None,
        bounds: Any = None,
        sense: str = "min",
        names: Iterable[Hashable] | None = None,
    ) -> None:
        (count, n), rows, columns, values = _entries(A)
        super().__init__(n, sense, names=names)
        kinds = _spread(integrality, INTEGER, n, "integrality")
        if not np.isin(kinds, range(4)).all():
            raise ValueError("integrality must be 0, 1, 2 or 3 for each variable")
        if hasattr(bounds, "lb"):
            bounds = (bounds.lb, bounds.ub)
        if bounds is not None and (not hasattr(bounds, "__len__") or len(bounds) != 2):
            raise ValueError("bounds must be (lower, upper), each a number or one for each variable")
        least, most = (0.0, 1.0) if bounds is None else bounds
        self._form = form = LinearForm(
            rows,
            columns,
            values,
            _spread(lower, -np.inf, count, "lower"),
            _spread(upper, np.inf, count, "upper"),
            _spread(least, -np.inf, n, "the lower bounds"),
            _spread(most, np.inf, n, "the upper bounds"),
            kinds.astype(np.int32),
        )
        for row in np.flatnonzero(
            (form.lower > form.upper) | (form.lower == np.inf) | (form.upper == -np.inf)
        ):
            raise InfeasibleError(
                f"the model is infeasible: row {row} must be between "
                f"{form.lower[row]:g} and {form.upper[row]:g}"
            )
        for j in np.flatnonzero((form.least > form.most) | (form.least == np.inf) | (form.most == -np.inf)):
            raise InfeasibleError(
                f"the model is infeasible: {self._label(j)} must be between "
                f"{form.least[j]:g} and {form.most[j]:g}"
            )
        self._zero_one = form.whole & (form.least > -1) & (form.most < 2)
        self._binary = bool(self._zero_one.all())
        if not self._binary:
            plain = (form.kinds == INTEGER).all()
            self._span = max(float((form.most - form.least).max()), 1.0) if plain else np.inf
        # HiGHS's tolerances are absolute, so rows far from unit size are brought to it, exactly.
        sizes = np.zeros(count)
        np.maximum.at(sizes, rows, np.abs(values))
        exponents = np.frexp(sizes)[1]
        self._units = units = 2.0 ** (exponents - np.clip(exponents, 0, 24))
        self._form = replace(
            form, values=values / units[rows], lower=form.lower / units, upper=form.upper / units
        )

    @classmethod
    def read(cls, path: str | os.PathLike[str], *, sense: str | None = None) -> MILP:
        """Read an MPS or LP file, with its names, sense, `objective` and `offset`.

        `sense`, if given, replaces the file's.
        """
        model = read_model(path)
        problem = cls(
            model.matrix,
            model.lower,
            model.upper,
            integrality=model.kinds,
            bounds=model.bounds,
            sense=model.sense if sense is None else sense,
            names=model.names,
        )
        problem.objective, problem.offset = frozen(as_floats(model.objective, "the objective")), model.offset
        problem._row_names = model.row_names
        return problem

    def _effort(self) -> float:
        return 3e-3 + 2e-5 * len(self._form.values)

    def _are_binary(self, elements: Indices) -> bool:
        return bool(self._zero_one[elements].all())

    def _linear_form(self) -> LinearForm:
        return self._form

    def _minimise(self, costs: Floats, forced: Forced) -> Floats | None:
        return Solver(self._form).minimise(costs, forced)

    def _best(self, costs: Floats) -> Floats:
        return self._best_in(Solver(self._form), costs)

    def _best_in(self, solver: Solver, costs: Floats) -> Floats:
        plan = solver.minimise(costs)
        if plan is None:
            solver.set_whole(False)
            solver.highs.changeColsCost(self.n, np.arange(self.n, dtype=np.int32), np.zeros(self.n))
            why = "have only fractional solutions" if solver.run() else "contradict each other"
            raise InfeasibleError(f"the model is infeasible: its constraints and bounds {why}")
        return plan

    def _minimise_rows(self, costs: Floats) -> Floats:
        solver = Solver(self._form)
        return np.array([self._best_in(solver, row) for row in costs])

    def _violation(self, plan: Floats) -> str | None:
        form = self._form
        for j in np.flatnonzero(form.whole & (np.abs(plan - np.round(plan)) > _TOLERANCE)):
            return f"{self._label(j)} must be a whole number, not {plan[j]:g}"
        slack = _TOLERANCE * np.maximum(np.abs(plan) * ~form.whole, 1.0)
        switched_off = (form.kinds >= SEMI_CONTINUOUS) & (np.abs(plan) <= _TOLERANCE)
        for j in np.flatnonzero(((plan < form.least - slack) | (plan > form.most + slack)) & ~switched_off):
            return (
                f"{self._label(j)} is {plan[j]:g}, outside its bounds {form.least[j]:g} and {form.most[j]:g}"
            )
        for row in form.broken_rows(plan):
            activity = np.bincount(form.rows, form.values * plan[form.columns], len(form.lower))
            value, low, high = (side[row] * self._units[row] for side in (activity, form.lower, form.upper))
            label = repr(self._row_names[row]) if self._row_names and self._row_names[row] else row
            return f"constraint {label} is {value:.12g}, outside its limits {low:.12g} and {high:.12g}"
        return None


def _entries(matrix: Any) -> tuple[tuple[int, ...], Indices, Indices, Floats]:
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo(copy=True)
        if sparse.ndim != 2:
            raise ValueError(f"A must be a matrix, not of shape {sparse.shape}")
        sparse.sum_duplicates()
        return (
            sparse.shape,
            sparse.row.astype(np.intp),
            sparse.col.astype(np.intp),
            as_floats(sparse.data, "A"),
        )
    dense = np.atleast_2d(as_floats(matrix, "A"))
    if dense.ndim != 2:
        raise ValueError(f"A must be a matrix, not of shape {dense.shape}")
    rows, columns = np.nonzero(dense)
    return dense.shape, rows, columns, dense[rows, columns]


def _spread(values: Any, default: float, count: int, name: str) -> Floats:
    if isinstance(values, (list, tuple)):
        values = [default if value is None else value for value in values]
    array = as_floats(default if values is None else values, name, finite=False)
    if array.ndim > 1 or array.size not in (1, count):
        raise ValueError(f"{name} must be one number or {count} of them, not of shape {array.shape}")
    return np.broadcast_to(array, count).copy()
