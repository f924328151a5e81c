"""A problem and its costs, from a table of elements or a model file, and perhaps a scenario table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sdop.costs import Independent, Sampler, Scenarios
from sdop.files.costs import independent_costs, scenario_costs
from sdop.files.elements import Elements, Value
from sdop.files.errors import FileError, notify, option
from sdop.files.kinds import KINDS
from sdop.files.scenarios import ScenarioTable, read_scenario_table
from sdop.files.source import FilePath, Source
from sdop.problems import MILP, Problem

_VERBS = {"min": "minimises", "max": "maximises"}


def read_problem(
    kind: str,
    path: FilePath,
    *,
    scenarios: FilePath | None = None,
    capacity: float | Sequence[float] | None = None,
    k: int | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    directed: bool = True,
    sense: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | Sequence[str | None] | None = None,
) -> tuple[Problem, Independent | Scenarios | Sampler]:
    """Read a problem and its costs from CSV, TSV or .xlsx files.

    Parameters
    ----------
    kind
        "knapsack" (needs `capacity`), "selection" (`k`), "choice", "path" (`source` and `target`, and
        takes `directed`), "tree", "assignment", or "milp".
    path
        A table with a row for each element: `name`; what the kind needs (`weight`; `group`; `tail` and
        `head`; `row` and `column`); and `value`, `cost` or `profit` with a number or a distribution such
        as ``normal(10, 2)``, or else `low`, `likely` and `high`. For "milp", an MPS or LP file.
    scenarios
        A table with a row for each scenario. Its columns replace the values of the elements they name.
    sense
        "min" or "max". By default `cost` minimises, and `value` or `profit` maximises.
    encoding, decimal
        The code page, and the decimal mark ("." or ","), for files that do not show them.
    sheet
        The sheet of `path`, or of `scenarios` if only that is a workbook. A pair names one for each.

    Raises FileError for a fault in a file, and warns with FileNotice of what was passed over or assumed.
    """
    given = {"capacity": capacity, "k": k, "source": source, "target": target, "directed": directed and None}
    arguments = {name: value for name, value in given.items() if value is not None}
    _check_arguments(kind, arguments, sense)
    file = Source(path, encoding)
    table_file = None if scenarios is None else Source(scenarios, encoding)
    file_sheet, table_sheet = _sheets(sheet, file, table_file)

    def table_of(names: Sequence[str]) -> ScenarioTable | None:
        return None if table_file is None else read_scenario_table(table_file, names, decimal, table_sheet)

    values: list[Value]
    if kind == "milp":
        if file_sheet is not None or (table_file is None and (encoding, decimal) != (None, None)):
            raise ValueError("for a milp, encoding, decimal and sheet apply only to a scenario table")
        model = _read_model(file, sense)
        problem: Problem = model
        values = np.asarray(model.objective).tolist()
        table = table_of(model.names or ())
    else:
        elements = Elements(file, KINDS[kind].columns, decimal, file_sheet)
        if table_file is None:
            elements.require_values()
        problem, order = KINDS[kind].build(elements, _sense(kind, elements, sense), **arguments)
        values = [0.0 if position is None else elements.values[position] for position in order]
        # Only the elements that have a row can have a column.
        listed = {index: position for index, position in enumerate(order) if position is not None}
        table = table_of([elements.names[position] for position in listed.values()])
        if table is not None:
            indices = list(listed)
            table = replace(table, elements=[indices[element] for element in table.elements])
    if table is None:
        return problem, independent_costs(values)
    return problem, scenario_costs(table, problem.names or (), values, file.name)


def _check_arguments(kind: str, arguments: dict[str, Any], sense: str | None) -> None:
    if kind not in KINDS and kind != "milp":
        raise ValueError(f"the kind must be one of {', '.join(KINDS)} or milp, not {kind!r}")
    if sense not in (None, *_VERBS):
        raise ValueError(f"sense must be 'min' or 'max', not {sense!r}")
    definition = KINDS.get(kind)
    required, optional = (definition.required, definition.optional) if definition else ((), ())
    for name in arguments:
        if name not in required + optional:
            owner = next(other for other, each in KINDS.items() if name in each.required + each.optional)
            raise ValueError(f"{name} belongs to the kind {owner}, not to {kind}")
    for name in required:
        if name not in arguments:
            raise ValueError(f"the kind {kind} needs --{name} ({name}= in Python)")
    if definition and definition.sense and sense not in (None, definition.sense):
        raise ValueError(f"a {kind} always {_VERBS[definition.sense]}, so its sense cannot be {sense!r}")


def _sheets(
    sheet: str | Sequence[str | None] | None, file: Source, table_file: Source | None
) -> Sequence[str | None]:
    if sheet is None or isinstance(sheet, str):
        return (sheet, None) if file.is_workbook or table_file is None else (None, sheet)
    if len(sheet) != 2 or table_file is None:
        raise ValueError("sheet must be one name, or two if there is a scenario table")
    return sheet


def _sense(kind: str, elements: Elements, sense: str | None) -> str:
    word, fixed = elements.value_word, KINDS[kind].sense
    if fixed is not None:
        if word == {"max": "cost", "min": "profit"}[fixed]:
            right = "'profit' or 'value'" if fixed == "max" else "'cost'"
            raise elements.table.error(
                f"a {kind} always {_VERBS[fixed]}, so a {word} cannot be its objective; head the column "
                f"{right} if that is what it holds",
                elements.table.header,
                elements.value_column,
            )
        return fixed
    if sense is None and word is None:
        notify(
            elements.table.name,
            "no column is headed 'cost', 'profit' or 'value', so the total is minimised; to maximise it, "
            f"give {option('sense', 'max')}",
        )
    return sense or ("max" if word in ("profit", "value") else "min")


def _read_model(file: Source, sense: str | None) -> MILP:
    try:
        return MILP.read(file.name, sense=sense)
    except (ValueError, OSError) as error:
        # Subclasses such as InfeasibleError are about the model, not the file, and callers catch them.
        if isinstance(error, ValueError) and type(error) is not ValueError:
            raise
        raise FileError(str(error) if file.name in str(error) else f"{file.name}: {error}") from error
