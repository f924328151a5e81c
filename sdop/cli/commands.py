"""`sdop solve` and `sdop evaluate`: from files to a model, and from its answer to the outputs."""

import io
import sys
import time
from dataclasses import replace
from typing import Annotated, Any

import typer

from sdop import Model, Result, __version__
from sdop.cli import options
from sdop.cli.inputs import model_of, plan_of, read, regret_of
from sdop.cli.messages import Messages, plain_messages
from sdop.cli.outputs import Outputs
from sdop.cli.questions import Questions
from sdop.cli.regrets import parse_regret
from sdop.files import Inputs
from sdop.report import plans
from sdop.report.assurance import is_unknown
from sdop.report.findings import Findings
from sdop.report.text import listed

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


def main() -> None:
    """Run the command on `sys.argv`, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's code page lacks must not cost the user the answer.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="sdop")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sdop {__version__}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Find the plan of least expected regret when some costs are random, and say how sure that is."""
    # Typer's own no_args_is_help adds an empty error box under some pairs of Typer and Click.
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())
        raise typer.Exit(2)


@app.command()
def solve(
    context: typer.Context,
    kind: options.Kind,
    file: options.File,
    scenarios: options.Scenarios = None,
    capacity: options.Capacity = None,
    k: options.K = None,
    source: options.Source = None,
    target: options.Target = None,
    undirected: options.Undirected = False,
    directed: options.Directed = False,
    sense: options.Sense = None,
    regret: options.Regret = "squared",
    relative: options.Relative = False,
    validate: options.Validate = None,
    recommend: options.Recommend = False,
    alternatives: options.Alternatives = None,
    frontier: options.Frontier = False,
    explain: options.Explain = None,
    json: options.Json = False,
    output: options.Output = None,
    report: options.Report = None,
    support: options.Support = "auto",
    search: options.Search = "auto",
    hindsight: options.Hindsight = "auto",
    samples: options.Samples = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    gap: options.Gap = 1e-6,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    column: options.Column = None,
    drop_incomplete: options.DropIncomplete = False,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Find the plan of least risk, and compare it with the plan that is best at mean costs."""
    given = locals()
    with plain_messages() as said:
        parse_regret(regret, relative)  # a slip in it must not wait for a large file
        outputs = Outputs(json, output, report, [file, scenarios], bool(explain))
        inputs = read(given)
        measure = regret_of(given, inputs)
        questions = Questions(
            inputs, measure, validate, recommend, alternatives, frontier, _explains(given), time_limit
        )
        with model_of(given, inputs, questions.costs()) as model:
            started, result = time.perf_counter(), None
            try:
                result = model.solve(measure, search=search, time_limit=time_limit, gap=gap)
                _announce(model, result)
                result.to_dict()  # what is computed on demand can take long enough for Ctrl-C too
                findings = Findings.of_result(model, result, **_facts(inputs, said))
            except KeyboardInterrupt:
                if (best := result or model.interrupted) is None:
                    raise KeyboardInterrupt("before any plan was found") from None
                findings = Findings.of_result(model, best.so_far(), **_facts(inputs, said))
                outputs.stop(replace(findings, interrupted=result is None))
            _finish(findings, questions, outputs, started)


@app.command()
def evaluate(
    context: typer.Context,
    kind: options.Kind,
    file: options.File,
    plan: options.Plan,
    scenarios: options.Scenarios = None,
    capacity: options.Capacity = None,
    k: options.K = None,
    source: options.Source = None,
    target: options.Target = None,
    undirected: options.Undirected = False,
    directed: options.Directed = False,
    sense: options.Sense = None,
    regret: options.Regret = "squared",
    relative: options.Relative = False,
    explain: options.Explain = None,
    json: options.Json = False,
    output: options.Output = None,
    report: options.Report = None,
    support: options.Support = "auto",
    samples: options.Samples = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    column: options.Column = None,
    drop_incomplete: options.DropIncomplete = False,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Score a given plan, and compare it with the plan that is best at mean costs."""
    given = locals()
    with plain_messages() as said:
        parse_regret(regret, relative)
        outputs = Outputs(json, output, report, [file, scenarios, plan], bool(explain))
        inputs = read(given)
        measure = regret_of(given, inputs)
        questions = Questions(inputs, measure, explain=_explains(given))
        with model_of(given, inputs, inputs.costs) as model:
            x, started = plan_of(given, model), time.perf_counter()
            _finish(Findings.of_plan(model, x, measure, **_facts(inputs, said)), questions, outputs, started)


def _announce(model: Model, result: Result) -> None:
    """A plan that a theorem proves may be known long before its risk."""
    if result.status == "optimal" and is_unknown(result.so_far()):
        names = plans.elements(model.problem, result.x) or [" -> ".join(plans.stops(model.problem, result.x))]
        plan = listed(list(filter(None, names)), 40)
        print(f"sdop: the plan is {plan}; now finding its risk, which Ctrl-C skips", file=sys.stderr)


def _explains(given: dict[str, Any]) -> bool | None:
    """A program that reads only the JSON does not wait for what it did not ask."""
    is_read = not given["json"] or given["report"] is not None
    return given["explain"] if is_read else bool(given["explain"])


def _facts(inputs: Inputs, said: Messages) -> dict[str, Any]:
    return {
        "notices": said.notices,
        "warnings": said.warnings,
        "weight_headings": inputs.weight_headings,
        "dropped_rows": inputs.dropped_rows,
        "is_known_uncertain": inputs.is_uncertain,
    }


def _finish(findings: Findings, questions: Questions, outputs: Outputs, started: float) -> None:
    """Ask the further questions. One that fails does not cost the user the plan."""
    try:
        for answered in questions.answers(findings, started):
            findings = answered
    except KeyboardInterrupt:
        outputs.stop(findings)
    except Exception:
        # A saved plan must be the one that was asked for.
        (outputs.deliver if findings.is_recommended == questions.recommend else outputs.show)(findings)
        raise
    outputs.deliver(findings)
