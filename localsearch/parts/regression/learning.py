"""Learning all of a kernel's settings together, by the marginal likelihood (Rasmussen and Williams
2006, ch. 5).

One setting is for the output's scale. Where the noise of each value is known, it is the amplitude.
Otherwise the best amplitude has a closed form, and the setting warps the output.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from localsearch.parts.linear_algebra import factorised, inverse_from, log_determinant, one_thread
from localsearch.parts.points import Array
from localsearch.parts.regression.kernel import Covariances, Kernel
from localsearch.parts.regression.output_warping import OutputWarping

# Settings are logarithms: of the three terms, the nugget and the scale; and then of each
# coordinate's length, of each one's warp, and of any singles' weights and lengths.
TERMS, NUGGET, SCALE, SHARED = slice(3), 3, 4, 5
# Their priors: mean, standard deviation, least and most.
TERM_PRIOR, NUGGET_PRIOR = (0, 4, -10, 14), (-10, 5, -16, 1)
NOISE_PRIOR = -4, 3, -16, 6  # in the nugget's place
NO_WARP, MOST_WARP, WARP_DOUBT = -9, 40, 3
LENGTH_RANGE, COORDINATE_WARP_PRIOR = (1.2, -3.5, 5), (0, 1, -5, 5)
# Those of a plain kernel, on standardised values.
NO_TERM, LENGTH_DOUBT, SINGLE_LENGTH = (-50, 1, -50, -50), 3.2, -1.2
AMPLITUDE_PRIOR, PLAIN_NUGGET_PRIOR = (1, np.inf, -5, 7), (-5, np.inf, -18, 6)
SINGLE_PRIOR = -2, np.inf, -15, 10
FULL_FIT = 40  # steps

Prior = tuple[float, ...]


class Fit(NamedTuple):
    misfit: float
    settings: Array
    kernel: Kernel


def learned(
    X: Array, y: Array, settings: Array | None = None, steps: int = FULL_FIT, noisy: bool = False
) -> Fit:
    """For `y` on the scale of `warp_of`, after so many steps from these or the usual settings."""
    shares = OutputWarping.of(y).shares(y)
    # Many equal values would gain without end from being spread out by a warp. And it would
    # magnify the noise among the best values, until a lucky draw passed for a narrow peak.
    may_warp = 2 * len(np.unique(shares)) > len(shares) and shares.any() and not noisy
    usual = -np.log(np.median(shares[shares > 0])) - 2 if may_warp else NO_WARP
    warp = usual, WARP_DOUBT, NO_WARP, MOST_WARP if may_warp else NO_WARP + 1
    length = np.log(X.shape[1] ** 0.5 / 2), *LENGTH_RANGE
    shared = [*[TERM_PRIOR] * 3, NOISE_PRIOR if noisy else NUGGET_PRIOR, warp]
    own = [length, COORDINATE_WARP_PRIOR]
    return _descend(settings, steps, X, shares, None, _priors(shared, own, X.shape[1]))


def warp_of(y: Array, settings: Array) -> OutputWarping:
    return OutputWarping.of(y, np.exp(settings[SCALE]))


def learned_plainly(
    X: Array, y: Array, noise: Array, with_singles: bool = False, shortening: float = 1.0
) -> Kernel:
    """For `y` as it is, with this variance of each value. `shortening` divides the usual length.

    The kernel has no polynomial and no warps. They make a model bold, which pays in a search, but
    its errors are then too small to be stated.
    """
    spread, count = float(y.std()) or 1.0, X.shape[1]
    length = np.log(max(count, 1) ** 0.5 / shortening), LENGTH_DOUBT, *LENGTH_RANGE[1:]
    single_length = SINGLE_LENGTH - np.log(shortening), np.inf, *LENGTH_RANGE[1:]
    own = [length, (0, 1, 0, 0), *[SINGLE_PRIOR, single_length] * with_singles]
    priors = _priors([*[NO_TERM] * 3, PLAIN_NUGGET_PRIOR, AMPLITUDE_PRIOR], own, count)
    given = X, (y - y.mean()) / spread, noise / spread**2, priors
    fit = _descend(None, FULL_FIT * (1 + with_singles), *given)
    return replace(fit.kernel, amplitude=np.exp(fit.settings[SCALE]) * spread**2)


def _priors(shared: Sequence[Prior], own: Sequence[Prior], variables: int) -> Array:
    return np.r_[shared, np.repeat(own, variables, axis=0)].T


def _descend(
    settings: Array | None, steps: int, X: Array, y: Array, noise: Array | None, priors: Array
) -> Fit:
    from scipy.optimize import Bounds, minimize

    first = (priors[0] if settings is None else settings).clip(priors[2], priors[3])
    bounds, options = Bounds(*priors[2:]), {"maxfun": steps, "maxiter": steps, "ftol": 1e-5}
    given = X, y, noise, priors
    with one_thread():
        found = minimize(misfit, first, given, "L-BFGS-B", True, bounds=bounds, options=options)
    return Fit(found.fun, found.x, _kernel_of(found.x, X.shape[1]))


def _kernel_of(settings: Array, variables: int) -> Kernel:
    log_lengths, warps = settings[SHARED : SHARED + 2 * variables].reshape(2, -1)
    return Kernel(
        np.exp(log_lengths),
        np.where(np.abs(warps) < 1e-4, 1e-4, warps),
        np.exp(settings[TERMS]),
        np.exp(settings[NUGGET]),
        np.exp(settings[SHARED + 2 * variables :]).reshape(2, -1),
    )


def misfit(
    settings: Array, X: Array, y: Array, noise: Array | None, priors: Array
) -> tuple[float, Array]:
    """Twice the negative log posterior, and its gradient. A `y` to be warped lies in [0, 1]."""
    count, kernel, scale = len(X), _kernel_of(settings, X.shape[1]), np.exp(settings[SCALE])
    places = kernel.places(X)
    covariances = Covariances(kernel, places, places)
    factor = factorised(covariances.K, kernel.nugget + (0 if noise is None else noise / scale))
    inverse = inverse_from(factor)
    t = np.log1p(scale * y) if noise is None else y
    alpha = inverse @ (t - t.mean())
    size = max((t - t.mean()) @ alpha, 1e-300)
    precision = count / size if noise is None else 1 / scale  # the amplitude's inverse
    W = inverse - np.outer(alpha, alpha * precision)  # the cost's slope in K
    if noise is None:
        t_by_warp = scale * y / (1 + scale * y)
        stretching = count * settings[SCALE] - t.sum()  # the warp's log Jacobian
        cost = count * np.log(size) + log_determinant(factor) - 2 * stretching
        by_scale = 2 * count / size * alpha @ (t_by_warp - t_by_warp.mean())
        by_scale -= 2 * (count - t_by_warp.sum())
    else:
        cost = size / scale + log_determinant(factor) + count * settings[SCALE]
        by_scale = count - (size + W.diagonal() @ noise) / scale
    by_term, by_place, by_single = covariances.slopes(W)
    gradient = np.concatenate(
        [
            by_term,
            [kernel.nugget * W.trace(), by_scale],
            -(by_place * places.joint).sum(axis=0),
            (by_place * kernel.slopes_in_warps(X)).sum(axis=0),
            by_single.ravel(),
        ]
    )
    pull = (settings - priors[0]) / priors[1]
    return cost + pull @ pull, gradient + 2 * pull / priors[1]
