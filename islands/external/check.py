"""Trying a study on one design, before a budget is spent on it."""

import copy
import json
import os
import shlex
import shutil
import tempfile
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from islands.basics.formatting import printable
from islands.engine.on_queue.queue import QueueError
from islands.engine.on_queue.single import as_job
from islands.external.execution import Call
from islands.external.matching import Found
from islands.external.processes import STDIN
from islands.external.program import Program, ProgramError
from islands.external.study import Study, read_study
from islands.problem import accepted
from islands.problem.definition import Problem
from islands.problem.margins import Margin
from islands.problem.schema import Schema
from islands.tables.initial import allowed, changed_design, read_initial
from localsearch.parts.points import Array

_SHOWN_LINES = 30
_UNLISTED = "It was never seen in the queue. Unless it was very quick, queue.status misses its id."


def check_study(
    path: str | os.PathLike[str], values: Mapping[str, Any] | None = None, use_queue: bool = True
) -> str:
    """Evaluate one design, and describe the command, its inputs and what was read.

    The design is the centre of the box, but for the variables that `values` names. With a queue
    it is one real job.

    Raises:
        ValueError: The study file, or its file of initial designs, has a mistake.
        ProgramError: The evaluation failed. The message is the description, up to the failure.
    """
    study = read_study(path)
    schema, space = study.problem.schema, study.problem.schema.space
    tried = _central_design(study.problem)
    if values:
        tried = allowed(changed_design(values, study.problem, tried), study.problem)
    design, parameter = space.design(tried), (*space.arguments(tried), None)[1]
    shown = design | ({space.parameter.name: parameter} if space.parameter else {})
    lines = _section("Design", [f"{name} = {value!r}" for name, value in shown.items()])
    known = _initial(study)
    if space.candidates:
        known += _section("Candidates", "\n".join(study.problem.notes).split("\n"))
    if study.program is None:
        known += _section("To measure", schema.to_measure)
        return "\n".join(
            [*lines, *known, "The study is sound. It has no program: use `islands ask`."]
        )
    program = copy.copy(study.program)
    if not program.timeout and "timeout" in study.options:
        program.timeout = accepted.seconds("timeout", study.options["timeout"])
    began = time.monotonic()
    try:
        lines += _given(program.prepare(design, parameter, Path("FOLDER")))
        if program.queue and use_queue:
            found, seconds, job = _by_job(study, program, tried)
            lines += _section("Job", job)
        else:
            found, folder = program.run(design, parameter)
            seconds = time.monotonic() - began
            shutil.rmtree(folder, ignore_errors=True)
    except (ProgramError, TimeoutError, QueueError) as error:
        lines += _section("Failed", str(error).splitlines())
        raise ProgramError(
            "\n".join([f"{study.path} does not work yet.", "", *lines[:-1]])
        ) from None
    read = []
    for name, it in found.items():
        read.append(f"{name} = {it.value!r}{_roles(name, it.value, schema)}")
        read += [f"    {it.source}"] if it.source else []
    lines += _section("Read", read) + known
    return "\n".join([*lines, f"The study works. The evaluation took {seconds:.2f} s."])


def _by_job(study: Study, program: Program, X: Array) -> tuple[dict[str, Found], float, list[str]]:
    """The outputs, the seconds that they took, and an account of the job."""
    assert program.queue
    queue, here, problem = program.queue, study.path.parent, copy.copy(study.problem)
    with tempfile.TemporaryDirectory("", "islands-check-", here, ignore_cleanup_errors=True) as it:
        problem.function = partial(_run_and_tell, program.in_job(here, None), Path(it, "found"))
        problem.yields = False  # it runs through all its levels
        (_, worker, report), was_listed = as_job(problem, X, queue, here)
        if report.failures:
            raise ProgramError(f"In {worker}: {report.failures[0].text}")
        found = {name: Found(*pair) for name, pair in json.loads(Path(it, "found").read_text())}
    return found, report.seconds, [f"It ran as {worker}.", *[_UNLISTED] * (not was_listed)]


def _run_and_tell(program: Program, file: Path, design: Any, *further: Any) -> dict[str, Any]:
    """On the node. Where each output was read is no part of a result, so that goes to `file`."""
    found, folder = program.run(design, further[0] if further else None)
    shutil.rmtree(folder, ignore_errors=True)
    file.write_text(json.dumps([[name, [it.value, it.source]] for name, it in found.items()]))
    return {name: it.value for name, it in found.items()}


def _central_design(problem: Problem) -> Array:
    """The centre of the box, or else an allowed design near it."""
    space = problem.schema.space
    centre = np.full((1, space.width), 0.5)
    if not problem.rules.allow(space.from_unit(centre))[0]:
        from islands.search.domain import Domain
        from islands.search.survey import survey

        domain = Domain(space, problem.rules)
        survey(domain, np.random.default_rng(0), centre)
        centre = domain.anchors[[((domain.anchors - 0.5) ** 2).sum(axis=1).argmin()]]
    return space.from_unit(centre)[0]


def _section(title: str, lines: list[str]) -> list[str]:
    return [title, *(f"  {printable(line.expandtabs())}" for line in lines), ""]


def _given(call: Call) -> list[str]:
    settings = [f"{name}={shlex.quote(value)}" for name, value in call.environment.items()]
    lines = _section("Command", [" ".join([*settings, shlex.join(it)]) for it in call.commands])
    for name, text in call.inputs.items():
        content = [line[:200] for line in text.splitlines()]
        if (hidden := len(content) - _SHOWN_LINES) > 0:
            content[_SHOWN_LINES:] = [f"... and {hidden:,} more lines"]
        lines += _section("Standard input" if name == STDIN else f"Input {name}", content)
    return lines


def _initial(study: Study) -> list[str]:
    if "initial" not in study.options:
        return []
    options = study.options
    known = read_initial(
        options["initial"], study.problem, options.get("assume"), options.get("reevaluate", False)
    )
    return _section("Initial designs", known.account().split("\n"))


def _roles(output: str, value: float, schema: Schema) -> str:
    roles = [f"to {schema.objectives[output]}imize"] if output in schema.objectives else []
    roles += [f"to bring near {schema.targets[output]:g}"] if output in schema.targets else []
    for name in (*schema.inequalities, *schema.equalities):
        margin = Margin.named(name)
        if margin and margin.output == output:
            if name in schema.equalities:
                tolerance = schema.tolerances[schema.equalities.index(name)]
                wish, is_met = "equal to", abs(margin.of(value)) <= tolerance
            else:
                wish, is_met = "at least" if margin.is_floor else "at most", margin.of(value) <= 0
            roles.append(f"{wish} {margin.limit + 0:g}: {'met' if is_met else 'not met'}")
    return f"  ({'; '.join(roles) or 'kept'})"
