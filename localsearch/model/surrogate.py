"""A local model of all of a problem's values, objectives and constraints alike."""

from collections.abc import Sequence

import numpy as np

from localsearch.model.covariance import covariances, hessian, slopes
from localsearch.model.gaussian_process import Kernel, Neighbourhood, Process
from localsearch.parts.compiling import compiled_with
from localsearch.parts.linear_algebra import one_thread
from localsearch.parts.points import Array, Point, Points

OWN_KERNELS = 5  # past so many values, some share a kernel, which keeps a fit cheap
OUTLIER = 8.0  # times the spread of the bulk of the values


def kernel_groups(objectives: int, values: int) -> list[slice]:
    """The columns of the values that share each kernel."""
    ends = list(range(1, objectives + 1)) if objectives < OWN_KERNELS else [objectives]
    if values > objectives:
        is_few = len(ends) + values - objectives <= OWN_KERNELS
        ends += range(objectives + 1, values + 1) if is_few else [values]
    return [slice(first, end) for first, end in zip([0, *ends], ends, strict=False)]


@compiled_with(error_model="numpy")
def _standardised(values: Array, ordered: Array) -> tuple[Array, Array, Array]:
    """Standard scores, means and spreads, after drawing in extreme values. That only softens the
    harm of a penalty such as 1e10, so an island leaves those out. `ordered` has each column
    sorted."""
    count, columns = values.shape
    scores, means, spreads = values.copy(), np.zeros(columns), np.zeros(columns)
    for i in range(columns):
        middle = ordered[count // 2, i]
        reach = OUTLIER * (ordered[count * 3 // 4, i] - ordered[count // 10, i])
        for row in range(count):
            excess = (values[row, i] - middle) / reach if reach > 0 else 0.0
            if abs(excess) > 1:
                scores[row, i] = middle + np.sign(excess) * reach * (1 + np.log(abs(excess)))
            means[i] += scores[row, i] / count
        for row in range(count):
            spreads[i] += (scores[row, i] - means[i]) ** 2 / count
        spreads[i] = max(np.sqrt(spreads[i]), 1e-12 * abs(means[i]) + 1e-100)
        for row in range(count):
            scores[row, i] = (scores[row, i] - means[i]) / spreads[i]
    return scores, means, spreads


class Sample:
    """Successful neighbours of a centre, prepared for fitting."""

    def __init__(self, centre: Point, neighbours: Points, categorical: Array) -> None:
        self.where = Neighbourhood(neighbours.X - centre.x, categorical)
        values = neighbours.values
        self.targets, self.mean, self.spread = _standardised(values, np.sort(values, axis=0))
        self.groups = kernel_groups(len(centre.f), values.shape[1])


class Kernels:
    """What has been learned about the shape of each value."""

    def __init__(self) -> None:
        self._kernels: list[Kernel] = []

    def learn(self, sample: Sample, steps: int) -> None:
        variables = len(sample.where.columns)
        self._kernels = self._kernels or [Kernel(variables) for _ in sample.groups]
        with one_thread():
            for group, kernel in zip(sample.groups, self._kernels, strict=True):
                for _ in range(steps):
                    kernel.learn(sample.where, sample.targets[:, group])

    @property
    def settings(self) -> list[Array]:
        return [kernel.settings for kernel in self._kernels]

    @property
    def likelihoods(self) -> Array:
        return np.array([kernel.likelihood for kernel in self._kernels])


class Surrogate:
    """Takes offsets from the centre, and gives the values in their usual order."""

    def __init__(self, sample: Sample, settings: Sequence[Array]) -> None:
        self._sample = sample
        self._parts = []
        for group, kernel in zip(sample.groups, settings, strict=True):
            process = Process(kernel, sample.where, sample.targets[:, group])
            self._parts.append((group, process.covariance, process.alpha * sample.spread[group]))

    def predict(self, offsets: Array) -> Array:
        parts = [covariances(c, offsets, False) @ alpha for _, c, alpha in self._parts]
        return np.concatenate(parts, axis=1) + self._sample.mean

    def jacobian(self, offset: Array) -> Array:
        return np.concatenate([alpha.T @ slopes(c, offset).T for _, c, alpha in self._parts])

    def hessian(self, weights: Array) -> Array:
        """Of a weighted sum of the first values, at the centre."""
        parts = [part for part in self._parts if part[0].stop <= len(weights)]
        return np.sum([hessian(c, alpha @ weights[group]) for group, c, alpha in parts], axis=0)
