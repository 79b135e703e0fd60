"""A vector is its elements, `power[0]`, `power[1]` and so on, everywhere but in the user's code."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

Sizes = Mapping[str, int]  # of vectors, by name


def elements(name: str, size: int) -> list[str]:
    return [f"{name}[{place}]" for place in range(size)]


def vector_of(name: str) -> str:
    """The vector whose element has this name, or else the name itself."""
    return re.sub(r"(?<=.)\[\d+\]$", "", name)


def vectors_among(names: Iterable[str]) -> dict[str, int]:
    """The vectors that these names spell out."""
    known, sizes = dict.fromkeys(names), {}
    for name in (name[:-3] for name in known if name.endswith("[0]")):
        if name and name not in known:
            sizes[name] = next(n for n in range(len(known) + 1) if f"{name}[{n}]" not in known)
    return sizes


def for_each_element(settings: Mapping[str, Any], sizes: Sizes) -> dict[str, Any]:
    """What is set for a vector holds for each element that has no setting of its own."""
    shared = {
        it: settings[name]
        for name in sizes
        if name in settings
        for it in elements(name, sizes[name])
    }
    return shared | {name: value for name, value in settings.items() if name not in sizes}
