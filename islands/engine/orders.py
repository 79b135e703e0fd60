"""Carrying out a user's request to steer a run, whether or not that is live."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from islands.engine.recorder import Recorder
from islands.record.facts import Steer
from islands.record.requests import Letter, Reply


@dataclass(frozen=True)
class Controls:
    """Each raises `ValueError` to refuse."""

    withdraw: Callable[[int], None]
    add: Callable[[Path], str]  # takes in a table of designs, and gives an account of it


def carry_out(letter: Letter, recorder: Recorder, controls: Controls) -> Reply:
    """All of it but a stop. A part that is refused does not hold up the others."""
    request, reply, record = letter.request, Reply(), recorder.record

    def withdraw(number: int) -> str:
        # Only a job keeps its number from one session to the next.
        if request.sessions != len(record.sessions) and number not in record.jobs:
            raise ValueError(f"the run has started again since {number} was to be withdrawn")
        controls.withdraw(number)
        return f"Withdrew {number}."

    def set_workers(workers: int) -> str:
        recorder.write(Steer(workers=workers))
        return f"The number of workers is now {workers:,}."

    def set_budget(total: int) -> str:
        budget = recorder.budget
        if total < budget.spent + budget.reserved:
            raise ValueError(
                f"the budget must be at least {math.ceil(budget.spent + budget.reserved):,}, as "
                f"{round(budget.spent, 2):,} is spent and {round(budget.reserved, 2):,} under way"
            )
        recorder.write(Steer(budget=total))
        budget.total = total
        return f"The budget is now {total:,}."

    def add(table: Path) -> str:
        try:
            return controls.add(table)
        except (ValueError, TypeError, OSError) as error:
            raise ValueError(str(error).replace(str(table), table.name)) from None

    def attempt(step: Callable[..., str], given: object) -> None:
        try:
            if given is not None:
                reply.done.append(step(given))
        except ValueError as error:
            reply.refused.append(str(error))

    for number in dict.fromkeys(request.withdraw):
        attempt(withdraw, number)
    attempt(set_workers, request.workers)
    attempt(set_budget, request.budget)
    attempt(add, letter.table)
    for cause in reply.refused:
        recorder.note_if_few(f"A request to steer the run was refused: {cause}")
    return reply


def not_under_way(number: int) -> ValueError:
    return ValueError(f"no design under way has the number {number}: see `islands show --pending`")
