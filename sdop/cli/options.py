"""The command's arguments and options, with their help."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sdop.cli.regrets import FORMS
from sdop.files.kinds import KINDS


def _in_panel(panel: str) -> Any:
    def option(flag: str, metavar: str, text: str, show_default: bool = False) -> Any:
        return typer.Option(
            flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=show_default
        )

    return option


_problem, _regret, _output, _method, _reading = map(
    _in_panel, ("Problem", "Regret", "Output", "Method", "Reading files")
)

Kind = Annotated[str, typer.Argument(metavar="KIND", help=f"{', '.join(KINDS)} or milp.", show_default=False)]
File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A CSV, TSV or .xlsx table with a row for each element: name; what the kind needs (weight; "
        "group; tail and head; row and column); and value, cost or profit, or low, likely and high. "
        "For milp, an MPS or LP file.",
        show_default=False,
    ),
]

Plan = Annotated[
    Path, _problem("--plan", "FILE", "The plan to score: a table with a name column, or sdop's own output.")
]
Scenarios = Annotated[
    Path | None, _problem("--scenarios", "TABLE", "A row for each scenario and a column for each element.")
]
Capacity = Annotated[
    list[str] | None,
    _problem("--capacity", "NUMBER", "knapsack: the limit on the weight. Repeat it for each weight column."),
]
K = Annotated[int | None, _problem("--k", "COUNT", "selection: how many elements to take.")]
Source = Annotated[str | None, _problem("--source", "NODE", "path: where it starts.")]
Target = Annotated[str | None, _problem("--target", "NODE", "path: where it ends.")]
Undirected = Annotated[bool, _problem("--undirected", "", "path: each edge leads both ways.")]
Sense = Annotated[
    str | None,
    _problem(
        "--sense",
        "min|max",
        "By default cost minimises, and profit or value maximises. Fixed for knapsack, path and tree.",
    ),
]

Regret = Annotated[str, _regret("--regret", "SPEC", f"How a gap is judged: {FORMS}.", True)]
Relative = Annotated[bool, _regret("--relative", "", "Take each gap as a share of the best value.")]

Json = Annotated[bool, _output("--json", "", "Print JSON in place of words.")]
Output = Annotated[
    Path | None, _output("--output", "FILE", "Also save the plan as .csv, or the whole result as .json.")
]
Report = Annotated[Path | None, _output("--report", "FILE.html", "Also write a report with pictures.")]

Support = Annotated[
    str, _method("--support", "NAME", "gasp sums over every outcome; mc and qmc sample.", True)
]
Search = Annotated[
    str, _method("--search", "NAME", "ce lists the candidates, bb bounds them, ts is tabu search.", True)
]
Samples = Annotated[int | None, _method("--samples", "COUNT", "The size of the sample, if one is drawn.")]
Seed = Annotated[int, _method("--seed", "NUMBER", "The seed of the sample.", True)]
TimeLimit = Annotated[
    float | None, _method("--time-limit", "SECONDS", "Stop the solve then, with the best plan so far.")
]
Gap = Annotated[float, _method("--gap", "SHARE", "How far an optimal risk may exceed the least.", True)]
Threads = Annotated[int | None, _method("--threads", "COUNT", "By default, one for each processor.")]
Scheduler = Annotated[
    str | None, _method("--scheduler", "ADDRESS", "A Dask scheduler whose workers solve the scenarios.")
]

Encoding = Annotated[str | None, _reading("--encoding", "NAME", "The code page, such as cp1251.")]
Decimal = Annotated[str | None, _reading("--decimal", "MARK", "The decimal mark: a point or a comma.")]
Sheet = Annotated[
    list[str] | None, _reading("--sheet", "NAME", "A workbook's sheet. Repeat it for TABLE, then the plan.")
]
