"""The `islands` command. Only Typer is imported until a command needs more, so help is quick."""

import io
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    from islands.cli.commands import app
    from islands.cli.errors import explain, plain_warnings

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack ε, or a user's name
    given = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with plain_warnings():
            return app(given or ["--help"], prog_name="islands", standalone_mode=False) or 0
    except Exception as error:
        return explain(error)
