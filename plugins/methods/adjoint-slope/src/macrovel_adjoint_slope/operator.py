"""Times and slopes from traveltime maps, with a Jacobian that is never stored."""

from typing import ClassVar

import numpy as np
from macrovel.kinematics import Emergence, Rays, RayState, SlopePicks
from macrovel.kinematics.traced import TracedOperator
from scipy import sparse

from macrovel.interfaces import Observations
from macrovel.models import ExtendedModel, SplineModel
from macrovel.solvers import PickOperator
from macrovel_adjoint_slope.maps import Layout, Maps

BLOCK = "adjoint_slope_points"
_COLUMNS = ("t", "ps", "pr")
_UNIT = 1000.0
_LOCATING_STEPS = 3
# This many picks stand for all in the preconditioner.
_SAMPLE = 5000


def slope_data(picks: SlopePicks) -> Observations:
    """Return t, ps and pr of each pick in turn, with their errors.

    Parameters
    ----------
    picks : SlopePicks

    Returns
    -------
    Observations
        The Data of `AdjointSlopeOperator`.
    """
    observed = np.column_stack([getattr(picks, name) for name in _COLUMNS])
    return Observations(observed, np.column_stack([picks.error(name) for name in _COLUMNS]))


def _by_pick(values: np.ndarray) -> np.ndarray:
    """From ``[leg, (time, slope), ...]`` to ``[pick, (t, ps, pr), ...]``."""
    source, receiver = values[0::2], values[1::2]
    return np.stack([source[:, 0] + receiver[:, 0], source[:, 1], receiver[:, 1]], axis=1)


def _legs(picks: SlopePicks, points: np.ndarray, model: SplineModel) -> np.ndarray:
    stations = picks.stations.ravel()
    ground = (model.surface.depth(stations, order) for order in (0, 1))
    return np.column_stack([stations, np.repeat(points, 2, axis=0), *ground])


class AdjointSlopeOperator(TracedOperator, PickOperator):
    """Predicts ``t = Ts + Tr`` in s, ``ps = dTs/dxs`` and ``pr = dTr/dxr`` in s/m, pick by pick.

    Ts and Tr are the first-arrival times from the pick's stations to its scatter point, whose x and
    z in km are in the model's block ``adjoint_slope_points``. `AdjointSlopeOperator.located` makes
    one from a velocity model alone.

    Parameters
    ----------
    model : ExtendedModel
    picks : SlopePicks
    step, station_spacing : float, optional
        Of the traveltime maps, m. By default they follow the model's node spacing.

    References
    ----------
    Tavakoli, Operto, Ribodetti and Virieux, 2017, as given by Law, B., and D. Trad, Velocity model
    building by slope tomography.
    """

    matrix_free: ClassVar[bool] = True

    def __init__(
        self,
        model: ExtendedModel,
        picks: SlopePicks,
        *,
        step: float | None = None,
        station_spacing: float | None = None,
        _maps: Maps | None = None,
    ) -> None:
        super().__init__(model, len(_COLUMNS))
        base, self._picks, self._steps = model.base, picks, (step, station_spacing)
        if _maps is None or (_maps.model.spacing, _maps.model.extent) != (
            base.spacing,
            base.extent,
        ):
            _maps = Maps(base, Layout.choose(base, picks, step, station_spacing))
        elif not np.array_equal(_maps.model.parameters, base.parameters):
            _maps = Maps(base, _maps.layout)
        self._maps, self._legs = _maps, _legs(picks, _UNIT * self.unknowns, base)
        self._read = _maps.read(self._legs)
        values = _by_pick(self._read)
        self._ok = np.isfinite(values).all(axis=(1, 2))
        self._values = np.where(self._ok[:, None, None], values, 0.0)
        self._predicted = self._values[:, :, 0].ravel()

    @classmethod
    def located(
        cls,
        model: SplineModel,
        picks: SlopePicks,
        *,
        step: float | None = None,
        station_spacing: float | None = None,
    ) -> "AdjointSlopeOperator":
        """Put each pick where it fits best, by Gauss-Newton steps from its dip bar."""
        maps = Maps(model, Layout.choose(model, picks, step, station_spacing))
        grid, middle = maps.grid, picks.stations.mean(axis=1)
        profile = np.median(grid.v, axis=0)
        vertical = np.cumsum(2 * grid.z[1] / profile)
        velocity = np.interp(
            picks.t, vertical, np.sqrt(np.cumsum(2 * grid.z[1] * profile) / vertical)
        )
        points = np.column_stack(picks.dip_bars(velocity)[:2])
        flat = np.column_stack([middle, velocity * picks.t / 4])
        points = np.where(np.isfinite(points), points, flat)
        points[:, 1] += model.surface.depth(middle)
        data = slope_data(picks)
        observed, errors = (part.reshape(-1, 3, 1) for part in (data.observed, data.errors))
        lowest, highest = [grid.x[0], grid.z[1]], [grid.x[-1], grid.z[-2]]
        for _ in range(_LOCATING_STEPS):
            points = np.clip(points, lowest, highest)
            values = _by_pick(maps.read(_legs(picks, points, model)))
            residual = np.nan_to_num((values[:, :, :1] - observed) / errors)
            jacobian = np.nan_to_num(values[:, :, 1:] / errors)
            move = np.linalg.solve(
                jacobian.mT @ jacobian + 1e-9 * np.eye(2), -jacobian.mT @ residual
            )[..., 0]
            points += move / np.maximum(1, np.hypot(*move.T) / (0.4 * points[:, 1]))[:, None]
        extended = ExtendedModel(model, {BLOCK: points / _UNIT})
        return cls(extended, picks, step=step, station_spacing=station_spacing, _maps=maps)

    @property
    def by_unknowns(self) -> np.ndarray:
        return _UNIT * self._values[:, :, 1:]

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        velocity, points = np.split(change, [self._maps.model.shape[1]])
        shared = _by_pick(self._maps.read(self._legs, velocity))[:, :, 0]
        own = (self.by_unknowns @ points.reshape(-1, 2, 1))[..., 0]
        return np.where(self._ok[:, None], shared + own, 0.0).ravel()

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        residual = residual.reshape(-1, len(_COLUMNS))
        by_leg = residual[self._ok][:, [0, 1, 0, 2]].reshape(-1, 2)
        shared = self._maps.gradient(
            self._legs[np.repeat(self._ok, 2)], np.ascontiguousarray(by_leg)
        )
        return np.concatenate([shared, (residual[:, None] @ self.by_unknowns).ravel()])

    def by_velocity(self, weights: np.ndarray) -> sparse.csr_array:
        """Ray theory's derivatives, for an even sample of the picks; other rows are empty.

        A ray sent down at the predicted slope moves when the model changes. The time must undo
        that move along the ray, and the slope that across it.
        """
        count, rows = weights.shape[:2]
        usable = np.flatnonzero(self._ok)
        chosen = np.sort(np.random.default_rng(0).permutation(usable)[:_SAMPLE])
        legs = (2 * chosen[:, None] + [0, 1]).ravel()
        model, station, (time, slope) = (
            self._maps.model,
            self._legs[legs, 0],
            self._read[legs, :, 0].T,
        )
        emergence = Emergence(model, station, slope)
        rays = Rays(model, station, emergence.depth, emergence.angle, time)
        x, z, angle = rays.end[:, :3].T
        across_by_p = np.where(
            rays.ok, rays.end[:, RayState.Q2] / emergence.velocity * emergence.angle_by_p, np.inf
        )
        own = (
            weights[chosen][:, :, [0, 1, 0, 2]]
            .reshape(-1, rows, 2, 2)
            .swapaxes(1, 2)
            .reshape(-1, rows, 2)
        )
        along, across = (
            own[..., 0] / model.velocity(x, z)[:, None],
            own[..., 1] / across_by_p[:, None],
        )
        sine, cosine = np.sin(angle)[:, None], np.cos(angle)[:, None]
        seeds = np.zeros((legs.size, rows, len(RayState)))
        seeds[..., RayState.X] = -along * sine - across * cosine
        seeds[..., RayState.Z] = -along * cosine + across * sine
        matrix, by_start = rays.derivatives(seeds)
        at_surface = emergence.chain(np.ones(legs.size), 0.0)[np.repeat(np.arange(legs.size), rows)]
        matrix += sparse.diags_array(by_start[..., RayState.ANGLE].ravel()) @ at_surface
        targets = (rows * np.repeat(chosen, 2)[:, None] + np.arange(rows)).ravel()
        whole = np.repeat(rays.ok.reshape(-1, 2).all(axis=1), 2 * rows)
        summing = (np.ones(whole.sum()), (targets[whole], np.flatnonzero(whole)))
        return sparse.csr_array(summing, shape=(count * rows, targets.size)) @ matrix

    def at(self, model: ExtendedModel) -> "AdjointSlopeOperator":
        step, apart = self._steps
        return AdjointSlopeOperator(
            model, self._picks, step=step, station_spacing=apart, _maps=self._maps
        )
