"""The library's costs, from the values of the elements and a scenario table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdop.costs import Discrete, Independent, Sampler, Scenarios
from sdop.files import limits
from sdop.files.distributions import Distribution
from sdop.files.elements import Value
from sdop.files.errors import FileError, listing, notify
from sdop.files.scenarios import ScenarioTable, read_scenario_table
from sdop.files.source import FilePath, Source


def read_scenarios(
    path: FilePath,
    names: Sequence[str] | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Scenarios:
    """Read a table with a row for each scenario, from a CSV, TSV or .xlsx file.

    With `names`, each needs a column, and the columns are put in their order. Without, every numeric
    column is an element, in the file's order. A `probability` column weights the rows, and a date or
    label column labels them. The options are those of `read_problem`.

    Raises FileError, and warns with FileNotice.
    """
    if names is not None:
        if isinstance(names, str):
            raise TypeError("names must be a sequence of names, not one string")
        names = [str(name) for name in names]
        if not names or len(set(names)) < len(names):
            raise ValueError("names must be at least one name, with none repeated")
    table = read_scenario_table(Source(path, encoding), names, decimal, sheet)
    if names is not None and (absent := _uncovered(table, len(names))):
        raise FileError(f"{table.name}: no column is headed {listing([names[i] for i in absent])}")
    return _scenarios(table, table.values)


def independent_costs(values: Sequence[Value]) -> Independent:
    # Equal cells share an object, which is then studied once.
    marginals = {value: _marginal(value) for value in set(values)}
    return Independent([marginals[value] for value in values])


def scenario_costs(
    table: ScenarioTable, names: Sequence[str], values: Sequence[Value], file: str
) -> Scenarios | Sampler:
    """Costs that follow the table where it has a column, and `values` (read from `file`) elsewhere."""
    uncovered = _uncovered(table, len(names))
    if absent := [names[i] for i in uncovered if values[i] is None]:
        raise FileError(
            f"{table.name}: no column is headed {listing(absent)}, and {file} gives no value instead"
        )
    if replaced := [names[i] for i in table.elements if isinstance(values[i], Distribution)]:
        notify(table.name, f"its columns replace the distributions that {file} gives for {listing(replaced)}")
    if not uncovered:
        return _scenarios(table, table.values)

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


def _marginal(value: Value) -> Any:
    if not isinstance(value, Distribution):
        return value
    return Discrete(value.arguments, value.probabilities) if value.family == "discrete" else value.frozen()


def _scenarios(table: ScenarioTable, values: NDArray[np.float64]) -> Scenarios:
    try:
        return Scenarios(values, table.probabilities, labels=table.labels)
    except ValueError as error:
        column = "" if table.probabilities is None else ", column 'probability'"
        raise FileError(f"{table.name}{column}: {error}") from error
