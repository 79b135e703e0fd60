"""An external program as a problem's function."""

import copy
import math
import os
import shlex
import shutil
import socket
import tempfile
from collections.abc import Collection, Generator, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from islands.basics.wording import suggestion
from islands.external.command import parse_commands, pitfalls
from islands.external.execution import Call, Execution
from islands.external.failures import ProgramError, last_printed
from islands.external.files import (
    File,
    gather,
    inside,
    named_files,
    names_beside,
    read_template,
    relative_sources,
)
from islands.external.matching import Found
from islands.external.outputs import Output, compiled, parse_output, read_outputs
from islands.external.processes import STDIN, STDOUT
from islands.external.progress import LOOK_SECONDS, follow
from islands.external.templates import (
    WHOLE_DESIGN,
    Use,
    Vector,
    fill,
    fill_argument,
    forms_of,
    placeholders,
    uses_in,
    with_elements,
)
from islands.external.wholeness import DiskFull
from islands.problem import accepted
from islands.problem.definition import FOLDER, Described
from islands.problem.derived import Derived
from islands.problem.fidelity import Fidelity
from islands.problem.identity import digest
from islands.problem.returns import Outputs
from islands.problem.space import Forms
from islands.problem.variables import Variable
from islands.problem.vectors import vector_of, vectors_among
from islands.tables.user_files import decode, plain_line_ends

if TYPE_CHECKING:
    from islands.engine.on_queue.queue import Queue

COMMAND = "islands.command"
# Texts up to this long are recorded whole, so that a changed line can be shown.
_RECORDED_TEXT, _RECORDED_FILES = 32_000, 20


class Program(Described):
    """A command to use as the function of a `Problem`.

    Each evaluation runs in a new folder, which is removed unless the evaluation fails. No shell
    is involved, and no process that the command starts outlives the evaluation.

    `{{name}}` or `{{name:.3f}}` stands for a variable in the command, templates and environment.
    Unnamed variables are x1, x2 and so on. There are also `{{values}}` and `{{json}}` for the whole
    design, `{{python}}`, `{{folder}}` (the evaluation's) and `{{here}}`. A problem's designs are
    rounded as they will be written, by default to 13 digits, which fit a field of 20 characters.

    Args:
        command: The program and its arguments, as a list. Or a list of such, to run in a row.
        outputs: A list of names, for plain numbers in that order. Or a mapping from names to a
            regular expression, or to a dict with "file" and one of "pattern", "json", "position",
            "column" and "expression".
        inputs: Further placeholders by name, each an expression of the variables.
        templates: Input files by name, each as text or as the `Path` of a template.
        stdin: A template for standard input.
        files: Files and folders to copy into each evaluation's folder, 16 MiB at most. They are
            read now and travel with the `Program`, as the templates do.
        output_file: Where outputs that name no file are. By default, standard output.
        timeout: Seconds, or a time such as "10m", after which the program is killed and
            `TimeoutError` is raised. It covers all the commands together.
        exit_codes: The exit statuses that mean success, or "any".
        environment: Variables to add to the program's environment.
        parameter: The placeholder for the value of the problem's `Parameter`.
        progress: For a problem's `Fidelity`, a regular expression for the last line that the
            program writes to `output_file` for each level. It is killed at a level that shows it
            to be poor. Without this, the level is a placeholder under the fidelity's name.
        scratch: Where the evaluations' folders are made. By default, with other temporary files.
        here: The folder that relative paths start from. By default, the current one.

    Example:
        >>> script = "import sys; print('area =', float(sys.argv[1]) ** 2)"
        >>> Program(["{{python}}", "-c", script, "{{side}}"], {"area": "area ="})({"side": 3.0})
        {'area': 9.0}
    """

    queue: "Queue | None" = None  # a study's, through which a run sends each evaluation

    def __init__(
        self,
        command: Iterable[Any],
        outputs: Iterable[str] | Mapping[str, Any],
        *,
        templates: Mapping[str, str | os.PathLike[str]] | None = None,
        stdin: str | os.PathLike[str] | None = None,
        files: Iterable[str | os.PathLike[str]] = (),
        output_file: str | None = None,
        timeout: float | str | None = None,
        exit_codes: Iterable[int] | str = (0,),
        environment: Mapping[str, str] | None = None,
        parameter: str = "parameter",
        scratch: str | os.PathLike[str] | None = None,
        here: str | os.PathLike[str] = ".",
        inputs: Mapping[str, str] | None = None,
        progress: str | None = None,
    ) -> None:
        self._here = Path(here).expanduser().resolve()
        self._outputs = _outputs(outputs, output_file)
        self._templates = {
            inside("a name in templates", name): read_template(f"templates.{name}", it, self._here)
            for name, it in _mapping("templates", templates).items()
        }
        if stdin is not None:
            self._templates[STDIN] = read_template("stdin", stdin, self._here)
        # A result left over from a run by hand must not pass for that of an evaluation.
        written = {output.file for output in self._outputs.values()}
        files = list(files) if isinstance(files, Iterator) else files
        carried = gather(files, self._here, self._templates)
        read = (it for it in [*(templates or {}).values(), stdin] if isinstance(it, os.PathLike))
        self._entries = [*read, *files]
        self._files = {name: file for name, file in carried.items() if name not in written}
        self._commands = parse_commands(command, self._here, {*self._files, *self._templates})
        made = {*self._templates, *written}
        self._hints = [
            it for c in self._commands for it in pitfalls(c, self._here, self._files, made)
        ]
        self._inputs = dict(_mapping("inputs", inputs))
        self._variables: list[str] = []  # of the problem, as some designs may lack a few
        self._staging: Path | None = None
        self._kept: Collection[str] = ()
        self.timeout = None if timeout is None else accepted.seconds("timeout", timeout)
        self._exit_codes = _exit_codes(exit_codes)
        self._environment = {k: str(v) for k, v in _mapping("environment", environment).items()}
        self._parameter = parameter
        self._further = [parameter]  # the names of what follows the design in a call
        self._progress = None if progress is None else compiled("progress", progress)
        self._log = STDOUT if output_file is None else inside("output_file", output_file)
        self._fidelity: Fidelity | None = None
        for name, output in self._outputs.items() if self._progress else ():
            if not output.expression and output.file != self._log:
                raise ValueError(
                    f"outputs.{name} is in {output.file}, where its levels cannot be told apart: "
                    "with progress, all outputs must be in the program's output_file"
                )
        if not isinstance(scratch, str | os.PathLike | None):
            raise TypeError(f"scratch must be a folder's path, not {scratch!r}")
        self._scratch = None if scratch is None else self._here / Path(scratch).expanduser()

    def __repr__(self) -> str:
        commands = self._commands if len(self._commands) > 1 else self._commands[0]
        return f"Program({commands}, {list(self._outputs)})"

    def __call__(self, design: Any, parameter: Any = None, level: Any = None) -> Any:
        """Run the program for one design, and return its outputs by name.

        With `progress`, this yields them for each level.
        """
        if self._progress:
            return self._by_level(design, parameter)
        return self._result(*self.run(design, parameter, level=level))

    def _by_level(self, design: Any, parameter: Any) -> Iterator[dict[str, Any]]:
        yield self._result(*(yield from self._running(design, parameter, None, None)))

    def _result(self, found: dict[str, Found], folder: Path) -> dict[str, Any]:
        values: dict[str, Any] = {name: it.value for name, it in found.items()}
        if not {"all", "front"}.intersection(self._kept):
            shutil.rmtree(folder, ignore_errors=True)
            return values
        place = self._staged(folder)
        return values | {
            FOLDER: place.name if place != folder else f"{socket.gethostname()}:{place}"
        }

    def run(
        self, design: Any, parameter: Any = None, folder: Path | None = None, level: Any = None
    ) -> tuple[dict[str, Found], Path]:
        """The outputs, each with where it was read, and the folder, which is left in place."""
        running = self._running(design, parameter, folder, level)
        try:
            while True:
                next(running)
        except StopIteration as end:
            return end.value

    def _running(
        self, design: Any, parameter: Any, folder: Path | None, level: Any
    ) -> Generator[dict[str, Any], None, tuple[dict[str, Found], Path]]:
        """`run`, which also yields the outputs of the levels before the last."""
        is_ours = folder is None
        if self._scratch and is_ours:
            self._scratch.mkdir(parents=True, exist_ok=True)
        folder = folder or Path(tempfile.mkdtemp(prefix="islands-evaluation-", dir=self._scratch))
        try:
            call = self.prepare(design, parameter, folder, level)
            return (yield from self._evaluate(call, folder)), folder
        except (ProgramError, TimeoutError) as error:
            # Kept, it would leave no room for any later evaluation.
            if is_ours and isinstance(error.__cause__, DiskFull):
                evidence = self._evidence(folder, is_kept=False)
                shutil.rmtree(folder, ignore_errors=True)
                raise ProgramError(f"{error}\n{evidence}") from None
            place = self._staged(folder) if {"all", "failures"}.intersection(self._kept) else folder
            error.args = (f"{error}\n{self._evidence(place, is_kept=True)}",)
            if isinstance(error, ProgramError) and is_ours:
                error.folder = place
            raise error.with_traceback(None) from None
        except BaseException:
            if is_ours:
                shutil.rmtree(folder, ignore_errors=True)
            raise

    def _staged(self, folder: Path) -> Path:
        """Where the folder is after a move into the run's, which not every node can reach."""
        if self._staging and self._staging.is_dir():
            with suppress(OSError):
                return Path(shutil.move(folder, self._staging))
        return folder

    def keeping(self, staging: Path, kinds: Collection[str]) -> "Program":
        twin = copy.copy(self)
        vars(twin).update(_staging=staging, _kept=kinds)
        return twin

    def in_job(self, scratch: Path, timeout: float | None) -> "Program":
        """Unless it has its own, its folders are made in `scratch`, which all nodes share."""
        twin, limit = copy.copy(self), min(filter(None, [self.timeout, timeout]), default=None)
        vars(twin).update(_scratch=self._scratch or scratch, timeout=limit, queue=None)
        return twin

    def sources(self) -> list[Path]:
        """The files that it finds from its own folder."""
        queue, texts = self.queue, self._texts()
        texts += [*queue.submit, *queue.status, *queue.cancel] if queue else []
        return relative_sources([*self._entries, *names_beside(texts, self._here)], self._here)

    def _texts(self) -> list[str]:
        return [*(word for it in self._commands for word in it), *self._templates.values()]

    def _uses(self) -> list[Use]:
        texts = [*self._texts(), *self._environment.values()]
        return [use for text in texts for use in uses_in(text)]

    def names_used(self) -> set[str]:
        """Those that reach the program or a derived output, by themselves or through an input."""
        inputs, outputs = self._derived(self._further)
        return inputs.names(self._names_written() | outputs.names())

    def _names_written(self) -> set[str]:
        names = {use.name for use in self._uses()}
        return names | {name for name in self._variables if vector_of(name) in names}

    def receives(self, name: str) -> bool:
        used = self._derived(self._further)[0].names(self._names_written())
        return name in used or not used.isdisjoint(WHOLE_DESIGN)

    def expressions(self) -> list[str]:
        return [name for name, output in self._outputs.items() if output.expression]

    def derive(self, calls: Iterable[tuple[tuple[Any, ...], Outputs]]) -> Iterator[Outputs]:
        inputs, outputs = self._derived(self._further)
        read = self._outputs.keys() - self.expressions()
        needs = {name: outputs.names([name]) & read for name in self.expressions()}
        for arguments, stored in calls:
            known = _single(self._by_name(*arguments))
            known |= dict(inputs.values(known)) | {n: stored[n] for n in read & stored.keys()}
            yield {name: it for name, it in outputs.values(known) if needs[name] <= stored.keys()}

    def _by_name(self, design: Any, *further: Any) -> dict[str, Any]:
        if not isinstance(design, Mapping):
            design = {f"x{place + 1}": value for place, value in enumerate(design)}
        vectors = vectors_among(self._variables)
        design = {
            name: Vector(it.tolist()) if name in vectors and getattr(it, "ndim", 0) == 1 else it
            for name, it in design.items()
        }
        given = [value for value in further if value is not None]
        return {**design, **dict(zip(self._further, given, strict=False))}

    def forms(self, variables: Mapping[str, Variable]) -> Forms:
        self._variables = list(variables)
        self._derived(self._further)
        for use in self._uses():
            known = [*variables, *vectors_among(variables), *self._inputs]
            if use.otherwise is not None and use.name not in known:
                raise ValueError(
                    f"{{{{{use.name}}}}} names no variable{suggestion(use.name, known)}"
                )
        if self._fidelity and not (self._progress or self.receives(self._fidelity.name)):
            name = self._fidelity.name
            raise ValueError(
                f"the fidelity {name} never reaches the program: put {{{{{name}}}}} in the command "
                "or a template. If one run goes through all the levels, set progress"
            )
        return forms_of(self._uses(), variables)

    def expect(self, fidelity: Fidelity | None, has_parameter: bool) -> bool:
        if self._progress and not fidelity:
            raise ValueError("progress marks the levels of a fidelity, and the problem has none")
        self._fidelity, self._further = fidelity, [self._parameter]
        if fidelity and not self._progress:
            self._further = [*self._further[:has_parameter], fidelity.name]
        return bool(self._progress)

    def dependencies(self) -> dict[str, str]:
        def text(content: str) -> str:
            content = plain_line_ends(content).encode(errors="backslashreplace").decode()
            return content if len(content) <= _RECORDED_TEXT else f"digest {digest(content)}"

        # The study's folder may move.
        commands = "\n".join(map(shlex.join, self._commands))
        found = {"the command": commands.replace(f"{self._here}{os.sep}", "./")}
        for name, template in self._templates.items():
            found["stdin" if name == STDIN else f"the template {name}"] = text(template)
        for name, file in self._files.items():
            is_text = b"\0" not in file.content and len(self._files) <= _RECORDED_FILES
            content = decode(file.content) if is_text else f"digest {digest(file.content)}"
            found[f"the file {name}"] = text(content)
        found |= named_files(self._texts(), self._here)
        found |= {f"environment.{name}": value for name, value in self._environment.items()}
        found |= {"progress": self._progress.pattern} if self._progress else {}
        found |= {f"inputs.{name}": expression for name, expression in self._inputs.items()}
        return found | {f"outputs.{name}": it.description for name, it in self._outputs.items()}

    def _derived(self, names: Iterable[str]) -> tuple[Derived, Derived]:
        given = list(dict.fromkeys([*self._variables, *names]))
        texts = {name: it.expression for name, it in self._outputs.items() if it.expression}
        read = [name for name in self._outputs if name not in texts]
        inputs = Derived("inputs", self._inputs, given)
        return inputs, Derived("outputs", texts, [*given, *self._inputs, *read])

    def prepare(self, design: Any, parameter: Any, folder: Path, level: Any = None) -> Call:
        """What the program would be given in `folder`. By default, that is for the last level."""
        design = self._by_name(design, parameter, level)
        if self._fidelity and not self._progress:
            design.setdefault(self._fidelity.name, self._fidelity.levels[-1])
        if any(getattr(value, "ndim", 0) for value in design.values()):
            raise TypeError("a Program evaluates one design at a time, so it cannot be vectorized")
        derived, single = {}, _single(design)
        for name, value in self._derived(single)[0].values(single) if self._inputs else ():
            # One without a value is absent, like a variable that this design does not have.
            if isinstance(value, str) or math.isfinite(value):
                is_whole = not isinstance(value, str) and value.is_integer() and abs(value) < 1e15
                derived[name] = int(value) if is_whole else value
        for use in self._uses() if len(derived) < len(self._inputs) else ():
            if use.name in self._inputs and use.name not in derived and use.otherwise is None:
                raise ProgramError(f"the input {use.name} has no value for this design")
        known = placeholders(design, derived, folder=str(folder), here=str(self._here))
        call, key = Call([], {}, {}, {**single, **derived}), "command"
        try:
            for command in self._commands:
                call.commands.append([it for word in command for it in fill_argument(word, known)])
            for name, template in self._templates.items():
                key = "stdin" if name == STDIN else f"templates.{name}"
                call.inputs[name] = fill(template, known)
            for name, template in self._environment.items():
                key = f"environment.{name}"
                call.environment[name] = fill(template, known)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        return call

    def _evaluate(
        self, call: Call, folder: Path
    ) -> Generator[dict[str, Any], None, dict[str, Found]]:
        lines = "".join(shlex.join(command) + "\n" for command in call.commands)
        for name, file in self._files.items():
            file.write(folder / name)
        for name, text in (call.inputs | {COMMAND: lines}).items():
            is_script = text.startswith("#!")
            File(text.encode(errors="surrogateescape"), is_script).write(folder / name)
        pause = LOOK_SECONDS if self._progress else None
        commands = Execution(
            call, folder, self._outputs, self.timeout, self._exit_codes, pause
        ).run()
        if self._progress and self._fidelity:
            read = partial(self._read, call)
            return (
                yield from follow(commands, folder, self._log, self._progress, self._fidelity, read)
            )
        next(commands, None)
        return self._read(call, folder)

    def _read(self, call: Call, folder: Path) -> dict[str, Found]:
        found, faults = read_outputs(self._outputs, folder)
        if any(output.expression for output in self._outputs.values()):
            given = call.known | {name: it.value for name, it in found.items()}
            design = [name for name in call.known if name not in self._inputs]
            for name, value in self._derived(design)[1].values(given):
                found[name] = Found(value, f"as {self._outputs[name].expression}")
        has_unread = bool(faults)
        for name, it in found.items():
            if has_unread and self._outputs[name].expression:
                continue  # it would only repeat that what it is made of is missing
            if not isinstance(it.value, str) and not math.isfinite(it.value):
                faults.append(f"{name} is {it.value}, {it.source}".removesuffix(", "))
        if faults:
            error = ProgramError("\n".join(faults))
            error.values = {name: it.value for name, it in found.items()}
            raise error
        return {name: found[name] for name in self._outputs}

    def _evidence(self, folder: Path, is_kept: bool) -> str:
        """What follows a failure's first line, which stays the same for the same cause."""
        fate = "is kept" if is_kept else "is removed, to make room,"
        where = f"The evaluation's folder {fate} on {socket.gethostname()}: {folder}"
        return "\n".join([*self._hints, where, *last_printed(folder)])


def _single(design: Mapping[str, Any]) -> dict[str, Any]:
    """As expressions take it, with each vector as its elements alone."""
    return {name: it for name, it in with_elements(design).items() if not isinstance(it, Vector)}


def _mapping(key: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"{key} must be a mapping by name, not {given!r}")
    return given or {}


def _outputs(given: Any, output_file: Any) -> dict[str, Output]:
    file = STDOUT if output_file is None else inside("output_file", output_file)
    if isinstance(given, str | set) or not isinstance(given, Iterable) or not given:
        raise TypeError(f"outputs must be a list of names or a mapping by name, not {given!r}")
    entries = given if isinstance(given, Mapping) else {name: {} for name in given}
    return {name: parse_output(f"outputs.{name}", entry, file) for name, entry in entries.items()}


def _exit_codes(given: Any) -> set[int] | None:
    if given == "any":
        return None
    if isinstance(given, str) or not isinstance(given, Iterable) or not given:
        raise TypeError(f'exit_codes must be a list such as [0, 2], or "any", not {given!r}')
    return {accepted.whole_number("each of exit_codes", code, -255) for code in given}
