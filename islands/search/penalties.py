"""Telling a penalty, such as the 1e10 that a wrapper returns for a crash, from a real value."""

import numpy as np

from localsearch.parts.points import Array

APART = 1e4  # times as large as every other value, and as 1


def are_penalties(values: Array) -> Array:
    """A mask over a table of results, in which large is bad and NaN is no value.

    In each column, the largest values are penalties if they are all but equal, nothing else comes
    near them in size, and the rest vary: two levels alone may be meant as they are.
    """
    found = np.zeros(values.shape, bool)
    for index in np.flatnonzero((values > APART).any(axis=0)).tolist():
        column = values[:, index]
        top = np.nanmax(column)
        least = top - top / APART
        others = column[column < least]
        if len(others) and np.ptp(others) > 0 and top / APART > np.abs(others).max():
            found[:, index] = column >= least
    return found
