"""Whether slope picks need eta: how well left-out ones are predicted with and without it.

It is linear about an isotropic result and uses that model's rays, so it costs about one iteration.
"""

from typing import NamedTuple

import numpy as np
from macrovel.kinematics import RayState
from macrovel.kinematics.slopes.pairs import RayPairs
from macrovel.kinematics.slopes.picks import SlopePicks

from macrovel._arrays import robust_spread
from macrovel.models import SplineModel
from macrovel.solvers import banded, losses

# The sample has so many picks, or on a long line so many for each node of the velocity.
_SAMPLE, _PICKS_PER_NODE, _FEWEST_PICKS = 3000, 1.5, 100
_FOLDS, _PATH_POINTS = 5, 24
# The roughness weight for a model 3 km deep and residuals of one. It lets lenses of a fifth form.
_ROUGHNESS = 0.2
# Eta is linear between so many depths, and expected to be within this much of zero.
_DEPTHS, _EXPECTED_ETA = 4, 0.1
# Thin isotropic beds give an eta of about twice the variance of their relative velocity, which is
# 0.02 for contrasts of a tenth. So little moves a ray at 45 degrees by half a per cent.
_LEAST_ETA = 0.025
# The share by which left-out picks must miss less. Errors that picks share can give a few per cent.
_CLEARLY_BETTER = 0.1


class Trial(NamedTuple):
    """The share by which eta lessens the miss of left-out picks, and its mean along their rays."""

    gain: float
    eta: float

    @property
    def needed(self) -> bool:
        """Whether the model should be VTI."""
        return self.gain >= _CLEARLY_BETTER and self.eta >= _LEAST_ETA

    def reason(self) -> str:
        """Say what is decided, and why."""
        found = (
            f"with an eta of {self.eta:.3f}, left-out picks miss by {100 * self.gain:.0f} % less"
        )
        if self.needed:
            return f"The model is anisotropic (VTI): {found}."
        if self.gain < _CLEARLY_BETTER:
            return "No eta is fitted, as it does not predict left-out picks clearly better."
        return f"No eta is fitted: {found}, but thin beds alone can give so small an eta."


def sample_of(picks: SlopePicks, model: SplineModel) -> SlopePicks:
    """Return enough of the picks in use to tell a smooth field by."""
    used, count = np.flatnonzero(picks.used), max(_SAMPLE, int(_PICKS_PER_NODE * model.shape[1]))
    return picks[np.sort(np.random.default_rng(0).permutation(used)[:count])]


def try_eta(model: SplineModel, picks: SlopePicks) -> Trial:
    """Fit the velocity again with and without eta, each time to all but a fold of the picks.

    `model` roughly fits the picks with no eta. As the velocity is free on all its nodes in both
    fits, lateral change cannot pass for eta.
    """
    sample = sample_of(picks, model)
    pairs = RayPairs(model, sample)
    if pairs.ok.sum() < _FEWEST_PICKS:
        return Trial(0.0, 0.0)
    seeds = np.zeros_like(pairs.end)
    seeds[..., RayState.X] = [[-1], [1]]
    by_velocity, error = pairs.linearise(seeds)
    residual = pairs.ok * (seeds * pairs.end).sum(axis=(0, 2)) / error
    jacobian = banded.scale_rows(by_velocity, 1 / error)
    by_eta = _miss_by_eta(pairs, sample) / error[:, None]
    scale = max(robust_spread(residual[pairs.ok]), 1e-6)
    weights = pairs.ok * losses.weight("cauchy", residual / scale)

    rough = np.sqrt(_ROUGHNESS) * scale * model.extent[3] / 3000 * model.nmo.roughness.A
    width, folds = max(map(banded.bandwidth, (jacobian, rough))), sample.folds(_FOLDS)
    bands = [banded.normal_band(jacobian, width, weights * (folds == k)) for k in range(_FOLDS)]
    whole = sum(bands) + banded.normal_band(rough, width)
    pull = rough.T @ (rough @ model.parameters)
    without, with_eta, etas = residual.copy(), residual.copy(), []
    for fold, band in enumerate(bands):
        out, kept = folds == fold, weights * (folds != fold)
        sides = jacobian.T @ (kept[:, None] * np.column_stack([residual, by_eta]))
        sides[:, 0] += pull
        # What is left of the residual, and of eta's effect, when the velocity has taken its share.
        taken = jacobian @ banded.solve(banded.factorise(whole - band), sides)
        left, effect = residual - taken[:, 0], by_eta - taken[:, 1:]
        normal = by_eta.T @ (kept[:, None] * effect) + (scale / _EXPECTED_ETA) ** 2 * np.eye(
            _DEPTHS
        )
        eta = -np.linalg.solve(normal, by_eta.T @ (kept * left))
        without[out], with_eta[out] = left[out], (left + effect @ eta)[out]
        etas.append(eta)
    before, after = (robust_spread(own[pairs.ok]) for own in (without, with_eta))
    mean = np.average(np.mean(etas, axis=0), weights=weights @ np.abs(by_eta) + 1e-30)
    return Trial(1 - after / max(before, 1e-30), float(mean))


def _miss_by_eta(pairs: RayPairs, picks: SlopePicks) -> np.ndarray:
    """Return ``[pick, depth]``, the derivative of the rays' miss by eta, in m.

    A small eta makes a wave at the angle a faster by ``eta sin(a)**4``. Where the model changes
    slowly across, a ray then reaches a depth further out by the integral of
    ``eta sin(a)**3 (4 + tan(a)**2) ds``, and Fermat's principle gives the change of its time.
    """
    paths = pairs.rays.paths(_PATH_POINTS + 1).reshape(2, len(picks), -1, 2)
    dx, dz = np.moveaxis(np.diff(paths, axis=2), 3, 0)
    dz = np.where(pairs.ok[:, None], dz, 1.0)
    length, tangent = np.hypot(dx, dz), dx / dz
    sine, step = dx / length, pairs.times[..., None] / _PATH_POINTS
    outwards = sine**3 * (4 + tangent**2) * length
    later = (outwards / length * sine - sine**4) * step
    depth = paths[:, :, 1:, 1] - dz / 2 - paths[:, :, :1, 1]
    place = np.minimum(depth / np.percentile(depth[:, pairs.ok, -1], 90), 1) * (_DEPTHS - 1)
    shares = np.maximum(1 - np.abs(place[..., None] - np.arange(_DEPTHS)), 0)
    across, delay = (np.einsum("lpk,lpkd->lpd", own, shares) for own in (outwards, later))
    # Both rays then end shallower, so that they still use up just the pick's time.
    rates = np.where(pairs.ok[:, None], pairs.rates[..., :2], 1.0)
    rise = delay.sum(axis=0) / (1 / rates[..., 1]).sum(axis=0)[:, None]
    across -= (rates[..., 0] / rates[..., 1])[..., None] * rise
    return pairs.ok[:, None] * (across[1] - across[0])
