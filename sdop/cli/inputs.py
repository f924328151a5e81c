"""From the options that both commands share to a problem, a plan and a model."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from sdop import Model, WorstCase
from sdop.cli.regrets import parse_regret
from sdop.files import Inputs, read_inputs, read_plan
from sdop.files.cells.numerals import readings

Given = dict[str, Any]


def read(given: Given) -> Inputs:
    kind, sheets = given["kind"].lower(), _sheets(given)[0]
    if given["directed"] and given["undirected"]:
        raise ValueError("give --directed or --undirected, not both")
    if given["directed"] and kind not in ("path", "tour"):
        raise ValueError(f"--directed belongs to the kinds path and tour, not to {kind}")
    if str(given.get("plan")) == "-" and "-" in (str(given["file"]), str(given["scenarios"])):
        raise ValueError("standard input can hold the problem or the plan, but not both")
    shared = ("scenarios", "k", "source", "target", "sense", "encoding", "decimal", "drop_incomplete")
    return read_inputs(
        kind,
        given["file"],
        capacity=[_capacity(text, given["decimal"]) for text in given["capacity"] or []] or None,
        directed=False if given["undirected"] else given["directed"] or None,
        sheet=sheets[0] if len(sheets) == 1 else sheets,
        columns=_columns(given),
        **{name: given[name] for name in shared},
    )


def regret_of(given: Given, inputs: Inputs) -> Any:
    """Ranges have no probabilities, so only the worst case can judge them."""
    regret = parse_regret(given["regret"], given["relative"])
    if not inputs.is_ranges or isinstance(regret, WorstCase):
        return regret
    is_default = given["context"].get_parameter_source("regret").name == "DEFAULT"
    if is_default and not given["relative"]:
        return WorstCase()
    flag = "--relative" if given["relative"] else f"--regret {given['regret']}"
    raise ValueError(
        f"{flag} needs probabilities, but the file has only a low and a high. Use --regret worst alone, or "
        "add a column 'likely'"
    )


def plan_of(given: Given, model: Model) -> Any:
    path, marks = given["plan"], {name: given[name] for name in ("encoding", "decimal")}
    x = read_plan(path, model.problem, sheet=_sheets(given)[1], columns=_columns(given), **marks)
    try:
        return model.check(x)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


@contextmanager
def model_of(given: Given, inputs: Inputs, costs: Any) -> Iterator[Model]:
    with _cluster(given["scheduler"]) as client:
        settings = {
            name: given[name] for name in ("support", "samples", "threads", "hindsight") if name in given
        }
        yield Model(inputs.problem, costs, rng=given["seed"], executor=client, **settings)


def _sheets(given: Given) -> tuple[list[str | None], str | None]:
    """Those of the problem's files, and that of the plan."""
    sheets = [name or None for name in given["sheet"] or [""]]
    has_plan = "plan" in given and len(sheets) == (2 if given["scenarios"] is None else 3)
    return (sheets[:-1], sheets[-1]) if has_plan else (sheets, None)


def _columns(given: Given) -> dict[str, list[str]] | None:
    columns: dict[str, list[str]] = {}
    for text in given["column"] or []:
        role, _, heading = (part.strip() for part in text.partition("="))
        if not (role and heading):
            message = f"{text!r} is not ROLE=HEADING, as in weight=Capex"
            raise typer.BadParameter(message, param_hint="'--column'")
        columns.setdefault(role, []).append(heading)
    return columns or None


def _capacity(text: str, decimal: str | None) -> float:
    """A number as a table would have it, except that 1.200 is a decimal unless `decimal` says otherwise."""
    values = {} if "%" in text else readings(text)
    if not values:
        try:
            return float(text)
        except ValueError:
            raise typer.BadParameter(f"{text!r} is not a number", param_hint="'--capacity'") from None
    if decimal is not None and decimal in values:
        return values[decimal]
    if "," in text and len(set(values.values())) > 1:
        raise ValueError(
            f"--capacity {text!r} could be {values['.']} or {values[',']}. Write it as one of those, or give "
            "the decimal mark: --decimal . or --decimal ,"
        )
    return values["."] if "." in values else values[","]


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            '--scheduler needs the dask extra. Run pip install ".[dask]" in the project\'s checkout'
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler {address!r} cannot be reached: {error}") from None
    with client:
        yield client
