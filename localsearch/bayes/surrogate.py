"""A Gaussian process for one output, in runs so short that every setting is worth learning.

Engineering outputs tend to be polynomials or power laws. So the kernel is Matérn 5/2 plus linear,
squared and crossed terms, and each coordinate and the output may be warped towards a logarithm. All
settings are learned together by the marginal likelihood (Rasmussen and Williams 2006, ch. 5).
"""

import numpy as np

from localsearch.bayes.output_warping import OutputWarping
from localsearch.parts.compiling import compiled_with
from localsearch.parts.linear_algebra import lapack
from localsearch.parts.points import Array

# Settings are logarithms: the weights of the three polynomial terms and of the nugget, against the
# Matérn term's; the output's warp; and then each coordinate's length, and each one's warp.
TERMS, NUGGET, WARP, SHARED = slice(3), 3, 4, 5
# Their priors: mean, standard deviation, least and most.
TERM_PRIOR, NUGGET_PRIOR = (0, 4, -10, 14), (-10, 5, -16, 1)
NO_WARP, MOST_WARP, WARP_DOUBT = -9, 40, 3
LENGTH_RANGE, COORDINATE_WARP_PRIOR = (1.2, -3.5, 5), (0, 1, -5, 5)
LEVEL, LEVEL_BY_TERMS = 4.0, 0.04  # the variance of the unknown mean


def _priors(variables: int, shares: Array) -> Array:
    # Many equal values would gain without end from being spread out by a warp.
    is_varied = 2 * len(np.unique(shares)) > len(shares) and shares.any()
    usual = -np.log(np.median(shares[shares > 0])) - 2 if is_varied else NO_WARP
    warp = usual, WARP_DOUBT, NO_WARP, MOST_WARP if is_varied else NO_WARP + 1
    length = np.log(variables**0.5 / 2), *LENGTH_RANGE
    own = [length] * variables + [COORDINATE_WARP_PRIOR] * variables
    return np.array([*[TERM_PRIOR] * 3, NUGGET_PRIOR, warp, *own], float).T


def _coordinates(X: Array, settings: Array) -> tuple[Array, Array]:
    """Warped, centred and divided by their lengths; and their slopes in the warps."""
    log_lengths, warps = settings[SHARED:].reshape(2, -1)
    warps = np.where(np.abs(warps) < 1e-4, 1e-4, warps)
    inside = X.clip(0, 1)  # a known point may lie beyond the box, where nothing is warped
    grown = np.expm1(warps) * inside
    warped = np.log1p(grown) / warps
    slopes = (np.exp(warps) * inside / (1 + grown) - warped) / warps
    return (warped + (X - inside) - 0.5) / np.exp(log_lengths), slopes / np.exp(log_lengths)


@compiled_with(fastmath=True)
def _reaches(products: Array, first: Array, second: Array) -> Array:
    reaches = np.empty_like(products)
    for i in range(len(first)):
        for j in range(len(second)):
            reaches[i, j] = np.sqrt(5 * max(first[i] + second[j] - 2 * products[i, j], 0.0))
    return reaches


@compiled_with(fastmath=True)
def _kernel(reaches: Array, decays: Array, products: Array, squares: Array, terms: Array) -> Array:
    K, level = np.empty_like(reaches), LEVEL + LEVEL_BY_TERMS * (terms[0] + terms[1] + terms[2])
    for i in range(K.shape[0]):
        for j in range(K.shape[1]):
            r, p = reaches[i, j], products[i, j]
            polynomial = level + terms[0] * p + terms[1] * squares[i, j] + terms[2] * p * p
            K[i, j] = (1 + r + r * r / 3) * decays[i, j] + polynomial
    return K


class _Covariances:
    """Between the rows of A and of B, with the parts that a gradient needs again."""

    def __init__(self, A: Array, B: Array, terms: Array) -> None:
        A2, B2 = A * A, B * B
        self.products, self.squares = A @ B.T, A2 @ B2.T
        self.reaches = _reaches(self.products, A2.sum(axis=1), B2.sum(axis=1))
        self.decays = np.exp(-self.reaches)
        self.K = _kernel(self.reaches, self.decays, self.products, self.squares, terms)


def _variances(Z: Array, terms: Array) -> Array:
    Z2, zeros = Z * Z, np.zeros((1, len(Z)))
    return _kernel(zeros, zeros + 1, Z2.sum(axis=1)[None], (Z2 * Z2).sum(axis=1)[None], terms)[0]


def _factor(K: Array, nugget: float) -> Array:
    for jitter in 1e-13, 1e-10, 1e-6, 1.0:
        factor, failed = lapack().dpotrf(K + np.diag(nugget + jitter * K.diagonal()), lower=1)
        if not failed:
            break
    return factor


def misfit(settings: Array, X: Array, shares: Array, priors: Array) -> tuple[float, Array]:
    """Twice the negative log posterior, with the amplitude at its best, and its gradient."""
    count, terms, nugget = len(X), np.exp(settings[TERMS]), np.exp(settings[NUGGET])
    Z, Z_by_warp = _coordinates(X, settings)
    parts = _Covariances(Z, Z, terms)
    factor = _factor(parts.K, nugget)
    half = lapack().dpotri(factor, lower=1)[0]
    inverse = half + half.T - np.diag(half.diagonal())

    grown = np.exp(settings[WARP]) * shares
    t, t_by_warp = np.log1p(grown), grown / (1 + grown)
    alpha = inverse @ (t - t.mean())
    size = max((t - t.mean()) @ alpha, 1e-300)
    stretching = count * settings[WARP] - t.sum()  # the warp's log Jacobian
    cost = count * np.log(size) + 2 * np.log(factor.diagonal()).sum() - 2 * stretching
    by_warp = 2 * count / size * alpha @ (t_by_warp - t_by_warp.mean())
    by_warp -= 2 * (count - t_by_warp.sum())

    W = inverse - np.outer(alpha, alpha * (count / size))  # the cost's slope in K
    V, WP = W * (5 / 3 * (1 + parts.reaches) * parts.decays), W * parts.products
    by_Z = 2 * (V @ Z - V.sum(axis=1)[:, None] * Z) + 2 * terms[0] * (W @ Z)
    by_Z += 4 * terms[1] * Z * (W @ (Z * Z)) + 4 * terms[2] * (WP @ Z)
    by_term = np.array([WP.sum(), np.vdot(W, parts.squares), np.vdot(WP, parts.products)])
    gradient = np.concatenate(
        [
            terms * (by_term + LEVEL_BY_TERMS * W.sum()),
            [nugget * W.trace(), by_warp],
            -(by_Z * Z).sum(axis=0),
            (by_Z * Z_by_warp).sum(axis=0),
        ]
    )
    pull = (settings - priors[0]) / priors[1]
    return cost + pull @ pull, gradient + 2 * pull / priors[1]


def learned(X: Array, y: Array, settings: Array | None, steps: int) -> tuple[float, Array]:
    """The misfit and the settings after so many steps from these, or from the usual ones."""
    from scipy.optimize import Bounds, minimize

    shares = OutputWarping.of(y).shares(y)
    priors = _priors(X.shape[1], shares)
    first = (priors[0] if settings is None else settings).clip(priors[2], priors[3])
    bounds, options = Bounds(*priors[2:]), {"maxfun": steps, "maxiter": steps, "ftol": 1e-5}
    given = X, shares, priors
    found = minimize(misfit, first, given, "L-BFGS-B", True, bounds=bounds, options=options)
    return found.fun, found.x


class GlobalSurrogate:
    """Predicts on the scale of its `warp`. `pending` points count as known, as predicted."""

    def __init__(self, X: Array, y: Array, settings: Array, pending: Array) -> None:
        self.warp = OutputWarping.of(y, np.exp(settings[WARP]))
        self._settings, self._terms = settings, np.exp(settings[TERMS])
        self._Z = _coordinates(np.concatenate([X, pending]), settings)[0]
        factor = _factor(_Covariances(self._Z, self._Z, self._terms).K, np.exp(settings[NUGGET]))
        self._whitener = lapack().dtrtri(factor, lower=1)[0].T
        t, count = self.warp(y), len(X)
        self._mean = t.mean()
        # What each point adds to those before it. A pending one adds nothing.
        self._surprises = np.zeros(len(self._Z))
        self._surprises[:count] = (t - self._mean) @ self._whitener[:count, :count]
        self._amplitude = self._surprises @ self._surprises / count

    def __call__(self, X: Array) -> tuple[Array, Array]:
        """Means and standard deviations."""
        Z = _coordinates(X, self._settings)[0]
        white = _Covariances(Z, self._Z, self._terms).K @ self._whitener
        left = np.maximum(_variances(Z, self._terms) - np.einsum("ij,ij->i", white, white), 1e-10)
        return self._mean + white @ self._surprises, np.sqrt(self._amplitude * left) + 1e-100
