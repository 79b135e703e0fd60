"""A study file's [run] table, as keyword arguments of `optimize`."""

from contextlib import chdir
from dataclasses import fields
from pathlib import Path
from typing import Any

from islands.engine.options import Options
from islands.external.tables import table, under
from islands.problem.schema import Schema
from islands.search.settings import Island, Migration

_KEYS = [
    field.name
    for field in fields(Options)
    if field.name not in ("callback", "source", "accept_changes", "once")
]


def read_run_table(given: Any, schema: Schema, here: Path, has_queue: bool) -> dict[str, Any]:
    options = dict(table("run", given, _KEYS))
    if "migration" in options:
        table("run.migration", options["migration"], [field.name for field in fields(Migration)])
    for key, value in options.items():
        with under(f"run.{key}"):
            options[key] = _converted(key, value, here)
            if key != "resume":  # its folder may come from the command line
                checked = Options(**{"budget": 1, key: options[key]})
                checked.resolution(schema)
                checked.limits_by_name(schema)
    if has_queue:
        options.pop("backend", None)
    if options.get("backend") == "inline" and "timeout" in options:
        raise ValueError("run.timeout needs the Ray backend: move it to [program], for any backend")
    return options


def _converted(key: str, value: Any, here: Path) -> Any:
    if key in ("resume", "progress") and not isinstance(value, bool):
        raise TypeError(f"expected true or false, not {value!r}")
    if key == "run_dir" and not isinstance(value, str):
        raise TypeError(f"expected a folder's path, not {value!r}")
    if key in ("run_dir", "initial") and isinstance(value, str):
        path = here / Path(value).expanduser()
        if key == "initial" and not path.exists():
            raise FileNotFoundError(f"{path} does not exist")
        return str(path)
    if key == "initial" and not isinstance(value, list | dict):
        raise TypeError(
            f"expected a table's file, a run's folder or a list of designs, not {value!r}"
        )
    if key == "algorithms":
        entries = value.split(",") if isinstance(value, str) else value
        if not isinstance(entries, list) or not entries:
            raise TypeError(f'expected a list such as ["nsga2", "moead"], not {value!r}')
        return [_island(entry, here) for entry in entries]
    return Migration(**value) if key == "migration" else value


def _island(entry: Any, here: Path) -> str | Island:
    settings = dict(entry) if isinstance(entry, dict) else {"algorithm": entry}
    if "algorithm" not in settings:
        raise ValueError(f'{entry} needs a name, as in {{ algorithm = "moead", population = 100 }}')
    with chdir(here):  # where a guest's file is looked for
        island = Island(**settings)
    return island if isinstance(entry, dict) or island.is_guest else island.algorithm
