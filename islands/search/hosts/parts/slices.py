"""The last unit coordinate of a problem with a parameter, which picks one value: one slice."""

from islands.search.context import Context, Unsuitable
from localsearch.parts.points import Array


def slice_count(context: Context) -> int:
    """How many values there are, for a host that has no use without them."""
    if not context.description.parameter_values:
        raise Unsuitable(
            "it finds a family of fronts, and this problem has no parameter. "
            "Declare one with Problem(parameter=...), or choose another algorithm"
        )
    return len(context.description.parameter_values)


def slice_of(X: Array, count: int) -> Array:
    return (X[:, -1] * count).astype(int).clip(0, count - 1)


def coordinate_of(slices: Array, count: int) -> Array:
    return (slices + 0.5) / count
