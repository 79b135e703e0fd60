"""Algorithms of pymoo, Optuna and pygmo as islands. Each adapter imports its own library."""

import sys


def adapter_for(algorithm: object) -> tuple[type, str] | None:
    """The adapter for a library's algorithm and its island's default name, or None if it is none.

    The island is `adapter(search, algorithm, **options)`. From here on the algorithm can be pickled
    and copied, which pygmo's bare ones and Optuna's genetic samplers otherwise cannot.
    """
    kind = algorithm if isinstance(algorithm, type) else type(algorithm)
    library = _library_of(kind)
    if library is None:
        return None
    if algorithm is kind:
        raise TypeError(
            f"{library}'s {kind.__name__} is a class: give an instance, {kind.__name__}(...)"
        )
    if library == "pymoo":
        from islands.search.guests.libraries.of_pymoo import PymooGuest

        return PymooGuest, f"pymoo-{kind.__name__.lower()}"
    if library == "optuna":
        from islands.search.guests.libraries.of_optuna import OptunaGuest
        from islands.search.guests.libraries.optuna_copies import allow_pickling

        allow_pickling(algorithm)
        name = kind.__name__.lower().removesuffix("sampler") or "sampler"
        return OptunaGuest, f"optuna-{name}"
    from islands.search.guests.libraries import pygmo_settings
    from islands.search.guests.libraries.of_pygmo import PygmoGuest

    pygmo_settings.allow_pickling()
    return PygmoGuest, f"pygmo-{pygmo_settings.name_of(pygmo_settings.wrapped(algorithm)).lower()}"


def _library_of(kind: type) -> str | None:
    if _descends(kind, "pymoo.core.algorithm", "Algorithm"):
        return "pymoo"
    if _descends(kind, "optuna.samplers", "BaseSampler"):
        return "optuna"
    if "pygmo" not in sys.modules or hasattr(kind, "ask"):
        return None
    if _descends(kind, "pygmo", "island") or _descends(kind, "pygmo", "archipelago"):
        return None
    # They share no base class. Those in C++ keep a log, and those in Python show their `evolve`.
    compiled = kind.__module__.startswith("pygmo.") and hasattr(kind, "get_log")
    return "pygmo" if compiled or hasattr(kind, "evolve") else None


def _descends(kind: type, module: str, base: str) -> bool:
    """Nothing descends from a class whose module has not been imported."""
    return issubclass(kind, getattr(sys.modules.get(module), base, ()))
