"""Settings objects for `optimize`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from islands.problem import accepted
from islands.search import methods
from islands.search.guests import naming

DEFAULT = "default"  # in a list of algorithms, it stands for the default islands
ANSWER_WITHIN = 60.0


@dataclass(frozen=True, init=False)
class Island:
    """An algorithm with options, as in `Island("moead+gsa", population=100)`.

    Args:
        algorithm: One of our names, or a *guest*: a class with `ask` and `tell`, an algorithm of
            pymoo or pygmo, a sampler of Optuna, or `"file.py:name"` for any of those in a file.
        name: For the island in the history and the report, and for a guest's own evaluations.
        local_search: Any of ours to join to the algorithm, such as "model" or "model+restart".
        answer_within: Seconds after which a call of a guest counts as hanging. By default 60.
        options: Each goes to whichever part of the island takes it.
    """

    algorithm: Any
    options: dict[str, Any]
    name: str | None
    local_search: str | None
    answer_within: float | None

    def __init__(
        self,
        algorithm: Any,
        *,
        name: str | None = None,
        local_search: str | Iterable[str] | None = None,
        answer_within: float | str | None = None,
        **options: Any,
    ) -> None:
        searches = _local_searches(local_search)
        if not isinstance(algorithm, str) or naming.split_file(algorithm.strip()):
            algorithm, joined = naming.located(algorithm)
            local_search = "+".join(methods.local_searches(joined + searches)) or None
        elif (algorithm := algorithm.strip()) != DEFAULT:
            methods.parse(algorithm := "+".join([algorithm, *searches]))
            local_search = None
        elif name or searches or options or answer_within:
            raise ValueError('"default" stands for several islands, and takes no options')
        if answer_within is not None:
            answer_within = accepted.seconds("answer_within", answer_within)
        name = name if name is None else naming.checked(name)
        vars(self).update(algorithm=algorithm, options=options, name=name)  # as it is frozen
        vars(self).update(local_search=local_search, answer_within=answer_within)

    @property
    def is_guest(self) -> bool:
        return not isinstance(self.algorithm, str) or bool(naming.split_file(self.algorithm))

    @property
    def host_name(self) -> str:
        """The operator of its algorithm's own evaluations."""
        if not self.is_guest:
            return methods.parse(self.algorithm)[0]
        return self.name or naming.default_name(self.algorithm)

    @property
    def searches(self) -> list[str]:
        if self.is_guest:
            return _local_searches(self.local_search)
        return methods.parse(self.algorithm)[1]

    @property
    def label(self) -> str:
        if self.is_guest and not self.name:
            return "+".join([self.host_name, *self.searches])
        return self.name or self.algorithm

    @property
    def seconds_a_call(self) -> float:
        return self.answer_within or ANSWER_WITHIN

    def _arguments(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("name", "local_search", "answer_within")}
        return {name: value for name, value in own.items() if value is not None} | self.options

    def loaded(self) -> "Island":
        """With the guest itself in place of its file's name."""
        return Island(naming.loaded(self.algorithm), **self._arguments()) if self.is_guest else self

    def stored(self) -> dict[str, Any]:
        """For the journal, which holds no code."""
        if isinstance(self.algorithm, str):
            return {"algorithm": self.algorithm, "options": self._arguments()}
        return {"algorithm": self.label, "options": {}, "is_object": True}

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> Self:
        if stored.get("is_object"):
            raise ValueError(naming.NOT_STORED.format(stored["algorithm"]))
        return cls(stored["algorithm"], **stored["options"])


def _local_searches(given: str | Iterable[str] | None) -> list[str]:
    if given is None:
        return []
    parts = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(part, str) for part in parts):
        raise TypeError(f'local_search must be a name such as "model", not {given!r}')
    return [name.strip().lower() for part in parts for name in part.split("+")]


@dataclass(frozen=True)
class Migration:
    """How islands share points through the archive.

    Args:
        period: Evaluations of the whole run between an island's visits to the archive.
        migrants: The most points that an island takes home from a visit. With 0, islands hear
            nothing of each other after the start, not even for their models.
    """

    period: int = 4
    migrants: int = 20

    def __post_init__(self) -> None:
        for name, least in (("period", 1), ("migrants", 0)):
            value = accepted.whole_number(f"migration's {name}", getattr(self, name), least)
            object.__setattr__(self, name, value)
