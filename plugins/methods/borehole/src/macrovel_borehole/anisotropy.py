"""Eta and delta between wells: whether the times ask for them, and what is expected of them."""

from typing import Any, NamedTuple

import numpy as np
from macrovel.kinematics import BoreholePicks
from scipy import linalg, sparse

from macrovel.data import Inversion, Medium, VelocityGrid
from macrovel.interfaces import ForwardOperator, Objective
from macrovel.models import SplineModel, VtiModel
from macrovel.solvers import Penalty, robust_spread

# The fields have one cell across, and one down for so many of the velocity's last grid.
_ROWS_PER_CELL = 2
# Standard deviations of each field: of its mean, of its random walk over the panel's height, and
# of its change from well to well. Shales have up to 0.3 of either (Thomsen, 1986).
_SIZE, _WALK, _ACROSS = 0.2, 0.1, 0.002
# This share of a walk is spread evenly, so that a step can appear where there is none yet.
_EVEN = 0.02
_LIMITS = {"eta": (-0.1, 0.6), "delta": (-0.25, 0.5)}
# Degrees from the horizontal. Rays tell direction from place only where they span this angle.
LEAST_APERTURE = 25.0
# Anisotropy is sought if a uniform one is this many standard errors from none, and this large.
_DEVIATIONS, _LEAST_EPSILON = 5.0, 0.02
# As shares of the errors and of the spread: the least spread, and a residual that counts half.
_LEAST_SPREAD, _OUTLIER = 0.01, 2.4


def aperture(picks: BoreholePicks) -> float:
    """Return the span of the straight rays' angles in degrees; none if they never cross."""
    used = picks[picks.used]
    ends = used.stations + 1j * used.depths()
    if min(np.unique(end).size for end in ends.T) < 3:
        return 0.0
    ray = ends[:, 1] - ends[:, 0]
    return float(
        np.ptp(np.percentile(np.degrees(np.arctan2(abs(ray.imag), abs(ray.real))), [2, 98]))
    )


def with_fields(
    nmo: Any, rows: int, start: VelocityGrid | None, delta: float | None, free: int
) -> VtiModel:
    """Add the start's anisotropy, and any given `delta`, to a velocity that will have `rows`."""
    left, right, top, bottom = nmo.extent
    cells = max(rows // _ROWS_PER_CELL, 1)
    spacing = right - left, (bottom - top) / cells
    x = left + spacing[0] * np.clip(np.arange(5) - 1.5, 0, 1)
    z = top + spacing[1] * (np.arange(cells + 4) - 1.5)
    medium = Medium() if start is None else start.medium_at(x[:, None], z)
    values = {"eta": medium.eta, "delta": medium.delta if delta is None else delta}
    fields = [
        SplineModel(
            np.clip(np.broadcast_to(own, (x.size, z.size)), *_LIMITS[name]),
            (left, top),
            spacing,
            limits=_LIMITS[name],
            unit=1,
        )
        for name, own in values.items()
    ]
    return VtiModel(nmo, fields[0], fields[1], free)


class FieldPrior:
    """Expects eta and delta to change with depth as random walks do, and hardly across.

    Rock changes all its properties at once. So the walks take their steps where the present model
    has its own, in the velocity or in either field.
    """

    def __init__(self, first: VtiModel) -> None:
        self._first = first.parameters[first.nmo.shape[1] :]

    def __call__(self, model: Any) -> Objective:
        columns, rows = model.eta.coefficients.shape
        across, down = (sparse.eye_array(size, format="csr") for size in (columns, rows))
        mean = sparse.csr_array(np.full((1, columns), 1 / columns))
        walk = sparse.diags_array(1 / (_WALK * np.sqrt(_shares_of_change(model))))
        root = sparse.vstack(
            [
                sparse.kron(mean, down) / (_SIZE * np.sqrt(rows)),
                sparse.kron(mean, walk @ (down[1:] - down[:-1])),
                sparse.kron(across[1:] - across[:-1], down) / _ACROSS,
            ]
        )
        root = sparse.block_diag([root] * model.free, format="csr")
        nothing = sparse.csr_array((root.shape[0], model.nmo.shape[1]))
        return Penalty(model, sparse.hstack([nothing, root], "csr"), root @ self._first)


def _shares_of_change(model: VtiModel) -> np.ndarray:
    """Return the share of the earth's change that lies between each two rows of the fields."""
    left, right, top, _ = model.eta.extent
    z = top + model.eta.spacing[1] * (np.arange(model.eta.coefficients.shape[1]) - 1.5)
    velocity = np.log(model.velocity(np.linspace(left, right, 9)[:, None], z))
    profiles = [
        own.mean(axis=0) for own in (velocity, model.eta.coefficients, model.delta.coefficients)
    ]
    squares = (np.diff(profiles, axis=1) ** 2).sum(axis=0)
    squares += _EVEN * squares.mean() + 1e-12
    return squares / squares.sum()


class Trial(NamedTuple):
    """The uniform `epsilon` that a linear step finds, and its `deviations` from none."""

    epsilon: float
    deviations: float

    @property
    def needed(self) -> bool:
        """Whether it is both certain and large enough to matter."""
        return self.deviations > _DEVIATIONS and abs(self.epsilon) > _LEAST_EPSILON


def try_anisotropy(fitted: Inversion, forward: ForwardOperator, picks: BoreholePicks) -> Trial:
    """Let a uniform eta and delta compete with the velocity for the times.

    Beds too thin for the grid would pass for anisotropy, so `fitted` must be on the final one.
    `forward` predicts the picks in its model.
    """
    assert fitted.prior is not None
    assert fitted.residuals is not None
    matrix, errors = forward.matrix, picks.error("t")
    assert matrix is not None
    # At a fixed NMO velocity, a straight ray's speed grows by eta sin**4 - delta cos**2.
    level = ((picks.xr - picks.xs) / np.where(picks.used, picks.distance, 1.0)) ** 2
    uniform = [-picks.t * level**2, picks.t * (1 - level)]
    residual = np.where(picks.used, fitted.residuals, 0.0)
    spread = max(robust_spread(residual[picks.used]), _LEAST_SPREAD)
    weights = picks.used / np.hypot(spread, residual / _OUTLIER)
    jacobian = np.column_stack([matrix.toarray(), *uniform])
    jacobian *= (weights / errors)[:, None]
    root = fitted.prior.square_root
    assert root is not None
    hessian, gradient = jacobian.T @ jacobian, jacobian.T @ (weights * residual)
    hessian[:-2, :-2] += (root.T @ root).toarray()
    hessian[-2:, -2:] += np.eye(2) / _SIZE**2
    gradient[:-2] += fitted.prior.gradient
    right = np.column_stack([-gradient, np.eye(gradient.size)[:, -2:]])
    solved = linalg.solve(hessian, right, assume_a="pos")[-2:]
    epsilon = float(solved[:, 0].sum())  # to first order, it is eta + delta
    return Trial(epsilon, abs(epsilon) / float(np.sqrt(solved[:, 1:].sum())))
