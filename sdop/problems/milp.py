"""Mixed-integer linear programs."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sdop._checks import Floats, Indices, as_floats, frozen
from sdop.errors import InfeasibleError
from sdop.labels import Key, labelled_columns, meaningful, shared_labels
from sdop.problems.formats import Draft, read_model
from sdop.problems.formats.libraries import read_pulp, read_pyomo, write_values
from sdop.problems.mip.linear_form import INTEGER, SEMI_CONTINUOUS, LinearForm
from sdop.problems.mip.program import Program
from sdop.problems.mip.reformulation import for_solvers
from sdop.problems.mip.verdicts import CheckedSolver
from sdop.rounding import PLAN_SLACK


class MILP(Program):
    """Take the best x with lower <= A x <= upper. Variables are binary unless told otherwise.

    Arguments that carry labels are matched by them: the columns of `A` to `names`, the limits to its rows,
    and `integrality`, `bounds` and the costs to the variables.

    Parameters
    ----------
    A : array_like, sparse matrix or DataFrame
        A row for each constraint, and a column for each variable.
    lower, upper : float, array_like, Series, dict or None
        A limit for all rows, or one for each. None or an infinity means no limit.
    integrality : int, array_like, Series or dict, default 1
        As in `scipy.optimize.milp`, for all variables or for each: 0 continuous, 1 integer,
        2 semi-continuous (0, or within its bounds), 3 semi-integer.
    bounds : pair or scipy.optimize.Bounds, default (0, 1)
        The lower and the upper bounds, each a number or one for each variable.
    sense : {"min", "max"}, default "min"
        Whether the numbers are costs or profits.
    names : iterable, optional
        A distinct name for each variable. The labels of the columns of `A` serve by default.

    Attributes
    ----------
    objective : ndarray or None
        The costs of the file or model that the problem came from, if any.
    offset : float
        The constant of that objective, otherwise 0.

    Raises
    ------
    InfeasibleError
        If the limits of a row or the bounds of a variable leave no room.

    Examples
    --------
    >>> MILP([[1, 1, 1]], 2, None).solve([3, 1, 2]).tolist()
    [0, 1, 1]
    """

    objective: Floats | None = None
    _row_names: Sequence[str] = ()

    learns = True

    def __init__(
        self,
        A: Any,
        lower: Any,
        upper: Any,
        *,
        integrality: Any = None,
        bounds: Any = None,
        sense: str = "min",
        names: Iterable[Hashable] | None = None,
    ) -> None:
        (matrix, variables, constraints), names = labelled_columns(A, names, "A", "variable")
        (count, n), rows, columns, values = _entries(matrix)
        super().__init__(n, sense, names=names)
        if constraints is not None and meaningful(constraints):
            self._row_names = [str(label) for label in constraints]
        # Without labels on A, those of the other arguments must still agree with each other.
        by_row = Key(count, aliases=shared_labels(count, constraints, lower, upper), noun="row")
        if hasattr(bounds, "keep_feasible"):
            bounds = (bounds.lb, bounds.ub)
        if bounds is not None and (not hasattr(bounds, "__len__") or len(bounds) != 2):
            raise ValueError("bounds must be (lower, upper), each a number or one for each variable")
        if isinstance(bounds, Mapping) or hasattr(type(bounds), "columns") or hasattr(type(bounds), "iloc"):
            raise ValueError("bounds must be a pair (lower, upper); each of the two may have labels")
        lb, ub = (0.0, 1.0) if bounds is None else bounds
        self._take_labels(shared_labels(n, variables, integrality, lb, ub) if names is None else variables)
        by_variable = self.element_key
        kinds = _spread(integrality, INTEGER, by_variable, "integrality")
        if not np.isin(kinds, range(4)).all():
            raise ValueError("integrality must be 0, 1, 2 or 3 for each variable")
        form = LinearForm(
            rows,
            columns,
            values,
            _spread(lower, -np.inf, by_row, "lower"),
            _spread(upper, np.inf, by_row, "upper"),
            _spread(lb, -np.inf, by_variable, "the lower bounds"),
            _spread(ub, np.inf, by_variable, "the upper bounds"),
            kinds.astype(np.int32),
        )
        for row in np.flatnonzero(
            (form.lower > form.upper) | (form.lower == np.inf) | (form.upper == -np.inf)
        ):
            raise InfeasibleError(
                f"the model is infeasible: row {row} must be between "
                f"{form.lower[row]:g} and {form.upper[row]:g}"
            )
        empty = (form.lb > form.ub) | (form.lb == np.inf) | (form.ub == -np.inf)
        for j in np.flatnonzero(empty & (form.kinds < SEMI_CONTINUOUS)):
            raise InfeasibleError(
                f"the model is infeasible: {self.element_label(j)} must be between "
                f"{form.lb[j]:g} and {form.ub[j]:g}"
            )
        self._zero_one = form.integer & (form.lb > -1) & (form.ub < 2)
        self.all_binary = bool(self._zero_one.all())
        if not self.all_binary:
            plain = (form.kinds == INTEGER).all()
            self.widest_step = max(float((form.ub - form.lb).max()), 1.0) if plain else np.inf
        self._form = form

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        vars(self).pop("_solvable", None)
        if (
            units := vars(self).pop("_units", None)
        ) is not None:  # earlier formats hold the rows divided by them
            form = self._form
            values, lower, upper = form.values * units[form.rows], form.lower * units, form.upper * units
            self._form = replace(form, values=values, lower=lower, upper=upper)

    @classmethod
    def read(cls, path: str | os.PathLike[str], *, sense: str | None = None) -> MILP:
        """Read an MPS or LP file, with its names, sense, `objective` and `offset`.

        Parameters
        ----------
        path : str or path
            The file, which may be gzipped. Its content decides the format.
        sense : {"min", "max"}, optional
            Replaces the file's.

        Returns
        -------
        MILP
            With the variables in the order of their first mention.

        Raises
        ------
        ValueError
            If any of the file is not understood, or not linear. The message gives the line.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "model.lp")
        ...     _ = path.write_text("max 3 x + 2 y\\nst x + y <= 1\\nbinary x y\\nend")
        ...     problem = MILP.read(path)
        >>> problem.names, problem.solve(problem.objective).tolist()
        (('x', 'y'), [1, 0])
        """
        return cls._from_draft(read_model(path), sense)

    @classmethod
    def from_pulp(cls, model: Any) -> MILP:
        """Take over a PuLP model, with its names, sense, `objective` and `offset`.

        Parameters
        ----------
        model : pulp.LpProblem
            Later changes to it do not reach the problem.

        Returns
        -------
        MILP
            Its elements are ``model.variables()``, in that order, with names such as "x_3".

        Raises
        ------
        ValueError
            If the model has SOS constraints, or two variables with one name.

        Examples
        --------
        >>> import pulp
        >>> model = pulp.LpProblem("pick", pulp.LpMaximize)
        >>> x, y = (model.add_variable(name, cat="Binary") for name in "xy")
        >>> model += 3 * x + 2 * y + 10
        >>> model += x + y <= 1
        >>> problem = MILP.from_pulp(model)
        >>> problem.names, problem.objective.tolist(), problem.offset, problem.sense
        (('x', 'y'), [3.0, 2.0], 10.0, 'max')
        """
        return cls._from_draft(read_pulp(model))

    @classmethod
    def from_pyomo(cls, model: Any) -> MILP:
        """Take over the active parts of a Pyomo model, with its names, sense, `objective` and `offset`.

        Parameters
        ----------
        model : pyomo.environ.ConcreteModel
            Later changes to it do not reach the problem.

        Returns
        -------
        MILP
            Its elements are the variables in the order of their declaration, with names such as "x[3]".
            A fixed variable is an element that is held at its value.

        Raises
        ------
        ValueError
            If a part is not linear, or if several objectives are active. The message names it.

        Examples
        --------
        >>> import pyomo.environ as pyo
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var([1, 2], within=pyo.Binary)
        >>> model.need = pyo.Constraint(expr=model.x[1] + model.x[2] >= 1)
        >>> MILP.from_pyomo(model).solve({"x[1]": 5, "x[2]": 3}).tolist()
        [0, 1]
        """
        return cls._from_draft(read_pyomo(model))

    def write_back(self, plan: Any, model: Any) -> None:
        """Set the variables of a PuLP or Pyomo model to a plan, by their names.

        Parameters
        ----------
        plan : array_like or Evaluation
            A plan of this problem, such as a result or its `x`.
        model : pulp.LpProblem or pyomo.environ.ConcreteModel
            The model that the problem came from, or one with the same variables.

        Raises
        ------
        ValueError
            If the plan is infeasible, or the model lacks a variable. It is then left as it was.

        Examples
        --------
        >>> import pyomo.environ as pyo
        >>> model = pyo.ConcreteModel()
        >>> model.vans = pyo.Var(within=pyo.Integers, bounds=(2, 5))
        >>> problem = MILP.from_pyomo(model)
        >>> problem.write_back(problem.solve([1]), model)
        >>> model.vans.value
        2.0
        """
        if self.names is None:
            raise ValueError("the problem has no names by which to find the model's variables")
        write_values(model, dict(zip(self.names, self.checked_plan(plan).tolist(), strict=True)))

    @classmethod
    def _from_draft(cls, draft: Draft, sense: str | None = None) -> MILP:
        if not draft.names:
            raise ValueError("the model has no variables")
        problem = cls(
            draft.matrix(),
            draft.lower,
            draft.upper,
            integrality=draft.kinds,
            bounds=(draft.lb, draft.ub),
            sense=draft.sense if sense is None else sense,
            names=list(draft.names),
        )
        problem.objective, problem.offset = frozen(as_floats(draft.objective, "the objective")), draft.offset
        problem._row_names = draft.row_names
        return problem

    @cached_property
    def _solvable(self) -> LinearForm:
        return for_solvers(self._form)

    def are_binary(self, elements: Indices) -> bool:
        return bool(self._zero_one[elements].all())

    def linear_form(self) -> LinearForm:
        return self._solvable

    def _infeasible(self) -> InfeasibleError:
        relaxed = replace(self._solvable, kinds=0 * self._solvable.kinds)
        if CheckedSolver(relaxed).minimise(np.zeros(self.n)) is None:
            why = "contradict each other"
        elif (self._form.kinds >= SEMI_CONTINUOUS).any():
            why = "have only fractional solutions, or ones with too small a semi-continuous amount"
        else:
            why = "have only fractional solutions"
        return InfeasibleError(f"the model is infeasible: its constraints and bounds {why}")

    def violation(self, plan: Floats) -> str | None:
        form, scaling = self._form, self._solvable.scaling
        for j in np.flatnonzero(form.integer & (np.abs(plan - np.round(plan)) > PLAN_SLACK)):
            return f"{self.element_label(j)} must be a whole number, not {plan[j]:g}"
        sizes = np.minimum(scaling.sizes[: self.n], 1.0)
        slack = PLAN_SLACK * np.maximum(np.abs(plan) * ~form.integer, sizes)
        switched_off = (form.kinds >= SEMI_CONTINUOUS) & (np.abs(plan) <= PLAN_SLACK * sizes)
        for j in np.flatnonzero(((plan < form.lb - slack) | (plan > form.ub + slack)) & ~switched_off):
            return (
                f"{self.element_label(j)} is {plan[j]:g}, outside its bounds "
                f"{form.lb[j]:g} and {form.ub[j]:g}"
            )
        for row in form.broken_rows(plan, True, scaling):
            value, low, high = (
                form.row_sums(form.values * plan[form.columns])[row],
                form.lower[row],
                form.upper[row],
            )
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


def _spread(values: Any, default: float, key: Key, name: str) -> Floats:
    count, values = key.n, key.vector(values, name)
    if isinstance(values, (list, tuple)):
        values = [default if value is None else value for value in values]
    array = as_floats(default if values is None else values, name, finite=False)
    if array.ndim > 1 or array.size not in (1, count):
        raise ValueError(f"{name} must be one number or {count} of them, not of shape {array.shape}")
    return np.broadcast_to(array, count).copy()
