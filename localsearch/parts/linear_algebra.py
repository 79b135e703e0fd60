"""LAPACK, loaded late and run on one thread, and what every Gaussian process asks of it."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from localsearch.parts.points import Array

JITTERS = 1e-10, 1e-6, 1.0  # parts of the diagonal to add, if rounding spoils a factorisation


@cache
def lapack() -> Any:
    """Imported on first use, as the driver checks a run's settings without fitting anything."""
    return import_module("scipy.linalg.lapack")


@cache
def _thread_pools() -> ThreadpoolController | None:
    lapack()  # it brings its own pool
    pools = ThreadpoolController().select(user_api="blas")
    return pools if any(pool["num_threads"] > 1 for pool in pools.info()) else None


def one_thread() -> AbstractContextManager[Any]:
    """Threads only slow matrices this small, and make results depend on the machine."""
    return pools.limit(limits=1) if (pools := _thread_pools()) else nullcontext()


def factorised(K: Array, noise: float | Array, jitter: float = 1e-13) -> Array:
    """Cholesky's lower factor of covariances, of which it reads the lower triangle, plus `noise`.

    K is left with that noise on its diagonal.
    """
    diagonal = K.diagonal().copy()
    for part in jitter, *JITTERS:
        K.flat[:: len(K) + 1] = diagonal + (noise + part * diagonal)
        factor, failed = lapack().dpotrf(K, lower=1)
        if not failed:
            break
    return factor


def solved(factor: Array, targets: Array) -> Array:
    return lapack().dpotrs(factor, targets, lower=1)[0]


def lower_inverse(factor: Array) -> Array:
    """The lower triangle of the covariances' inverse."""
    return lapack().dpotri(factor, lower=1)[0]


def inverse_from(factor: Array) -> Array:
    half = lower_inverse(factor)
    return half + half.T - np.diag(half.diagonal())


def log_determinant(factor: Array) -> float:
    return 2 * np.log(factor.diagonal()).sum()
