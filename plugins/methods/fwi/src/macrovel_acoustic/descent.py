"""L-BFGS on batches of shots that overlap (Berahas, Nocedal and Takac, 2016).

Each iteration steps along the gradient of two groups of shots. The newer group is simulated again
in the new model, which tests the step and gives the curvature along it. A fresh group then takes
the older one's place.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from macrovel_acoustic.operator import Evaluation, Sources

_PAIRS = 6
# The first step changes no velocity by more than this share, and no later one by the second.
_FIRST_STEP, _LONGEST_STEP = 0.02, 0.08
_TRIALS = 3


@dataclass(frozen=True, eq=False)
class State:
    """All that the next iteration needs.

    Attributes
    ----------
    parameters : array
    older : array
        The older group's gradient.
    value, gradient, shots, sources
        The newer group's misfit and gradient, its shots' numbers, and their sources.
    steps, changes : array ``[pair, parameter]``
        The last steps, and how each changed a group's gradient.
    """

    parameters: np.ndarray
    older: np.ndarray
    value: float
    gradient: np.ndarray
    shots: np.ndarray
    sources: np.ndarray
    steps: np.ndarray
    changes: np.ndarray

    @classmethod
    def first(cls, parameters: np.ndarray, older: Evaluation, newer: Evaluation) -> State:
        """Return the state in which no step has been taken."""
        none = np.empty((0, parameters.size), np.float32)
        return cls(parameters, older.gradient, **_as_newer(newer), steps=none, changes=none)


def _as_newer(group: Evaluation) -> dict[str, Any]:
    return {
        "value": group.value,
        "gradient": group.gradient,
        "shots": np.array(list(group.sources)),
        "sources": np.array(list(group.sources.values())),
    }


@dataclass(frozen=True, eq=False)
class Descent:
    """Steps within `bounds`, for a misfit that is given by ``evaluate(parameters, sources)``."""

    evaluate: Callable[[np.ndarray, Sources], Evaluation]
    precondition: Callable[[np.ndarray], np.ndarray]
    bounds: tuple[np.ndarray, np.ndarray]

    def _direction(self, state: State) -> np.ndarray:
        """The two-loop recursion, shortened so that no velocity changes by too much."""
        direction = -(state.older + state.gradient) / 2
        pairs = list(zip(state.steps.astype(float), state.changes.astype(float), strict=True))
        shares = []
        for step, change in reversed(pairs):
            shares.append(step @ direction / (step @ change))
            direction -= shares[-1] * change
        direction = self.precondition(direction)
        if pairs:
            step, change = pairs[-1]
            direction *= step @ change / (change @ self.precondition(change))
        for (step, change), share in zip(pairs, reversed(shares), strict=True):
            direction += (share - change @ direction / (step @ change)) * step
        largest = np.abs(direction / state.parameters).max()
        if not largest:
            return direction
        return direction * (min(1, _LONGEST_STEP / largest) if pairs else _FIRST_STEP / largest)

    def iterate(self, state: State, fresh: list[int]) -> State:
        """Take one step, if one lowers the newer group's misfit, and go on to the `fresh` shots."""
        sources = dict(zip(state.shots.tolist(), state.sources, strict=True))
        direction = self._direction(state)
        # Curvature that has led nowhere is forgotten.
        moved = replace(
            state, older=state.gradient, steps=state.steps[:0], changes=state.changes[:0]
        )
        for _ in range(_TRIALS):
            parameters = np.clip(state.parameters + direction, *self.bounds)
            step = parameters - state.parameters
            slope = state.gradient @ step
            if slope >= 0:
                break
            trial = self.evaluate(parameters, sources)
            if trial.value < state.value:
                moved = replace(state, parameters=parameters, older=trial.gradient)
                moved = _with_pair(moved, step, trial.gradient - state.gradient)
                break
            # To the lowest point of the parabola through both values.
            direction *= max(-slope / (2 * (trial.value - state.value - slope)), 0.1)
        return replace(moved, **_as_newer(self.evaluate(moved.parameters, dict.fromkeys(fresh))))


def _with_pair(state: State, step: np.ndarray, change: np.ndarray) -> State:
    if not step @ change > 0:
        return state
    steps = np.vstack([state.steps[1 - _PAIRS :], step], dtype=np.float32)
    changes = np.vstack([state.changes[1 - _PAIRS :], change], dtype=np.float32)
    return replace(state, steps=steps, changes=changes)
