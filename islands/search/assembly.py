"""Building an island's parts from its name and options."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from islands.search import methods
from islands.search.context import Context, Unsuitable
from islands.search.hosts.parts.base import Algorithm
from islands.search.refiners.parts.base import Refiner
from islands.search.settings import Island


def assemble(settings: Island, context: Context) -> tuple[Algorithm, dict[str, Refiner]]:
    """The host, and its refiners by name."""
    try:
        return _assemble(settings, context)
    except Unsuitable as reason:
        raise Unsuitable(f"{settings.algorithm} cannot be used here: {reason}") from None


def _assemble(settings: Island, context: Context) -> tuple[Algorithm, dict[str, Refiner]]:
    host_name, names = methods.parse(settings.algorithm)
    host_class: type[Algorithm] = methods.HOSTS[host_name].load()
    if host_class.spans_slices and names:
        raise Unsuitable(f"a local search keeps to one front, and {host_name} works on a family")
    chosen = {name: methods.REFINERS[name] for name in names}
    if host_class.own_refiner and not set(host_class.replaced_by) & set(names):
        operator, place = host_class.own_refiner
        chosen.setdefault(operator, methods.Method(place, ""))
    classes = {name: method.load().variant(host_class, context) for name, method in chosen.items()}

    known = [option for part in (host_class, *classes.values()) for option in _options(part)]
    if unknown := [option for option in settings.options if option not in known]:
        raise ValueError(
            f"{settings.algorithm} has no option {unknown[0]!r}. "
            f"Its options are: {', '.join(dict.fromkeys(known))}"
        )
    defaults = {key: value for c in classes.values() for key, value in c.host_defaults.items()}
    host = host_class(context, **_accepted(host_class, defaults | settings.options))
    refiners = {n: c(host, context, **_accepted(c, settings.options)) for n, c in classes.items()}
    for name in methods.team_arms(settings.algorithm) if context.brief.team > 1 else ():
        arm = methods.TEAM_ARMS[name].load()
        with suppress(Unsuitable):  # the user did not ask for it, so it is left out in silence
            refiners[name] = arm(host, context, **_accepted(arm, settings.options))
    return host, refiners


def _options(part: type) -> list[str]:
    parameters = inspect.signature(part).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


def _accepted(part: type, options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in _options(part) if name in options}
