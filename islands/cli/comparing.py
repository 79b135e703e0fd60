"""`islands compare`."""

import sys
from collections.abc import Sequence
from contextlib import closing
from itertools import product

from islands import catalogue
from islands.analysis.export import output_path
from islands.basics.formatting import Block, as_text, counted, printable
from islands.basics.system.cpus import usable_cpus
from islands.cli import values
from islands.cli.running import RUNS, problem_options, stamped
from islands.comparison import scores as scoring
from islands.comparison.trials import Course, Trial, checkpoints, perform_all
from islands.engine.options import Options
from islands.problem import accepted
from islands.search.plan import description_of, plan_islands
from islands.search.settings import Island
from localsearch.parts.scale import REPORTED_REFERENCE

MOST_TRIALS = 10_000


def compare(
    problems: list[str],
    algorithms: list[str],
    budget: str,
    seeds: int,
    workers: int,
    jobs: int | None,
    indicator: str,
    settings: list[str] | None,
    output: str | None,
) -> None:
    calls = Options(values.read_flag("budget", budget, values.number), workers=workers).budget
    jobs = accepted.whole_number("--jobs", usable_cpus() if jobs is None else jobs, 1)
    if indicator not in scoring.INDICATORS:
        raise ValueError(f'--indicator must be "hypervolume" or "igd+", not {indicator!r}')
    rivals, options = values.read_flag("algorithms", algorithms, _rivals), problem_options(settings)
    accepted.whole_number("--seeds", seeds, 1)
    accepted.whole_number("the number of runs", len(problems) * len(rivals) * seeds, 1, MOST_TRIALS)
    found = {spec: catalogue.resolve(spec, **options) for spec in problems}
    for (spec, problem), (rival, islands) in product(found.items(), rivals.items()):
        try:  # now, and not after an hour of other runs
            plan_islands(islands, description_of(problem, calls, workers))
        except (TypeError, ValueError) as error:
            raise ValueError(f"{rival} cannot run {spec}: {error}") from None
    path = output_path(output or RUNS / f"{stamped('compare')}.html")

    grid = {
        (spec, rival): [
            Trial(spec, options, rival, islands, seed, calls, workers)
            for seed in range(1, seeds + 1)
        ]
        for spec, (rival, islands) in product(found, rivals.items())
    }
    courses = _perform([trial for trials in grid.values() for trial in trials], jobs)
    all_scores = []
    for spec, problem in found.items():
        own = {rival: [courses[trial] for trial in grid[spec, rival]] for rival in rivals}
        all_scores.append(scoring.score(spec, problem.schema, own, indicator))

    overview: list[Block] = [_method(seeds, calls, workers, all_scores)]
    if len(all_scores) > 1:
        overview.append(scoring.ranking(all_scores))
    remarks = (f"Note, {t.rival} on {t.problem}: {r}" for t in courses for r in courses[t].remarks)
    overview += sorted(set(remarks))
    tables: list[Block] = []
    for scores in all_scores:
        tables += [scores.title, scoring.table(scores)]
    print(as_text(tables + overview), flush=True)

    from islands.comparison.page import write_page

    write_page(path, overview, all_scores, checkpoints(calls))
    print(f"\nWrote the plots to {printable(str(path))}")


def _rivals(entries: list[str]) -> dict[str, list[Island] | None]:
    names = [name for entry in entries for name in values.split(entry)]
    if not names:
        raise ValueError('name some, as in "default,nsga2"')
    return {name: None if name == "default" else values.islands(name, "/") for name in names}


def _perform(trials: list[Trial], jobs: int) -> dict[Trial, Course]:
    courses = {}
    with closing(perform_all(trials, jobs)) as finished:
        for done, (trial, course) in enumerate(finished, 1):
            courses[trial] = course
            line = f"{done:,} of {counted(len(trials), 'run')} done"
            if sys.stderr.isatty():
                print(line, end="\r" if done < len(trials) else "\n\n", file=sys.stderr, flush=True)
            elif done * 10 // len(trials) > (done - 1) * 10 // len(trials):
                print(line, file=sys.stderr, flush=True)
    return courses


def _method(seeds: int, budget: int, workers: int, all_scores: Sequence[scoring.Scores]) -> str:
    lines = [
        f"{counted(seeds, 'seed')}, {counted(budget, 'evaluation')}, "
        f"{counted(workers, 'simulated worker')}.",
        "p is from a two-sided Mann-Whitney test, with Holm's correction for each problem.",
    ]
    if seeds < 5:
        lines.append("So few seeds can hardly show a difference: use 7 or more.")
    measures = {scores.measure for scores in all_scores}
    if measures & {"hypervolume", "IGD+"}:
        lines.append(
            "Objectives are scaled to the range of the front that all runs found together."
        )
        reference = REPORTED_REFERENCE if "hypervolume" in measures else "that front"
        lines.append(f"The reference is {reference}.")
    return "\n".join(lines)
