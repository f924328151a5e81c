"""The library's costs, from the values of the elements and a scenario table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sdop
from sdop import Independent, Sampler, Scenarios
from sdop.files import limits
from sdop.files.cells.distributions import Distribution
from sdop.files.containers.source import Source, Tabular
from sdop.files.errors import FileError, listing, notify
from sdop.files.tables.elements import Range, Value
from sdop.files.tables.headings import Columns, Roles
from sdop.files.tables.scenarios import ScenarioTable, read_scenario_table
from sdop.labels import Key


def read_scenarios(
    path: Tabular,
    names: Sequence[str] | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    columns: Columns | None = None,
    drop_incomplete: bool = False,
) -> Scenarios:
    """Read a table of scenarios, such as past days.

    The table has a row for each scenario and a column for each element; or it is transposed; or it is long,
    with a row for each date and element. A `probability` column weights the scenarios, and a column of dates
    or labels names them.

    Parameters
    ----------
    path : path or DataFrame
        A text file or a workbook, "-" for standard input, or a pandas or polars frame.
    names : sequence of str, optional
        The elements, each of which needs values, in the order wanted. By default every element that has
        numbers, in the file's order.
    encoding, decimal, sheet, drop_incomplete
        As for `read_problem`.
    columns : mapping, optional
        Headings for the roles "date", "probability" and "ignore", and in a long table "element" (or "name")
        and "observed" (or "value").

    Returns
    -------
    Scenarios
        With the table's probabilities and labels.

    Raises
    ------
    FileError
        For a fault in the table, with its row and column.

    Warns
    -----
    FileNotice
        Of what was passed over, dropped or assumed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "days.csv")
    ...     _ = path.write_text("day,name,value\\n1,ferry,15\\n1,road,12\\n2,ferry,40\\n2,road,14\\n")
    ...     read_scenarios(path, ["road", "ferry"]).table.tolist()
    [[12.0, 15.0], [14.0, 40.0]]
    """
    roles = Roles(columns)
    # With no table of elements beside it, these words can only mean the long table's columns.
    for word, role in (("name", "element"), ("value", "observed")):
        if word in roles.given:
            roles.given.setdefault(role, roles.given[word])
    if names is not None:
        if isinstance(names, str):
            raise TypeError("names must be a sequence of names, not one string")
        names = [str(name) for name in names]
        if not names or len(set(names)) < len(names):
            raise ValueError("names must be at least one name, with none repeated")
    key = None if names is None else Key.named(names)
    table = read_scenario_table(Source(path, encoding), key, decimal, sheet, roles, drop_incomplete)
    if names is not None and (absent := _uncovered(table, len(names))):
        raise FileError(f"{table.name}: no column is headed {listing([names[i] for i in absent])}")
    return _scenarios(table, table.values)


def own_costs(values: Sequence[Value]) -> Independent | sdop.Intervals:
    """Costs from the table of elements alone."""
    if any(isinstance(value, Range) for value in values):
        low, high = np.array([value if isinstance(value, Range) else (value, value) for value in values]).T
        return sdop.Intervals(low, high)
    # Equal cells share an object, which is then studied once.
    marginals: dict[Value, Any] = {
        each: each.frozen() for each in set(values) if isinstance(each, Distribution)
    }
    return Independent([marginals.get(value, value) for value in values])


def scenario_costs(
    table: ScenarioTable, names: Sequence[str], values: Sequence[Value], file: str
) -> Scenarios | Sampler:
    """Costs that follow the table where it has a column, and `values` (read from `file`) elsewhere."""
    uncovered = _uncovered(table, len(names))
    if absent := [names[i] for i in uncovered if values[i] is None]:
        raise FileError(
            f"{table.name}: no column is headed {listing(absent)}, and {file} gives no value instead"
        )
    if ranged := [
        names[i] for i in uncovered if isinstance(value := values[i], Range) and value.low < value.high
    ]:
        raise FileError(
            f"{table.name}: no column is headed {listing(ranged)}, and the range in {file} has no "
            "probabilities to go with the scenarios. Add the column, or a likely value"
        )
    if replaced := [names[i] for i in table.elements if isinstance(values[i], (Distribution, Range))]:
        notify(table.name, f"its columns replace the distributions that {file} gives for {listing(replaced)}")
    if not uncovered:
        return _scenarios(table, table.values)

    values = [value.low if isinstance(value, Range) else value for value in values]
    fixed = np.array([value if isinstance(value, float) else 0.0 for value in values])
    random = {i: value for i in uncovered if isinstance(value := values[i], Distribution)}
    if not random:
        if len(table.values) * len(names) > limits.MAX_CELLS:
            raise FileError(
                f"{table.name}: {len(table.values):,} rows for {len(names):,} elements are more than the "
                f"limit of {limits.MAX_CELLS:,} cells"
            )
        return _scenarios(table, _widen(table.values, table.elements, fixed))
    notify(
        table.name,
        f"no column is headed {listing([names[i] for i in random])}, so the distributions in {file} are "
        "drawn independently of the rows, and risks are estimated from a sample",
    )
    # Built for its check of the probabilities, so that both routes accept the same tables.
    _scenarios(table, table.values[:, :1])
    marginals = {i: value if value.family == "discrete" else value.frozen() for i, value in random.items()}
    return Sampler(_RowsAndMarginals(table, fixed, marginals))


@dataclass(frozen=True, eq=False)
class _RowsAndMarginals:
    """Draws rows of a table, and the other elements independently. A class, since closures do not pickle."""

    table: ScenarioTable
    fixed: NDArray[np.float64]
    marginals: dict[int, Any]

    def __call__(self, rng: np.random.Generator, size: int) -> NDArray[np.float64]:
        weights = self.table.probabilities
        chosen = rng.choice(len(self.table.values), size, p=weights and np.divide(weights, sum(weights)))
        rows = _widen(self.table.values[chosen], self.table.elements, self.fixed)
        for element, marginal in self.marginals.items():
            if isinstance(marginal, Distribution):
                rows[:, element] = rng.choice(marginal.arguments, size, p=marginal.probabilities)
            else:
                rows[:, element] = marginal.rvs(size=size, random_state=rng)
        return rows


def _uncovered(table: ScenarioTable, size: int) -> list[int]:
    return sorted(set(range(size)) - set(table.elements))


def _widen(
    values: NDArray[np.float64], elements: list[int], fixed: NDArray[np.float64]
) -> NDArray[np.float64]:
    rows = np.tile(fixed, (len(values), 1))
    rows[:, elements] = values
    return rows


def _scenarios(table: ScenarioTable, values: NDArray[np.float64]) -> Scenarios:
    try:
        return Scenarios(values, table.probabilities, labels=table.labels)
    except ValueError as error:
        column = "" if table.probabilities is None else ", column 'probability'"
        raise FileError(f"{table.name}{column}: {error}") from error
