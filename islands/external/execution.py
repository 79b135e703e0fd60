"""Running one evaluation's commands in turn, and judging how each ended."""

import time
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from islands.external import processes
from islands.external.failures import ProgramError, ending
from islands.external.outputs import Output, end_of, read_outputs
from islands.external.processes import STDOUT
from islands.external.wholeness import NotWhole


@dataclass(frozen=True)
class Call:
    """What one evaluation gives the program."""

    commands: list[list[str]]
    inputs: dict[str, str]
    environment: dict[str, str]
    known: dict[str, Any]  # the design, the parameter and the derived inputs


@dataclass(frozen=True)
class Execution:
    call: Call
    folder: Path
    outputs: dict[str, Output]
    timeout: float | None  # for all the commands together
    exit_codes: set[int] | None  # that mean success. None stands for any
    pause: float | None  # the seconds between the yields of `run`, if it is to yield

    def run(self) -> Generator[None, None, None]:
        began = time.monotonic()
        for command in self.call.commands:
            left = self.timeout and max(self.timeout - (time.monotonic() - began), 0.001)
            yield from self._execute(command, left)

    def _execute(self, command: list[str], seconds: float | None) -> Generator[None, None, None]:
        call, folder = self.call, self.folder
        is_first = command is call.commands[0]
        who = "the program" if len(call.commands) == 1 else f"the program {command[0]}"
        results = {folder / output.file for output in self.outputs.values()}
        try:
            _end_line(folder / STDOUT)
            given = command, folder, call.environment, seconds, is_first, results
            status = yield from processes.run(*given, self.pause)
        except NotWhole as error:
            raise ProgramError(str(error)) from error
        except OSError as error:
            raise ProgramError(f"{command[0]!r} cannot be started: {error.strerror}") from None
        if status is None:
            raise TimeoutError(f"{who} was killed after {self.timeout:g} s")
        if self.exit_codes is not None and status not in self.exit_codes:
            cause = f"{who} {ending(status, folder)}"
            is_last = command is call.commands[-1]
            if status > 0 and is_last and not read_outputs(self.outputs, folder)[1]:
                codes = sorted({*self.exit_codes, status})
                cause += (
                    "\nIts outputs can all be read. If this status is no failure for this "
                    f"program, set exit_codes = {codes}."
                )
            raise ProgramError(cause.replace(str(folder), "."))


def _end_line(path: Path) -> None:
    """So that one command's last number and the next one's first do not read as one."""
    if path.is_file() and end_of(path, 1)[-1:] not in ("", "\n", "\0"):  # 0 in UTF-16
        with path.open("ab") as file:
            file.write(b"\n")
