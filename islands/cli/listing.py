"""`islands list`."""

import textwrap

from islands.basics.formatting import Block, Table, as_text
from islands.search import methods

GUESTS = (
    "Your own algorithm is file.py:name, where the name is a class with `ask` and `tell`, an "
    'algorithm of pymoo or pygmo, or a sampler of Optuna. "default" stands for the default '
    "islands, as in --algorithms default,swarm.py:Swarm+model."
)


def show(kind: str | None) -> None:
    sections = {"problems": _problems, "algorithms": _algorithms}
    if kind is not None and kind not in sections:
        raise ValueError(f'there is a list of "problems" and one of "algorithms", not {kind!r}')
    print(as_text([b for name, part in sections.items() if kind in (None, name) for b in part()]))


def _problems() -> list[Block]:
    from islands import catalogue

    rows = []
    for problem in catalogue.listing():
        schema, parameter = problem.schema, problem.schema.space.parameter
        parts = schema.space.names, schema.objectives, schema.inequalities, schema.equalities
        counts = (str(len(part) or "") for part in parts)
        rows.append([problem.name, *counts, parameter.name if parameter else ""])
    header = ["name", "variables", "objectives", "inequalities", "equalities", "parameter"]
    return ["Problems. Many take options, as in --set n_var=10.", Table(header, rows)]


def _algorithms() -> list[Block]:
    hosts = [[name, method.summary] for name, method in methods.HOSTS.items()]
    hosts += [[name, f"Stands for {pairing}"] for name, pairing in methods.ALIASES.items()]
    refiners = [[f"+{name}", method.summary] for name, method in methods.REFINERS.items()]
    published = f"Published pairings: {', '.join(methods.PUBLISHED)}."
    return [
        "Algorithms. Each runs as an island, as in --algorithms nsga2,moead.",
        Table(["name", "method"], hosts, "<"),
        "Local searches. Join one to an algorithm, as in --algorithms moead+gsa.",
        Table(["name", "method"], refiners, "<"),
        *(textwrap.fill(text, 88, break_on_hyphens=False) for text in (published, GUESTS)),
    ]
