"""The flags that several commands share. One that is not given is None."""

from typing import Annotated, Any

import typer


def flag(*names: str, value: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=value, help=help, show_default=False)


def argument(value: str, help: str) -> Any:
    return typer.Argument(metavar=value, help=help, show_default=False)


Text = str | None
Count = int | None

PROBLEM = "A built-in name, file.py:name or study.toml."

Folder = Annotated[str, argument("DIR", "A run's folder.")]
Budget = Annotated[
    Text, flag("--budget", "-b", value="N", help="Evaluations in all. A new run's default is 2000.")
]
Algorithms = Annotated[
    Text,
    flag(
        "--algorithms",
        "-a",
        value="A,B",
        help='One island each, as in "nsga2,moead+gsa(population=100)". "default" is the default '
        'islands, and file.py:name your own algorithm, as in "default,swarm.py:Swarm+model".',
    ),
]
Workers = Annotated[
    Text, flag("--workers", "-w", value="N", help="Evaluations at once. Default: the CPUs.")
]
Backend = Annotated[
    Text, flag("--backend", value="NAME", help='"ray" (default), or "inline" for this process.')
]
Address = Annotated[
    Text, flag("--address", value="HOST:PORT", help='A Ray cluster to join, "auto" or "local".')
]
Resources = Annotated[
    Text, flag("--resources", value="CPU=4,GPU=1", help="What one evaluation needs.")
]
Epsilon = Annotated[
    Text,
    flag("--epsilon", value="E", help="The archive's resolution: 0.1, or 0.1,5, or cost=5,..."),
]
Period = Annotated[
    Count, flag("--migration-period", value="N", help="Evaluations between migrations.")
]
Migrants = Annotated[
    Count, flag("--migrants", value="N", help="The most migrants at a time. 0 turns them off.")
]
Shares = Annotated[
    Text, flag("--shares", value="RULE", help='Of the budget: "adaptive" (default) or "equal".')
]
Timeout = Annotated[
    Text, flag("--timeout", value="TIME", help="Kill an evaluation after this: 90, 15m, 2h.")
]
Retries = Annotated[
    Count, flag("--retries", value="N", help="Further tries of a design that failed.")
]
TimeLimit = Annotated[
    Text, flag("--time-limit", value="TIME", help="Stop the run after this: 90, 15m, 2h, 3d.")
]
Initial = Annotated[
    Text, flag("--initial", value="PATH", help="Known designs: CSV, .xlsx or an earlier run.")
]
Seed = Annotated[Text, flag("--seed", value="N", help="Makes an inline run repeatable.")]
Callback = Annotated[
    Text, flag("--callback", value="FILE.py:NAME", help="Sees the progress; True stops the run.")
]
Progress = Annotated[
    bool | None, flag("--progress/--no-progress", help="The live display and the summary.")
]
Settings = Annotated[
    list[str] | None,
    flag("--set", "-s", value="NAME=VALUE", help="An option of the problem, such as n_var=10."),
]
FrontFile = Annotated[
    Text, flag("--output", "-o", value="FILE", help="The front's CSV. Default: DIR/front.csv.")
]
Limits = Annotated[
    Text, flag("--limits", value="NAME=VALUE,...", help="Each objective's worst value of interest.")
]
Patience = Annotated[
    Text, flag("--patience", value="N", help="Stop once N evaluations add next to nothing.")
]
Keep = Annotated[
    Text, flag("--keep", value="WHICH", help="A program's folders to keep: front, failures or all.")
]
AcceptChanges = Annotated[
    bool | None, flag("--accept-changes", help="Go on although the model has been edited.")
]
Assume = Annotated[
    Text, flag("--assume", value="NAME=VALUE,...", help="For variables that --initial lacks.")
]
Reevaluate = Annotated[
    bool | None, flag("--reevaluate", help="Take only the designs of --initial, not its results.")
]
Once = Annotated[
    bool | None, flag("--once", help="With a [queue]: take in results, submit jobs, and exit.")
]
NoQueue = Annotated[bool, flag("--no-queue", help="Run it here, though the study has a [queue].")]
Knee = Annotated[bool, flag("--knee", help="The design at the knee of the front.")]
Weights = Annotated[
    Text, flag("--weights", value="NAME=VALUE,...", help="The design that suits these best.")
]
Select = Annotated[Count, flag("--select", value="N", help="N well-spread designs.")]
ProblemFile = Annotated[
    Text,
    flag("--problem", value="PROBLEM", help="For a run begun in Python, or a file that moved."),
]
