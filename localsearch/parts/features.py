"""The coordinates that a model of the whole box works in."""

import numpy as np

from localsearch.parts.points import Array

MOST_OPTIONS = 1000  # that get a coordinate each
BITS = 32


def features(unit: Array, levels: Array, categorical: Array) -> Array:
    """Coordinates in which any two options of a choice are equally far apart."""
    parts = [unit[:, ~categorical]]
    for column in np.flatnonzero(categorical).tolist():
        options = np.minimum(unit[:, column] * levels[column], levels[column] - 1).astype(int)
        is_long = levels[column] > MOST_OPTIONS
        parts.append(_codes(options) if is_long else np.eye(levels[column])[options] / 2)
    return np.column_stack(parts)


def _codes(options: Array) -> Array:
    """Scrambled bits, of which about half differ between any two options."""
    mixed = options.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = mixed[:, None] >> np.arange(64 - BITS, 64, dtype=np.uint64) & np.uint64(1)
    return bits / BITS**0.5
