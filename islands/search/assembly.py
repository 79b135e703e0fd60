"""Building an island's parts from its settings."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from islands.search import methods
from islands.search.context import Context, Unsuitable
from islands.search.guests.guest import Guest, options_of
from islands.search.hosts.parts.base import Host
from islands.search.refiners.parts.base import Refiner
from islands.search.settings import Island


def host_class_of(settings: Island) -> type[Host]:
    if not settings.is_guest:
        return methods.HOSTS[settings.host_name].load()
    algorithm = settings.algorithm
    return algorithm if inspect.isclass(algorithm) and issubclass(algorithm, Host) else Guest


def assemble(settings: Island, context: Context) -> tuple[Host, dict[str, Refiner]]:
    """The host, and its refiners by name."""
    try:
        return _assemble(settings, context)
    except Unsuitable as reason:
        raise Unsuitable(f"{settings.label} cannot be used here: {reason}") from None


def _assemble(settings: Island, context: Context) -> tuple[Host, dict[str, Refiner]]:
    host_class, given = host_class_of(settings), settings.options
    classes = _refiner_classes(settings, host_class, context)
    of_refiners = [option for kind in classes.values() for option in _options(kind)]
    of_host = options_of(settings.algorithm) if host_class is Guest else _options(host_class)
    if of_host is None:
        of_host = [option for option in given if option not in of_refiners]
    known = dict.fromkeys([*of_host, *of_refiners, "population"])
    if unknown := [option for option in given if option not in known]:
        raise ValueError(
            f"{settings.label} has no option {unknown[0]!r}. Its options are: {', '.join(known)}"
        )
    defaults = {key: it for kind in classes.values() for key, it in kind.host_defaults.items()}
    chosen = defaults | given
    if host_class is Guest:
        own, size = _among(given, of_host), chosen.get("population")
        host: Host = Guest(context, settings.algorithm, own, settings.seconds_a_call, size)
    else:
        host = host_class(context, **_among(chosen, of_host))
    return host, {n: c(host, context, **_among(given, _options(c))) for n, c in classes.items()}


def _refiner_classes(
    settings: Island, host: type[Host], context: Context
) -> dict[str, type[Refiner]]:
    names = settings.searches
    if host.spans_slices and names:
        raise Unsuitable(
            f"a local search keeps to one front, and {settings.host_name} works on a family"
        )
    if host.own_refiner and not {host.own_refiner, *host.replaced_by} & set(names):
        names = [*names, host.own_refiner]
    places = {name: host.couplings.get(name) or methods.REFINERS[name].place for name in names}
    return {name: methods.load(place).variant(context) for name, place in places.items()}


def _options(part: type) -> list[str]:
    parameters = inspect.signature(part).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


def _among(options: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}
