"""The command's arguments and options, with their help."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sdop.cli.regrets import FORMS
from sdop.files import KINDS


def _in_panel(panel: str) -> Any:
    def option(flag: str, metavar: str, text: str, show_default: bool = False, **more: Any) -> Any:
        return typer.Option(
            flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=show_default, **more
        )

    return option


_problem, _regret, _question, _output, _method, _reading = map(
    _in_panel, ("Problem", "Regret", "Further questions", "Output", "Method", "Reading files")
)

Kind = Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(KINDS)}.", show_default=False)]
File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A table or workbook with a row for each element: name; what the kind needs (weight; group; "
        "tail and head; row and column); and value, cost or profit, or low, high and perhaps likely. "
        "For milp, an MPS or LP file. - is standard input.",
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
Undirected = Annotated[bool, _problem("--undirected", "", "path, tour: each edge leads both ways.")]
Directed = Annotated[bool, _problem("--directed", "", "tour: each edge leads one way only.")]
Sense = Annotated[
    str | None,
    _problem(
        "--sense",
        "min|max",
        "By default cost minimises, and profit or value maximises. Fixed for knapsack, path, tree and tour.",
    ),
]

Regret = Annotated[
    str, _regret("--regret", "SPEC", f"How a gap is judged: {FORMS}. With ranges, worst.", True)
]
Relative = Annotated[bool, _regret("--relative", "", "Take each gap as a share of the best value.")]

Validate = Annotated[
    bool | None,
    _question(
        "--validate/--no-validate",
        "",
        "Check the gain on rows held back. By default for 30 rows or more, where that is quick.",
    ),
]
Recommend = Annotated[
    bool, _question("--recommend", "", "Give the plan that is expected to do best on new rows.")
]
Alternatives = Annotated[
    int | None, _question("--alternatives", "N", "List the N plans of least risk.", min=1)
]
Frontier = Annotated[bool, _question("--frontier", "", "List the plans that trade risk against the mean.")]
Explain = Annotated[
    bool | None,
    _question(
        "--explain/--no-explain", "", "List each element's share of the gap. By default, the top three."
    ),
]

Json = Annotated[bool, _output("--json", "", "Print JSON in place of words.")]
Output = Annotated[
    Path | None, _output("--output", "FILE", "Also save the plan as .csv, or the whole result as .json.")
]
Report = Annotated[Path | None, _output("--report", "FILE.html", "Also write a report with pictures.")]

Support = Annotated[
    str, _method("--support", "NAME", "gasp sums over every outcome; mc and qmc sample.", True)
]
Hindsight = Annotated[
    str, _method("--hindsight", "NAME", "exact solves every row; bounded proves a range from fewer.", True)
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

Column = Annotated[
    list[str] | None,
    _reading(
        "--column", "ROLE=HEADING", "What a column holds, as in weight=Capex or ignore=Owner. Repeat it."
    ),
]
DropIncomplete = Annotated[
    bool, _reading("--drop-incomplete", "", "Leave out the scenarios that lack a value, and count them.")
]
Encoding = Annotated[str | None, _reading("--encoding", "NAME", "The code page, such as cp1251.")]
Decimal = Annotated[str | None, _reading("--decimal", "MARK", "The decimal mark: a point or a comma.")]
Sheet = Annotated[
    list[str] | None, _reading("--sheet", "NAME", "A workbook's sheet. Repeat it for TABLE, then the plan.")
]
