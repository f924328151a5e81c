"""Many costs that follow a few factors, such as prices."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sdop._checks import Floats, Indices, as_floats
from sdop.costs.base import Costs
from sdop.costs.given import as_costs
from sdop.costs.loaded import Loaded
from sdop.costs.sampler import Sampler
from sdop.labels import ABSENT, Key, Keys, meaningful, split, split_table, taken

#: Loadings are held as an array up to this size, and beyond it if many are not 0.
_DENSE_CELLS, _DENSE_SHARE = 1 << 16, 0.2


class Factors(Costs):
    """Costs that follow a few factors: costs = base + (the values of the factors) @ loadings.

    Parameters
    ----------
    factors : costs, list, Series or dict
        Any kind of costs, over the k factors. `Intervals` go with `WorstCase`, and their corners decide.
    loadings : array_like, sparse matrix, DataFrame or dict of dicts
        A row for each factor and a column for each element, or ``{factor: {element: coefficient}}``.
        Labels are matched to the factors and to the elements. A missing entry is 0.
    base : float, array_like, Series or dict, default 0
        The costs when all factors are 0. In a model with its own `objective`, a variable keeps its
        coefficient if labelled loadings leave it out, and `base` is 0 or leaves it out too.

    Raises
    ------
    ValueError
        If the loadings do not fit the factors.

    Examples
    --------
    >>> import sdop
    >>> prices = {"gas": sdop.Discrete([2, 8], [0.75, 0.25]), "coal": 3}
    >>> costs = Factors(prices, {"gas": {"turbine": 2}, "coal": {"boiler": 2}}, base={"boiler": 2})
    >>> result = sdop.solve(sdop.Selection(2, 1, names=["turbine", "boiler"]), costs)
    >>> result.selected, round(result.risk, 9), result.exact
    ((1,), 12.0, True)
    """

    def __init__(self, factors: Any, loadings: Any, base: Any = 0.0) -> None:
        self.factors = as_costs(factors, Key(0), "factors")
        self.has_probabilities = self.factors.has_probabilities
        (count, self._width), (rows, self._places, self._entries), owners, self._columns = _read(loadings)
        labels, described = self.factors.element_labels, hasattr(self.factors, "anchor")
        if labels and owners and _are_indices(owners) and set(labels) == set(owners):
            labels, owners = list(labels), list(owners)  # a frame's own numbers name the factors too
        labels, owners = meaningful(labels), meaningful(owners)
        key = Key(len(self.factors.anchor) if described else count, aliases=labels, noun="factor")
        if labels is None and owners is not None and not (isinstance(owners, Keys) and _are_indices(owners)):
            key, owners = replace(key, aliases=owners if key.n == count else None), None
        order = key.order(owners, "loadings", some=True, strict=True)
        if order is None and count != key.n:
            hint = "; transpose it" if self._width == key.n else ""
            raise ValueError(f"loadings needs a row for each of {key.n} factors, but has {count}{hint}")
        self._key, self._rows = key, _destinations(order, count)[rows]
        values, self._base_labels, _ = split(base, "base")
        self._base = as_floats(values, "base", finite=isinstance(base, numbers.Number))
        if self._base.ndim > 1:
            raise ValueError(
                f"base must be a number or one for each element, not of shape {self._base.shape}"
            )

    @classmethod
    def from_pyomo(cls, model: Any, factors: Any) -> Factors:
        """Take the costs from the objective of a Pyomo model, some of whose parameters are random.

        Parameters
        ----------
        model : pyomo.environ.ConcreteModel
            The model that `MILP.from_pyomo` makes the problem of. It is left as it was.
        factors : dict, Series or labelled costs
            The values of mutable parameters, under names such as "price[gas]". Others keep their values.

        Returns
        -------
        Factors
            With the objective's coefficients, as a function of these parameters.

        Raises
        ------
        ValueError
            If a parameter is not mutable, is in a constraint or a bound, or does not enter linearly.

        Examples
        --------
        >>> import pyomo.environ as pyo
        >>> import sdop
        >>> model = pyo.ConcreteModel()
        >>> model.price = pyo.Param(initialize=3, mutable=True)
        >>> model.gas = pyo.Var(within=pyo.Binary)
        >>> model.coal = pyo.Var(within=pyo.Binary)
        >>> model.need = pyo.Constraint(expr=model.gas + model.coal == 1)
        >>> model.cost = pyo.Objective(expr=2 * model.price * model.gas + 8 * model.coal)
        >>> costs = Factors.from_pyomo(model, {"price": sdop.Discrete([2, 8], [0.75, 0.25])})
        >>> sdop.solve(sdop.MILP.from_pyomo(model), costs).selected
        (1,)
        """
        from sdop.problems.formats.libraries import pyomo_loadings

        factors = as_costs(factors, Key(0), "factors")
        labels = factors.element_labels
        if isinstance(factors, Sampler):
            labels = split_table(factors.draw(np.random.default_rng(0), 2), "the rows from draw").labels
        if labels is None or not meaningful(labels):
            raise ValueError(
                'factors must be labelled with the names of parameters, as in {"price[gas]": ...}'
            )
        return cls(factors, *pyomo_loadings(model, labels))

    def __repr__(self) -> str:
        return f"<Factors: {self._key.n} factor{'s' * (self._key.n != 1)}, {len(self._entries):,} loadings>"

    def matched(self, key: Key) -> Costs:
        order = key.order(self._columns, "loadings", some=True)
        if order is None and self._width != key.n:
            raise ValueError(f"loadings has columns for {self._width} elements, but the problem has {key.n}")
        columns = _destinations(order, self._width)[self._places]
        kept = columns != ABSENT
        if key.unused is not None:
            kept &= ~key.unused[columns]
        loadings = _matrix((self._key.n, key.n), self._rows[kept], columns[kept], self._entries[kept])
        base, left_out = self._matched_base(key)
        if key.defaults is not None and order is not None:
            base = np.where(left_out & (order == ABSENT), key.defaults, base)
        names = None if self._key.aliases is None else tuple(map(str, self._key.aliases))
        return Loaded(self.factors.matched(self._key), loadings, as_floats(key.blanked(base), "base"), names)

    def _matched_base(self, key: Key) -> tuple[Floats, Any]:
        """With the elements of which it says nothing."""
        if not self._base.ndim:
            return np.full(key.n, self._base), self._base == 0.0
        order = key.order(self._base_labels, "base", some=True)
        if len(base := taken(self._base, order)) != key.n:
            raise ValueError(f"base has {len(base)} entries, but the problem has {key.n} elements")
        return base, order is not None and order == ABSENT


def _read(loadings: Any) -> tuple[Sequence[int], tuple[Indices, Indices, Floats], Any, Any]:
    """The shape; the rows, columns and values of the entries; and the labels of the rows and the columns."""
    if hasattr(loadings, "tocoo") and loadings.ndim == 2:
        sparse = loadings.tocoo()
        places = sparse.row.astype(np.intp), sparse.col.astype(np.intp)
        return sparse.shape, (*places, as_floats(sparse.data, "loadings")), None, None
    table: Any
    owners: Sequence[Any] | None
    if isinstance(loadings, Mapping):
        lines = [split(line, "loadings") for line in loadings.values()]
        if lines and all(meaningful(line.labels) is not None for line in lines):
            return _from_labelled(Keys(loadings), lines)
        table, owners, labels = [line.values for line in lines], Keys(loadings), None
        if any(isinstance(line.labels, Keys) for line in lines):
            raise ValueError("loadings must have a dict for every factor, or a list for every factor")
    else:
        table, labels, owners = split_table(loadings, "loadings")
        if labels is not None and getattr(table, "dtype", np.dtype(int)).kind in "fO":
            from_frame = np.asarray(table)
            table = np.where(from_frame != from_frame, 0.0, from_frame)  # a frame's empty cells
    table = as_floats(table, "loadings", 2)
    rows, columns = np.nonzero(table)
    return table.shape, (rows, columns, table[rows, columns]), owners, labels


def _from_labelled(owners: Keys, lines: list[Any]) -> Any:
    places: dict[Any, int] = {}
    columns = [places.setdefault(label, len(places)) for line in lines for label in line.labels]
    values = [
        as_floats(line.values, f"loadings[{owner!r}]", 1) for owner, line in zip(owners, lines, strict=True)
    ]
    rows = np.repeat(np.arange(len(lines)), [len(part) for part in values])
    entries = rows, np.array(columns, np.intp), np.concatenate(values)
    return (len(lines), len(places)), entries, owners, Keys(places)


def _are_indices(labels: Sequence[Any]) -> bool:
    return all(isinstance(label, numbers.Integral) for label in labels)


def _destinations(order: Indices | None, count: int) -> Indices:
    """For each of so many entries, the thing that `Key.order` gave it to, or `ABSENT`."""
    if order is None:
        return np.arange(count)
    places, things = np.full(count, ABSENT, np.intp), np.flatnonzero(order != ABSENT)
    places[order[things]] = things
    return places


def _matrix(shape: tuple[int, int], rows: Indices, columns: Indices, entries: Floats) -> Any:
    if shape[0] * shape[1] <= max(_DENSE_CELLS, len(entries) / _DENSE_SHARE):
        matrix = np.zeros(shape)
        np.add.at(matrix, (rows, columns), entries)
        return matrix
    from scipy.sparse import csr_array

    return csr_array((entries, (rows, columns)), shape)
