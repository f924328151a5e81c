"""A problem and its costs, from a table of elements or a model file, and perhaps a scenario table."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import sdop
from sdop import Independent, Problem, Sampler, Scenarios
from sdop.files import kinds
from sdop.files.cells.distributions import Distribution
from sdop.files.cells.numerals import readings
from sdop.files.cells.text import keyword, label_of, text_of
from sdop.files.containers.source import Source, Tabular
from sdop.files.costs import own_costs, scenario_costs
from sdop.files.errors import listing, notify, option, quote, recorded_notices
from sdop.files.models import read_model
from sdop.files.tables.elements import ElementTable, Range, Value
from sdop.files.tables.headings import ELEMENT_ROLES, SCENARIO_ROLES, Columns, Roles, flag, meaning_of, words
from sdop.files.tables.rules import read_rules
from sdop.files.tables.scenarios import ScenarioTable, read_scenario_table
from sdop.labels import Key

KINDS = (*kinds.KINDS, "milp")
_VERBS = {"min": "minimises", "max": "maximises"}


@dataclass(frozen=True, eq=False)
class Inputs:
    """A problem and its costs as `read_inputs` found them, with what a report should say of the files.

    Attributes
    ----------
    problem : Problem
        A `Constrained` if the table has rules.
    costs : Independent, Scenarios, Sampler or Intervals
        In the order of the problem's elements.
    family : Problem
        The problem without its rules.
    notices : list of str
        What was passed over, dropped or assumed.
    weight_headings : list of str
        The headings of a knapsack's weights, in the order of its capacities.
    is_uncertain : bool
        False if every cost is a single number, so that no plan but the best has any regret.
    dropped_rows : int
        How many scenarios `drop_incomplete` left out.
    has_probabilities : bool
        Whether the scenario table weights its rows.
    past_first : list of int or None
        The rows of the scenario table from the oldest to the newest, or None if they are not dated. The rows
        themselves stay in the file's order.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "suppliers.csv")
    ...     _ = path.write_text("Supplier,Min cost,Max cost\\nAlder,52,56\\nBirch,30,95\\n")
    ...     inputs = read_inputs("selection", path, k=1)
    >>> inputs.is_ranges, inputs.notices
    (True, [])
    """

    problem: Problem
    costs: Independent | Scenarios | Sampler | sdop.Intervals
    family: Problem
    notices: list[str]
    weight_headings: list[str]
    is_uncertain: bool
    dropped_rows: int = 0
    has_probabilities: bool = False
    past_first: list[int] | None = None

    @property
    def is_ranges(self) -> bool:
        """Whether the costs are `Intervals`, which go only with `WorstCase`."""
        return not isinstance(self.costs, (Independent, Scenarios, Sampler))


def read_problem(
    kind: str,
    path: Tabular,
    *,
    scenarios: Tabular | None = None,
    capacity: float | Sequence[float] | Mapping[str, float] | None = None,
    k: int | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    directed: bool | None = None,
    sense: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | Sequence[str | None] | None = None,
    columns: Columns | None = None,
    drop_incomplete: bool = False,
) -> tuple[Problem, Independent | Scenarios | Sampler | sdop.Intervals]:
    """Read a problem and its costs from text files, workbooks or frames.

    Parameters
    ----------
    kind : str
        "knapsack", "selection", "choice", "path", "tree", "tour", "assignment" or "milp".
    path : path or DataFrame
        A table with a row for each element: its name; what the kind needs (`weight`; `group`; `tail` and
        `head`; `row` and `column`); its value, as a number, a distribution such as ``normal(10, 2)`` or
        estimates such as `low` and `high`; and any rules. For "milp", an MPS or LP file. "-" is standard
        input.
    scenarios : path or DataFrame, optional
        A table as for `read_scenarios`. It replaces the values of the elements that it names.
    capacity : float, sequence of float, dict or Series
        For a knapsack, the limit on each weight. Labels are matched to the headings of the weights.
    k : int
        For a selection, how many elements to take.
    source, target : str or int
        The ends of a path.
    directed : bool, optional
        Whether an edge leads one way only. By default it does in a path, and in a tour if some pair of nodes
        is listed both ways.
    sense : {"min", "max"}, optional
        By default a cost is minimised, and a profit or a value maximised.
    encoding : str, optional
        The code page, for text that does not show it.
    decimal : {".", ","}, optional
        The decimal mark, for tables that do not show it.
    sheet : str or pair of str, optional
        The sheet of `path`, or of `scenarios` if only that is a workbook. A pair names one for each.
    columns : mapping, optional
        The heading for a role, where it is not one in common use: ``{"profit": "Gain", "weight": ["Capex",
        "Staff"]}``. The role "ignore" leaves columns out.
    drop_incomplete : bool
        Whether to leave out the scenarios with a missing value, which are otherwise an error.

    Returns
    -------
    problem : Problem
        Of that kind, inside a `Constrained` if the table has rules.
    costs : Independent, Scenarios, Sampler or Intervals
        `Intervals` if the table has a low and a high but nothing in between.

    Raises
    ------
    FileError
        For a fault in a file, or a column whose meaning is open, with its place and the way to mend it.
    ValueError
        If the arguments do not suit the kind.

    Warns
    -----
    FileNotice
        Of what was passed over, dropped or assumed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "projects.csv")
    ...     _ = path.write_text("Project,Cost,NPV\\nDock,3,normal(7, 2)\\nMill,5,9\\n")
    ...     read_problem("knapsack", path, capacity=6, columns={"weight": "Cost"})
    (<Knapsack: 2 elements, max>, <Independent: 2 elements, 1 random>)
    """
    inputs = _read(**locals())
    return inputs.problem, inputs.costs


def read_inputs(kind: str, path: Tabular, **options: Any) -> Inputs:
    """Read a problem and its costs as `read_problem` does, and keep what was learnt of the files.

    Parameters
    ----------
    kind, path, **options
        As for `read_problem`, whose errors and notices it also has.

    Returns
    -------
    Inputs
        The problem and the costs, with the notices and the facts about the rows.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     roads, days = pathlib.Path(folder, "roads.csv"), pathlib.Path(folder, "days.csv")
    ...     _ = roads.write_text("from,to\\nA,B\\n")
    ...     _ = days.write_text("name,2025-01-02,2025-01-01\\nA-B,15,40\\n")
    ...     inputs = read_inputs("tree", roads, scenarios=days)
    >>> inputs.is_uncertain, inputs.past_first
    (True, [1, 0])
    """
    arguments = inspect.signature(read_problem).bind(kind, path, **options)
    arguments.apply_defaults()
    with recorded_notices() as notices:
        inputs = _read(**arguments.arguments, with_dates=True)
    return replace(inputs, notices=list(dict.fromkeys(notices)))


def _read(
    kind: str,
    path: Tabular,
    scenarios: Tabular | None,
    sense: str | None,
    encoding: str | None,
    decimal: str | None,
    sheet: str | Sequence[str | None] | None,
    columns: Columns | None,
    drop_incomplete: bool,
    with_dates: bool = False,
    **given: Any,
) -> Inputs:
    # Only a tour tells True from the default, so for the other kinds it says nothing.
    if given["directed"] and kind != "tour":
        del given["directed"]
    arguments = {name: value for name, value in given.items() if value is not None}
    _check_arguments(kind, arguments, sense)
    roles = Roles(columns)
    if scenarios is None and (stray := set(SCENARIO_ROLES).intersection(roles.given)):
        raise ValueError(f"the role {min(stray)} belongs to a scenario table, and there is none")
    file = Source(path, encoding)
    table_file = None
    if scenarios is not None:
        # A pipe can be read only once.
        is_same = file.is_piped and isinstance(scenarios, (str, os.PathLike)) and scenarios == path
        table_file = file if is_same else Source(scenarios, encoding, "frame of scenarios")
    file_sheet, table_sheet = _sheets(sheet, file, table_file)

    def table_of(key: Key) -> ScenarioTable | None:
        if table_file is None:
            return None
        return read_scenario_table(table_file, key, decimal, table_sheet, roles, drop_incomplete, with_dates)

    values: list[Value]
    problem: Problem
    family: Problem
    if kind == "milp":
        is_misplaced = table_file is None and (encoding, decimal) != (None, None)
        if file_sheet is not None or is_misplaced or set(ELEMENT_ROLES).intersection(roles.given):
            raise ValueError(
                "for a milp, encoding, decimal, sheet and columns apply only to a scenario table"
            )
        model = read_model(file, sense)
        problem, family, weights = model, model, []
        values = np.asarray(model.objective).tolist()
        table = table_of(Key.named(model.names))
    else:
        definition = kinds.KINDS[kind]
        elements = ElementTable(
            file,
            definition.columns,
            decimal,
            file_sheet,
            roles,
            definition.sense,
            wanted=sense,
            is_tour=kind == "tour",
            directed=arguments.get("directed"),
        )
        if table_file is None:
            elements.require_values()
        family = definition.build(elements, _sense(kind, elements, sense), **arguments)
        key = _key(elements, is_directed=getattr(family, "directed", kind != "tree"))
        rules = read_rules(elements, key)
        weights = [elements.table.headings[column] for column in elements.layout.weights]
        roles.used = {keyword(elements.table.headings[column]) for column in elements.layout.describing}
        table = table_of(key)
        if table and not (sense or definition.sense) and _only_describes(elements, table):
            family = definition.build(elements, "min", **arguments)
        problem = sdop.Constrained(family, **rules) if rules else family
        stated = _values(elements, table)
        # An assignment has its own order, and elements for the pairs that are not listed.
        places = {name: place for place, name in enumerate(family.names or ())}
        values = [0.0] * family.n
        for name, value in zip(elements.names, stated, strict=True):
            values[places[name]] = value
        table = table and _in_order(table, [places[elements.names[row]] for row in table.elements])
    if table is None:
        return Inputs(problem, own_costs(values), family, [], weights, any(map(_varies, values)))
    costs = scenario_costs(table, family.names or (), values, file.name)
    rows = table.values if table.probabilities is None else table.values[np.flatnonzero(table.probabilities)]
    is_uncertain = isinstance(costs, Sampler) or bool((rows.min(axis=0) < rows.max(axis=0)).any())
    facts = table.dropped, table.probabilities is not None, table.past_first
    return Inputs(problem, costs, family, [], weights, is_uncertain, *facts)


def _varies(value: Value) -> bool:
    if isinstance(value, Distribution) and value.family == "discrete":
        return len(value.frozen().values) > 1
    return value.low < value.high if isinstance(value, Range) else isinstance(value, Distribution)


def _key(elements: ElementTable, is_directed: bool) -> Key:
    """An edge or a pair may also go by its ends."""
    ends = elements.layout.labels.values()
    pairs = [tuple(label_of(row[end]) for end in ends) for row in elements.rows] if len(ends) > 1 else None
    return Key(len(elements.names), elements.names, pairs=pairs, reverse="other" if is_directed else "same")


def _values(elements: ElementTable, table: ScenarioTable | None) -> list[Value]:
    """A column such as Length may only describe the elements, so beside scenarios it is a last resort."""
    if table is None or not elements.layout.is_inferred or elements.layout.value is None:
        return elements.values
    covered = set(table.elements)
    values = [None if i in covered else elements.value(row) for i, row in enumerate(elements.rows)]
    if used := [name for name, value in zip(elements.names, values, strict=True) if value is not None]:
        column = elements.table.column_name(elements.layout.value)
        notify(elements.table.name, f"took the column {column} for {listing(used)}, which the scenarios lack")
    return values


def _only_describes(elements: ElementTable, table: ScenarioTable) -> bool:
    """Whether a heading that speaks of a profit says nothing of the scenarios. A notice tells either way.

    A supplier's revenue may stand beside its prices, but is then of another size.
    """
    column = elements.layout.value
    is_covered = len(table.elements) == len(elements.rows)
    if column is None or not (is_covered and elements.layout.is_inferred and elements.meaning == "profit"):
        return False
    describes = False
    if {"revenue", "income"}.intersection(words(elements.table.headings[column])):
        cells = [min(readings(text_of(row[column])).values(), default=0.0) for row in elements.rows]
        own, seen = np.abs(cells).mean(), np.abs(table.values[:1000]).mean()
        describes = bool(own > 3 * seen or seen > 3 * own)
    heading = elements.table.column_name(column)
    notify(
        elements.table.name,
        f"the column {heading} is unlike the scenarios, so these are minimised; to maximise them, give "
        + option("sense", "max")
        if describes
        else f"going by the column {heading}, the scenarios are maximised; if they are costs, give "
        + option("sense", "min"),
    )
    return describes


def _in_order(table: ScenarioTable, elements: list[int]) -> ScenarioTable:
    """The table whose columns belong to these elements, with the columns in their order."""
    if elements == sorted(elements):
        return replace(table, elements=elements)
    return replace(table, elements=sorted(elements), values=table.values[:, np.argsort(elements)])


def _check_arguments(kind: str, arguments: dict[str, Any], sense: str | None) -> None:
    if kind not in KINDS:
        raise ValueError(f"the kind must be one of {', '.join(kinds.KINDS)} or milp, not {kind!r}")
    if sense not in (None, *_VERBS):
        raise ValueError(f"sense must be 'min' or 'max', not {sense!r}")
    definition = kinds.KINDS.get(kind)
    required, optional = (definition.required, definition.optional) if definition else ((), ())
    for name in arguments:
        if name not in required + optional:
            owner = next(
                other for other, each in kinds.KINDS.items() if name in each.required + each.optional
            )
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


def _sense(kind: str, elements: ElementTable, sense: str | None) -> str:
    word, fixed = elements.meaning, kinds.KINDS[kind].sense
    if fixed is not None:
        if word == {"max": "cost", "min": "profit"}[fixed]:
            layout, right = elements.layout, {"max": "profit", "min": "cost"}[fixed]
            column = layout.points[0] if layout.value is None else layout.value
            advice = f"head the column {right!r}"
            if layout.value is not None:
                advice += f", or give {flag(right, elements.table.headings[column])},"
            raise elements.table.error(
                f"a {kind} always {_VERBS[fixed]}, so a {word} cannot be its objective; {advice} if that is "
                "what it holds",
                elements.table.header,
                column,
            )
        return fixed
    if sense is None and word is None:
        for title in elements.table.titles:
            if meaning_of(words(re.sub(r"(?i)\b(non|for).?profits?", "", title))) == "profit":
                raise elements.table.error(
                    f"no heading says whether the values are costs or profits, but {quote(title)} above them "
                    f"speaks of a profit. Give {option('sense', 'max')}, or min"
                )
        notify(
            elements.table.name,
            "no column is headed 'cost', 'profit' or 'value', so the total is minimised; to maximise it, "
            f"give {option('sense', 'max')}",
        )
    return sense or ("max" if word in ("profit", "value") else "min")
