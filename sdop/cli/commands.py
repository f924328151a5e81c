"""`sdop solve` and `sdop evaluate`: from files to a model, and from its answer to the outputs."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import nan
from typing import Annotated, Any

import typer

from sdop import __version__
from sdop.cli import options
from sdop.cli.messages import plain_messages
from sdop.cli.outputs import Outputs
from sdop.cli.regrets import parse_regret
from sdop.files import read_plan, read_problem
from sdop.files.numerals import readings
from sdop.model import Model
from sdop.report.findings import Findings
from sdop.result import Lazy, Result

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's code page lacks must not cost the user the answer.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="sdop")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sdop {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Find the plan of least expected regret when some costs are random, and say how sure that is."""


@app.command()
def solve(
    kind: options.Kind,
    file: options.File,
    scenarios: options.Scenarios = None,
    capacity: options.Capacity = None,
    k: options.K = None,
    source: options.Source = None,
    target: options.Target = None,
    undirected: options.Undirected = False,
    sense: options.Sense = None,
    regret: options.Regret = "squared",
    relative: options.Relative = False,
    json: options.Json = False,
    output: options.Output = None,
    report: options.Report = None,
    support: options.Support = "auto",
    search: options.Search = "auto",
    samples: options.Samples = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    gap: options.Gap = 1e-6,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Find the plan of least risk, and compare it with the plan that is best at mean costs."""
    given = locals()
    with plain_messages():
        measure = parse_regret(regret, relative)
        outputs = Outputs(json, output, report, inputs=[file, scenarios])
        with _model(given) as model:
            result = None
            try:
                result = model.solve(measure, search=search, time_limit=time_limit, gap=gap)
                result.to_dict()  # what is computed on demand can take long enough for Ctrl-C too
            except KeyboardInterrupt:
                if (best := result or model.interrupted) is None:
                    raise KeyboardInterrupt("before any plan was found") from None
                outputs.show(Findings.of_result(model, _without_further_work(best), interrupted=True))
                unsaved = ", and no file was written" if output or report else ""
                raise KeyboardInterrupt(f"with the best plan so far{unsaved}") from None
            outputs.deliver(Findings.of_result(model, result))


@app.command()
def evaluate(
    kind: options.Kind,
    file: options.File,
    plan: options.Plan,
    scenarios: options.Scenarios = None,
    capacity: options.Capacity = None,
    k: options.K = None,
    source: options.Source = None,
    target: options.Target = None,
    undirected: options.Undirected = False,
    sense: options.Sense = None,
    regret: options.Regret = "squared",
    relative: options.Relative = False,
    json: options.Json = False,
    output: options.Output = None,
    report: options.Report = None,
    support: options.Support = "auto",
    samples: options.Samples = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Score a given plan, and compare it with the plan that is best at mean costs."""
    given = locals()
    with plain_messages():
        measure = parse_regret(regret, relative)
        outputs = Outputs(json, output, report, inputs=[file, scenarios, plan])
        sheets, before_plan = sheet or [], 1 if scenarios is None else 2
        plan_sheet = sheets.pop() if len(sheets) == before_plan + 1 else None
        with _model({**given, "sheet": sheets}) as model:
            x = read_plan(plan, model.problem, encoding=encoding, decimal=decimal, sheet=plan_sheet or None)
            try:
                model.check(x)
            except ValueError as error:
                raise ValueError(f"{plan}: {error}") from None
            outputs.deliver(Findings.of_plan(model, x, measure))


@contextmanager
def _model(given: dict[str, Any]) -> Iterator[Model]:
    """The model that the options of either command describe."""
    sheets = [name or None for name in given["sheet"] or [""]]
    problem, costs = read_problem(
        given["kind"].lower(),
        given["file"],
        capacity=[_capacity(text, given["decimal"]) for text in given["capacity"] or []] or None,
        directed=not given["undirected"],
        sheet=sheets[0] if len(sheets) == 1 else sheets,
        **{
            name: given[name]
            for name in ("scenarios", "k", "source", "target", "sense", "encoding", "decimal")
        },
    )
    with _cluster(given["scheduler"]) as client:
        settings = {name: given[name] for name in ("support", "samples", "threads")}
        yield Model(problem, costs, rng=given["seed"], executor=client, **settings)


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


def _without_further_work(result: Result) -> Result:
    """After Ctrl-C, figures that need another pass over the points are left unknown."""
    unknown = Lazy(lambda: (nan, nan))
    return replace(
        result,
        mean_plan=replace(result.mean_plan, _summary=unknown),
        _summary=unknown,
        _excess_bound=Lazy(lambda: None if result.exact else result.interval[1]),
    )
