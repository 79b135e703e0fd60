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
from islands.cli.errors import FAILED
from islands.cli.rivals import read_rivals
from islands.cli.running import RUNS, problem_options, stamped
from islands.comparison import scores as scoring
from islands.comparison.trials import Course, Rival, Trial, checkpoints, perform_all
from islands.engine.options import Options
from islands.problem import accepted
from islands.search.plan import description_of, plan_islands
from localsearch.parts.scale import REPORTED_REFERENCE

MOST_TRIALS = 10_000
FAULTY = "FAULTY"


def compare(
    problems: list[str],
    algorithms: list[str],
    budget: str,
    seeds: int,
    workers: int,
    jobs: int | None,
    indicator: str,
    migrants: str | None,
    period: str | None,
    shares: str | None,
    settings: list[str] | None,
    output: str | None,
) -> int:
    calls = Options(values.read_flag("budget", budget, values.number), workers=workers).budget
    jobs = accepted.whole_number("--jobs", usable_cpus() if jobs is None else jobs, 1)
    if indicator not in scoring.INDICATORS:
        raise ValueError(f'--indicator must be "hypervolume" or "igd+", not {indicator!r}')
    rivals, common = read_rivals(algorithms, migrants, period, shares)
    options = problem_options(settings)
    accepted.whole_number("--seeds", seeds, 1)
    accepted.whole_number("the number of runs", len(problems) * len(rivals) * seeds, 1, MOST_TRIALS)
    found = {spec: catalogue.resolve(spec, **options) for spec in problems}
    for (spec, problem), rival in product(found.items(), rivals):
        try:  # now, and not after an hour of other runs
            plan_islands(rival.algorithms, description_of(problem, calls, workers))
        except (TypeError, ValueError) as error:
            raise ValueError(f"{rival.name} cannot run {spec}: {error}") from None
    path = output_path(output or RUNS / f"{stamped('compare')}.html")

    grid = {
        (spec, rival): [
            Trial(spec, options, rival, seed, calls, workers) for seed in range(1, seeds + 1)
        ]
        for spec, rival in product(found, rivals)
    }
    trials = [trial for own in grid.values() for trial in own]
    courses = _perform(trials, jobs)
    faulty = {trial.rival for trial in trials if courses[trial].faults}
    names = {it: f"{it.name} ({FAULTY})" if it in faulty else it.name for it in rivals}
    all_scores = []
    for spec, problem in found.items():
        own = {names[it]: [courses[trial] for trial in grid[spec, it]] for it in rivals}
        all_scores.append(scoring.score(spec, problem.schema, own, indicator))

    overview: list[Block] = [_method(seeds, calls, workers, common, all_scores)]
    if len(all_scores) > 1:
        overview.append(scoring.ranking(all_scores))
    remarks = ((trial, text) for trial in trials for text in courses[trial].remarks)
    overview += sorted({f"Note, {it.rival.name} on {it.problem}: {text}" for it, text in remarks})
    overview += _warnings(courses, trials)
    tables: list[Block] = []
    for scores in all_scores:
        tables += [scores.title, scoring.table(scores)]
    print(as_text(tables + overview), flush=True)

    from islands.comparison.page import write_page

    write_page(path, overview, all_scores, checkpoints(calls))
    print(f"\nWrote the plots to {printable(str(path))}")
    return FAILED if faulty else 0


def _warnings(courses: dict[Trial, Course], trials: Sequence[Trial]) -> list[str]:
    """For each rival that lost an island, how often, and the first cause in full."""
    by_rival: dict[Rival, list[Trial]] = {}
    for trial in trials:
        by_rival.setdefault(trial.rival, []).append(trial)
    texts = []
    for rival, own in by_rival.items():
        if faulty := [trial for trial in own if courses[trial].faults]:
            first = faulty[0]
            texts.append(
                f"{rival.name} is {FAULTY}: it lost an island in {len(faulty)} of "
                f"{counted(len(own), 'run')}, so its scores do not measure it. On {first.problem} "
                f"with seed {first.seed}:\n{courses[first].faults[0].rstrip()}"
            )
    return texts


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


def _method(
    seeds: int, budget: int, workers: int, common: list[str], all_scores: Sequence[scoring.Scores]
) -> str:
    lines = [
        f"{counted(seeds, 'seed')}, {counted(budget, 'evaluation')}, "
        f"{', '.join([counted(workers, 'simulated worker'), *common])}.",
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
