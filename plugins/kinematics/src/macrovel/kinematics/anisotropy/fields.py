"""Eta and delta as unknowns: their lattice, and what is expected of them before any data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from macrovel.kinematics.anisotropy.beds import bed_slopes
from numpy.typing import ArrayLike
from scipy import sparse

from macrovel.data import Medium, Reflectors, VelocityGrid
from macrovel.interfaces import Objective
from macrovel.models import SplineModel
from macrovel.models.vti import VtiModel, field_on
from macrovel.solvers import Penalty

# Cells across and down in one depth of the model: enough to follow folds, and a formation's top.
_CELLS = (4, 14)
# The fields span the line, so their normal matrices are dense. More columns would cost too much.
_MOST_COLUMNS = 40
# The fields change down the beds over this share of the model's depth.
_THICKNESS = 0.2
# A field's level counts for less than its changes, so that it goes on below the data as it was.
_LEVEL = 0.3


@dataclass(frozen=True)
class Expectation:
    """Standard deviations of a field: anywhere, at the surface, and along a bed.

    The last, `drift`, is the change over as long a way as the model is deep.
    """

    size: float
    at_surface: float
    drift: float
    limits: tuple[float, float]


# Shales have an eta of up to 0.3 and a delta of -0.1 to 0.2 (Thomsen, 1986), and young sediments
# hardly any. Eta may dip below zero only as far as the simulator allows.
# Only wells can show that delta changes along a bed.
ETA = Expectation(size=0.1, at_surface=0.03, drift=0.01, limits=(-0.015, 0.6))
DELTA = Expectation(size=0.1, at_surface=0.03, drift=0.004, limits=(-0.25, 0.5))


def first_fields(
    extent: tuple[float, float, float, float], start: VelocityGrid | None, delta: float | None
) -> tuple[SplineModel, SplineModel]:
    """Return eta and delta as the start model has them, unless a `delta` is given."""
    across = max(extent[3] / _CELLS[0], (extent[1] - extent[0]) / _MOST_COLUMNS)
    spacing = across, extent[3] / _CELLS[1]
    # Centred, so that a mirrored line has the mirrored nodes.
    half = spacing[0] * np.ceil((extent[1] - extent[0]) / spacing[0]) / 2
    centre = (extent[0] + extent[1]) / 2
    extent = (centre - half, centre + half, *extent[2:])

    def medium(x: np.ndarray, z: np.ndarray) -> Medium:
        own = Medium() if start is None else start.medium_at(x, z)
        return own if delta is None else Medium.from_eta(own.eta, delta)

    eta = field_on(lambda x, z: np.clip(medium(x, z).eta, *ETA.limits), extent, spacing, ETA.limits)
    return eta, field_on(lambda x, z: medium(x, z).delta, extent, spacing, DELTA.limits)


class FieldPrior:
    """Call it with a model for minus the logarithm of the prior of one free field.

    Each field's mean profile has about the `Expectation`'s size, around the parameters `eta` and
    `delta`. Along the beds, which follow the `reflectors`, it drifts as a random walk does.
    """

    def __init__(
        self, model: VtiModel, reflectors: Reflectors | None, eta: ArrayLike, delta: float
    ) -> None:
        field = model.eta
        left, right, _, depth = field.extent
        steps = np.divide(field.spacing, 2)
        x, z = (
            np.arange(left + steps[0] / 2, right, steps[0]),
            np.arange(steps[1] / 2, depth, steps[1]),
        )
        slope = sparse.diags_array(bed_slopes(reflectors, model.surface, x, z).v.ravel())
        thickness = _THICKNESS * depth

        def at(across: int, down: int) -> sparse.csr_array:
            return thickness**down * field.sampling(x[:, None], z, (across, down))

        share = steps[1] / (2 * thickness)
        profile = sparse.vstack([_LEVEL * at(0, 0), at(0, 1), at(0, 2)]) * np.sqrt(share / x.size)
        along = sparse.vstack([at(1, k) + slope @ at(0, k + 1) / thickness for k in range(2)])
        along *= np.sqrt(share * steps[0] * depth)
        top = field.sampling(x, model.surface.depth(x)) / np.sqrt(x.size)
        self._penalties = {}
        for name, own, mean in (("eta", ETA, eta), ("delta", DELTA, delta)):
            root = sparse.vstack([profile / own.size, along / own.drift, top / own.at_surface])
            self._penalties[name] = root.tocsr(), root @ np.full(field.shape[1], mean)

    def __call__(self, model: Any, name: str = "eta") -> Objective:
        root, target = self._penalties[name]
        parts = root.data, root.indices + model.blocks[name].start, root.indptr
        return Penalty(model, sparse.csr_array(parts, (root.shape[0], model.shape[1])), target)
