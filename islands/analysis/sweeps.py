"""Made-up designs at which to question a model: each variable is swept while the rest are held.

The designs lie evenly over the variables' ranges, on each one's own scale, and meet the rules.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from islands.problem.rules import Rules
from islands.problem.schema import Schema
from islands.problem.space import Space
from localsearch.parts.features import features
from localsearch.parts.points import Array

MOST_COORDINATES = 50
SETTINGS = 16
SWEPT = 24_000  # designs, over all the variables
HELD = 48, 256  # designs from which each variable is swept
PROBES, DRAWS = 1500, 20_000
LEAST_FREEDOM = 1.5  # settings that the rules leave a variable, on average


class Unsweepable(Exception):
    """The message says why, to a user."""


@dataclass(frozen=True)
class Sweep:
    variable: str
    settings: Array | None  # stored numbers; None for a permutation, which is shuffled
    X: Array  # the coordinates of each held design at each setting
    counts: Array  # by held design and setting: the variable exists, and the rules are met
    is_absent: Array  # by held design


@dataclass(frozen=True)
class Sweeps:
    probes: Array  # coordinates
    each: list[Sweep]

    @classmethod
    def of(cls, schema: Schema) -> Self:
        space, rng = schema.space, np.random.default_rng(0)
        if np.where(space.categorical, space.levels, 1).sum() > MOST_COORDINATES:
            raise Unsweepable(
                f"A model takes at most {MOST_COORDINATES} variables, options and items."
            )
        rules = _rules(schema)
        places = {
            name: place
            for name, place in space.places.items()
            if (space.low[place] < space.high[place]).any()
        }
        if space.parameter:
            places[space.parameter.name] = slice(space.chosen, space.width)
        count = int(np.clip(SWEPT // (SETTINGS * max(len(places), 1)), *HELD))
        held, probes = (_allowed(space, rules, size, rng) for size in (count, PROBES))
        each = [_sweep(space, rules, name, place, held, rng) for name, place in places.items()]
        return cls(coordinates(space, space.unlisted(probes)), each)


def coordinates(space: Space, numbers: Array) -> Array:
    return features(space.to_unit(numbers), space.levels, space.categorical)


def nearest(X: Array, among: Array) -> Array:
    return ((among**2).sum(axis=1) - 2 * X @ among.T).argmin(axis=1)


def _rules(schema: Schema) -> Rules:
    try:
        return Rules(schema.rules, schema.space)
    except (ValueError, TypeError):
        raise Unsweepable(
            "A rule is a function, which a run does not store, so the allowed designs are unknown."
        ) from None


def _allowed(space: Space, rules: Rules, count: int, rng: np.random.Generator) -> Array:
    """Up to `count` points of the unit box. Without rules, a Latin hypercube."""
    size = DRAWS if rules else count
    unit = (rng.random((size, space.width)).argsort(axis=0) + 0.5) / size
    unit = unit[rules.allow(space.unlisted(unit))]
    if len(unit) < min(count, HELD[1]):
        raise Unsweepable("The rules tie the variables so closely that none can change alone.")
    return unit[:count]


def _sweep(
    space: Space, rules: Rules, name: str, place: slice, held: Array, rng: np.random.Generator
) -> Sweep:
    levels, is_order = int(space.levels[place.start]), place in space.orders
    has_few = 0 < levels <= 2 * SETTINGS or space.categorical[place.start]
    steps = levels if has_few and not is_order else SETTINGS
    unit = np.repeat(held[:, None], steps, axis=1)
    if is_order:
        unit[:, :, place] = rng.random(unit[:, :, place].shape)
    else:
        unit[:, :, place.start] = (np.arange(steps) + 0.5) / steps
    numbers = space.unlisted(unit.reshape(-1, space.width))
    own = numbers[:, place.start].reshape(-1, steps)
    is_absent = np.isnan(own[:, 0])
    counts = rules.allow(numbers).reshape(own.shape) & ~is_absent[:, None]
    if not is_absent.all() and counts[~is_absent].sum(axis=1).mean() < LEAST_FREEDOM:
        raise Unsweepable(f"The rules tie {name} so closely to others that it cannot change alone.")
    settings = None if is_order or is_absent.all() else own[~is_absent][0]
    return Sweep(name, settings, coordinates(space, numbers), counts, is_absent)
