"""The things that happen to an island in real runs, one at a time, so that each can be named."""

from dataclasses import dataclass

from islands.basics.formatting import counted


@dataclass(frozen=True)
class Scene:
    when: str  # goes on from "... breaks the contract"
    advice: str = ""
    variables: int = 5
    workers: int = 6  # rows that may be out at once
    is_gradual: bool = False  # only some of the rows that are out come back at a time
    is_shuffled: bool = False
    failing: float = 0.0  # the share of evaluations
    failing_until: float = 0.0  # this share of the budget, in which all of them fail
    never_run: float = 0.0  # the share of rows
    is_constrained: bool = False
    is_flat: bool = False
    levels: int = 0  # of each variable, if they are not real
    is_moved: bool = False
    has_migrants: bool = False
    earlier: int = 0  # results of the run that is being resumed


_MATCH = "Know a result by its row of `results.asked`"

TROUBLES = (
    Scene(
        "when it is asked for several rows, and told several results, at once",
        "`ask(count)` may give fewer rows than `count`, but never more, and `count` may exceed "
        "its population. `tell` gets any number of rows.",
        workers=48,
    ),
    Scene(
        "when it is asked again while results are still out",
        "`ask` may come at any time, even before the first `adopt`, and the start may come in "
        "parts. If it has nothing to propose until it hears more, it returns no rows.",
        workers=8,
        is_gradual=True,
    ),
    Scene(
        "when results come back out of order",
        f"{_MATCH}, and not by its turn.",
        workers=8,
        is_gradual=True,
        is_shuffled=True,
    ),
    Scene(
        "when some evaluations fail",
        "Where `results.failed` is set, `F` is NaN and `violation` is infinite. Such a row is "
        "answered all the same: do not wait for it, and do not learn from its `F`.",
        failing=0.3,
    ),
    Scene(
        "when every evaluation so far has failed",
        "Then `adopt` has not been called, and it has no best point. Propose random rows.",
        failing_until=0.7,
    ),
    Scene(
        "when some rows are never run",
        "They come back as failed.",
        never_run=0.3,
    ),
    Scene(
        "when results are infeasible, at first all of them",
        "While no row has a `violation` of 0, prefer those with the least.",
        is_constrained=True,
    ),
    Scene(
        "when all results are equal",
        "Look for a division by the range or the spread of `F`.",
        is_flat=True,
    ),
    Scene(
        "when designs are moved or rounded before they are evaluated",
        f"{_MATCH}. `results.X` has what was evaluated, which may differ.",
        is_moved=True,
    ),
    Scene(
        "when variables are whole numbers or choices, so that designs repeat",
        "A repeat is answered with the earlier result, so many rows of `X` and `F` are equal.",
        variables=3,
        levels=4,
    ),
    Scene(
        "when migrants arrive between its other calls",
        "`adopt` may come at any time, with one point or several, while its own rows are out. "
        "Its argument has no `asked`.",
        workers=8,
        is_gradual=True,
        has_migrants=True,
    ),
    Scene(
        "when a run is resumed",
        "`adopt` then gets up to about a thousand points at once, far more than a population.",
        earlier=1000,
    ),
)
ONE_VARIABLE = Scene(
    "with one variable",
    "Rows still have the shape (count, 1). Two that are out may well be equal, as at a bound, and "
    "each gets its answer. If it needs more variables, raise ValueError in its constructor.",
    variables=1,
)


def with_objectives(count: int) -> Scene:
    return Scene(
        f"with {counted(count, 'objective')}",
        "`search.objectives` says how many columns `F` has. If it is made for a certain number, "
        "give that to check_algorithm as `objectives`, or raise ValueError in its constructor.",
    )


def plain(objectives: int) -> Scene:
    return Scene(f"with one worker and {counted(objectives, 'objective')}", workers=1)
