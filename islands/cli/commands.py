"""The commands and their flags. The work is done in modules that each imports when it runs."""

from typing import Annotated

import typer

from islands.cli import flags
from islands.cli.flags import Count, Text, argument, flag

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,  # Rich's help takes longer to import than all the rest
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"islands {version('islands')}")
        raise typer.Exit


@app.callback()
def common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Optimize expensive problems with several objectives. Try: islands run zdt1"""


@app.command()
def run(
    problem: Annotated[str, argument("PROBLEM", flags.PROBLEM)],
    budget: flags.Budget = None,
    algorithms: flags.Algorithms = None,
    workers: flags.Workers = None,
    settings: flags.Settings = None,
    run_dir: Annotated[
        Text, flag("--run-dir", value="DIR", help="Default: a new folder under islands-runs/.")
    ] = None,
    resume: Annotated[
        bool | None, flag("--resume/--no-resume", help="Carry on if --run-dir holds a run.")
    ] = None,
    output: flags.FrontFile = None,
    initial: flags.Initial = None,
    timeout: flags.Timeout = None,
    retries: flags.Retries = None,
    time_limit: flags.TimeLimit = None,
    backend: flags.Backend = None,
    address: flags.Address = None,
    resources: flags.Resources = None,
    epsilon: flags.Epsilon = None,
    period: flags.Period = None,
    migrants: flags.Migrants = None,
    shares: flags.Shares = None,
    seed: flags.Seed = None,
    callback: flags.Callback = None,
    progress: flags.Progress = None,
    limits: flags.Limits = None,
    patience: flags.Patience = None,
    keep: flags.Keep = None,
    accept_changes: flags.AcceptChanges = None,
    assume: flags.Assume = None,
    reevaluate: flags.Reevaluate = None,
    once: flags.Once = None,
) -> int:
    """Optimize a problem, and write its front as CSV."""
    given = dict(locals())
    from islands.cli import running

    return running.start(**given)


@app.command()
def resume(
    run_dir: flags.Folder,
    budget: flags.Budget = None,
    algorithms: flags.Algorithms = None,
    workers: flags.Workers = None,
    problem: flags.ProblemFile = None,
    settings: flags.Settings = None,
    output: flags.FrontFile = None,
    initial: flags.Initial = None,
    timeout: flags.Timeout = None,
    retries: flags.Retries = None,
    time_limit: flags.TimeLimit = None,
    backend: flags.Backend = None,
    address: flags.Address = None,
    resources: flags.Resources = None,
    epsilon: flags.Epsilon = None,
    period: flags.Period = None,
    migrants: flags.Migrants = None,
    shares: flags.Shares = None,
    seed: flags.Seed = None,
    callback: flags.Callback = None,
    progress: flags.Progress = None,
    limits: flags.Limits = None,
    patience: flags.Patience = None,
    keep: flags.Keep = None,
    accept_changes: flags.AcceptChanges = None,
    assume: flags.Assume = None,
    reevaluate: flags.Reevaluate = None,
    once: flags.Once = None,
) -> int:
    """Carry on a run that stopped.

    Its settings stay unless a flag changes them. The value "none" clears one.
    """
    given = dict(locals())
    from islands.cli import running

    return running.carry_on(**given)


@app.command()
def steer(
    run_dir: flags.Folder,
    workers: Annotated[
        Text, flag("--workers", "-w", value="N", help="Evaluations at once.")
    ] = None,
    budget: Annotated[Text, flag("--budget", "-b", value="N", help="Evaluations in all.")] = None,
    add: Annotated[
        Text, flag("--add", value="FILE", help="Designs to evaluate next: CSV or .xlsx.")
    ] = None,
    withdraw: Annotated[
        list[str] | None,
        flag("--withdraw", value="N,M", help="Designs to take back, as `show --pending` has them."),
    ] = None,
    problem: flags.ProblemFile = None,
) -> None:
    """Change a run, while it goes on or between its sessions."""
    from islands.cli import steering

    steering.steer(run_dir, workers, budget, add, withdraw, problem)


@app.command()
def stop(
    run_dir: flags.Folder,
    drain: Annotated[bool, flag("--drain", help="First finish what is under way.")] = False,
    cancel: Annotated[bool, flag("--cancel", help="Also cancel its jobs in a queue.")] = False,
) -> None:
    """Stop a run. What it interrupts costs no budget, and goes first on resuming."""
    from islands.cli import steering

    steering.stop(run_dir, drain, cancel)


@app.command()
def ask(
    problem: Annotated[str, argument("PROBLEM", f"{flags.PROBLEM} Or a run's folder.")],
    run_dir: Annotated[
        Text, flag("--run-dir", value="DIR", help="The run's folder, which is made if it is new.")
    ] = None,
    count: Annotated[Count, flag("--count", "-n", value="N", help="Designs. Default: 1.")] = None,
    output: Annotated[
        Text, flag("--output", "-o", value="FILE", help="CSV or .xlsx. Default: standard output.")
    ] = None,
    pending: Annotated[
        bool, flag("--pending", help="Write the designs that are out, and no new ones.")
    ] = False,
    fix: Annotated[
        list[str] | None,
        flag("--fix", value="NAME=VALUE,...", help="Values that all of this batch has."),
    ] = None,
    same: Annotated[
        list[str] | None,
        flag("--same", value="NAME,...", help="Variables with one value for all of this batch."),
    ] = None,
    budget: Annotated[
        Text, flag("--budget", "-b", value="N", help="Designs in all. Default: no limit.")
    ] = None,
    algorithms: flags.Algorithms = None,
    settings: flags.Settings = None,
    limits: flags.Limits = None,
    initial: flags.Initial = None,
    assume: flags.Assume = None,
    reevaluate: flags.Reevaluate = None,
    accept_changes: flags.AcceptChanges = None,
    seed: flags.Seed = None,
) -> None:
    """Hand out designs to evaluate elsewhere, as a table to fill in."""
    given = dict(locals())
    from islands.cli import asking

    asking.ask(**given)


@app.command()
def tell(
    run_dir: flags.Folder,
    file: Annotated[str, argument("FILE", "A table with results: CSV or .xlsx.")],
    replace: Annotated[bool, flag("--replace", help="Correct results told before.")] = False,
) -> None:
    """Take in the results of designs that were handed out."""
    from islands.cli import asking

    asking.tell(run_dir, file, replace)


@app.command()
def evaluate(
    run_dir: flags.Folder,
    id: Annotated[Count, flag("--id", value="N", help="A design of the run.")] = None,
    values: Annotated[
        Text, flag("--values", value="NAME=VALUE,...", help="A design, or changes to that of --id.")
    ] = None,
    keep: Annotated[
        Text,
        flag("--keep", value="DIR", help="For a program's files. Default: in the run's folder."),
    ] = None,
    scatter: Annotated[
        Text,
        flag("--scatter", value="NAME=0.1,NAME=2%", help="Try copies within ± these tolerances."),
    ] = None,
    count: Annotated[Count, flag("--count", "-n", value="N", help="Copies. Default: 30.")] = None,
    output: Annotated[
        Text, flag("--output", "-o", value="FILE", help="For each copy's results: CSV or .xlsx.")
    ] = None,
    problem: flags.ProblemFile = None,
    no_queue: flags.NoQueue = False,
) -> int:
    """Run one design again and keep its files, or try it under its tolerances."""
    from islands.cli import evaluating

    return evaluating.evaluate(
        run_dir, id, values, keep, problem, not no_queue, scatter, count, output
    )


@app.command()
def show(
    run_dir: flags.Folder,
    select: flags.Select = None,
    knee: flags.Knee = False,
    limits: flags.Limits = None,
    weights: flags.Weights = None,
    id: Annotated[Count, flag("--id", value="N", help="All about one design.")] = None,
    pending: Annotated[bool, flag("--pending", help="What is under way, and where.")] = False,
) -> None:
    """Summarize a run, finished or still going, or list designs of it."""
    given = dict(locals())
    from islands.cli import reading

    reading.show(**given)


@app.command()
def export(
    run_dir: flags.Folder,
    output: Annotated[
        Text, flag("--output", "-o", value="FILE", help="Default: standard output.")
    ] = None,
    history: Annotated[bool, flag("--history", help="Every evaluation, failed ones too.")] = False,
    archive: Annotated[bool, flag("--archive", help="The front, thinned by epsilon.")] = False,
    select: flags.Select = None,
    least_violating: Annotated[
        bool, flag("--least-violating", help="The nearest designs, if none is feasible.")
    ] = False,
    knee: flags.Knee = False,
    limits: flags.Limits = None,
    weights: flags.Weights = None,
) -> None:
    """Write a run's front, or its history, as CSV or .xlsx."""
    given = dict(locals())
    from islands.cli import reading

    reading.export(**given)


@app.command()
def report(
    run_dirs: Annotated[list[str], argument("DIR...", "A run's folder, and others to overlay.")],
    output: Annotated[
        Text, flag("--output", "-o", value="FILE", help="Default: report.html in the first DIR.")
    ] = None,
    baseline: Annotated[
        Count, flag("--baseline", value="ID", help="A design to compare the others with.")
    ] = None,
    watch: Annotated[
        bool, flag("--watch", help="Keep the page current until the run ends.")
    ] = False,
) -> None:
    """Write a run's report, one HTML file that works offline."""
    from islands.cli import reading

    reading.report(run_dirs, output, baseline, watch)


@app.command()
def compare(
    problems: Annotated[list[str], argument("PROBLEM...", flags.PROBLEM)],
    algorithms: Annotated[
        list[str],
        flag(
            "--algorithms",
            "-a",
            value="A,B",
            help='The rivals. "/" joins islands, as in "default,default/swarm.py:Swarm".',
        ),
    ],
    budget: Annotated[str, typer.Option("--budget", "-b", metavar="N", help="Of a run.")] = "2000",
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each, seeded 1 to N.")] = 7,
    workers: Annotated[
        int, typer.Option("--workers", "-w", metavar="N", help="Simulated workers of a run.")
    ] = 4,
    jobs: Annotated[
        Count, flag("--jobs", "-j", value="N", help="Runs at once. Default: the CPUs.")
    ] = None,
    indicator: Annotated[
        str, typer.Option(metavar="NAME", help='"hypervolume" or "igd+".')
    ] = "hypervolume",
    migrants: Annotated[
        Text, flag("--migrants", value="N,M", help="Each rival runs with each. 0 is no migration.")
    ] = None,
    period: Annotated[
        Text, flag("--migration-period", value="N,M", help="Each rival runs with each.")
    ] = None,
    shares: Annotated[
        Text, flag("--shares", value="RULE,...", help='"adaptive" (default), "equal" or both.')
    ] = None,
    settings: flags.Settings = None,
    output: Annotated[
        Text, flag("--output", "-o", value="FILE", help="Default: a new file in islands-runs/.")
    ] = None,
) -> int:
    """Compare algorithms over problems and seeds."""
    given = dict(locals())
    from islands.cli import comparing

    return comparing.compare(**given)


@app.command("list")
def list_(
    kind: Annotated[Text, argument("[KIND]", 'Only the "problems" or the "algorithms".')] = None,
) -> None:
    """List the built-in problems and the algorithms."""
    from islands.cli import listing

    listing.show(kind)


@app.command()
def init(
    folder: Annotated[str, argument("[DIR]", "Default: this folder.")] = ".",
    laboratory: Annotated[
        bool, flag("--laboratory", "--lab", help="For experiments that you make by hand.")
    ] = False,
) -> None:
    """Write a starter study, for an external program or a laboratory."""
    from islands.basics.formatting import as_text, shell_word
    from islands.external.starter import write_starter

    paths = write_starter(folder, laboratory)
    study, written = shell_word(str(paths[0])), " and ".join(map(str, paths))
    run, batch = (shell_word(str(paths[0].with_name(it))) for it in ("run", "batch.xlsx"))
    then = f"ask {study} --run-dir {run} -n 6 -o {batch}" if laboratory else f"run {study}"
    print(as_text([f"Wrote {written}. Next:\n  islands check {study}\n  islands {then}"]))


@app.command()
def check(
    study: Annotated[str, argument("[STUDY]", "Default: study.toml.")] = "study.toml",
    values: Annotated[
        Text,
        flag("--values", value="NAME=VALUE,...", help="Default: the middle of each range."),
    ] = None,
    no_queue: flags.NoQueue = False,
) -> None:
    """Evaluate one design of a study, and show what was read."""
    from islands.cli.values import design
    from islands.external.check import check_study

    print(check_study(study, design(values or ""), not no_queue))
