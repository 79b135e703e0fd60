"""The problem on which algorithms are checked. Any search that learns makes headway on it."""

import numpy as np

from islands.problem.definition import Problem
from islands.problem.variables import Choice, Integer, Parameter, Real
from islands.testing.scenes import Scene
from localsearch.parts.points import Array

OFF_CENTRE = 0.3  # so that neither the middle of the box nor a corner is a good guess
STEEPNESS = 4.0  # nearness to the front decides most comparisons, even of many objectives


class Landscape:
    """The first variable moves along the front. The others have one best value each."""

    def __init__(
        self, scene: Scene, objectives: int, is_family: bool, rng: np.random.Generator
    ) -> None:
        self._scene, self._objectives = scene, objectives
        self._best = 0.5 + OFF_CENTRE * rng.choice([-1, 1], scene.variables - 1)
        variables: list[Real | Integer | Choice] = [Real(0, 1)] * scene.variables
        if scene.levels:
            variables = [Integer(1, scene.levels)] * scene.variables
            variables[-1] = Choice(list(range(scene.levels)))
        parameter = Parameter("load", [0.0, 1.0]) if is_family else None
        named = {f"x{place}": variable for place, variable in enumerate(variables)}
        inequalities = int(scene.is_constrained)
        self.problem = Problem(None, named, objectives, inequalities, parameter=parameter)

    def distances(self, X: Array) -> Array:
        """Squared, from the optimal designs."""
        return ((X[..., 1 : self._scene.variables] - self._best) ** 2).sum(axis=-1)

    def values(self, X: Array, progress: float) -> Array:
        along = (X[:, :1] - np.linspace(0.2, 0.8, self._objectives)) ** 2
        F = along + STEEPNESS * self.distances(X)[:, None]
        if self._scene.is_flat:
            F[:] = 1.0
        if not self._scene.is_constrained:
            return F
        return np.c_[F, X[:, 0] + (0.1 if progress < 0.6 else -0.5)]
