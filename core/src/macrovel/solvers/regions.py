"""The priors of a model of regions: on the roughness within each, its laws and its horizons."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from macrovel.interfaces import ForwardOperator, Model, Objective, Observations
from macrovel.models import RegionModel
from macrovel.solvers.misfit import Misfit
from macrovel.solvers.penalties import Penalty

# In s. A horizon is held to its time far more firmly than a pick could move it.
_TIME_ERROR = 2e-4
# With no data, a law is known to this share of its velocity, and its gradient to this in 1/s.
_FREE_LAW, _FREE_GRADIENT = 0.3, 0.5
# In 1/s. Compaction gives a layer about the mean gradient of the one above it. Reflections from
# its base alone hardly measure that.
_LIKE_GRADIENT = 0.1
# Gauss-Legendre points across a layer, as shares of its thickness, and their weights.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_SHARES = (_NODES + 1) / 2


class WithinRegions(Objective):
    """The sum of `parts`, each an Objective on the splines of one law and where those lie."""

    def __init__(self, model: Model, parts: Sequence[tuple[Objective, np.ndarray]]) -> None:
        super().__init__(model.parameters, model.blocks, model.bounds, model.block_grids())
        self._model, self._parts = model, parts

    @classmethod
    def of(cls, model: RegionModel, roughness: Callable[[Any], Objective]) -> "WithinRegions":
        """Apply a regulariser of splines to each region that has them."""
        model = model.with_free(0)
        numbers = [number for number, law in enumerate(model.laws) if law.values.size]
        return cls(model, [(roughness(model.laws[n].splines), model.places(n)) for n in numbers])

    @property
    def value(self) -> float:
        return sum(part.value for part, _ in self._parts)

    @cached_property
    def gradient(self) -> np.ndarray:
        total = np.zeros(self.shape[1])
        for part, places in self._parts:
            total[places] = part.gradient
        return total

    @cached_property
    def square_root(self) -> sparse.csr_array:
        identity = sparse.eye_array(self.shape[1], format="csr")
        roots = [part.square_root @ identity[places] for part, places in self._parts]
        return sparse.vstack(roots, format="csr")

    def with_parameters(self, parameters: np.ndarray) -> "WithinRegions":
        parts = [(part.with_parameters(parameters[at]), at) for part, at in self._parts]
        return WithinRegions(self._model.with_parameters(parameters), parts)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        total = np.zeros(self.shape[1])
        for part, places in self._parts:
            total[places] = part.matvec(change.ravel()[places])
        return total


class HorizonTimes(ForwardOperator):
    """The one-way vertical time, s, through the layers down to each horizon that is an unknown.

    It is taken twice in each of the horizon's cells, and horizon by horizon.
    """

    def __init__(self, model: RegionModel) -> None:
        left, right, _, _ = model.extent
        layers = [n for n, region in enumerate(model.regions) if region.top is not None]
        cells = round((right - left) / model.levels[0].fixed.spacing[0])
        x = np.linspace(left, right, 2 * cells + 1)
        top, by_top = model.surface.depth(x), sparse.csr_array((x.size, model.shape[1]))
        time, by_time = np.zeros(x.size), by_top
        times, rows = [], []
        for number in layers:
            level, law = model.levels[number].splines, model.laws[number].splines
            base, by_base = (
                -level.velocity(x, 0.0),
                -level.sampling(x, 0.0) @ model.by_level(number),
            )
            thickness = base - top
            for share, weight in zip(_SHARES, _WEIGHTS / 2, strict=True):
                z = top + share * thickness
                slowness = weight / law.velocity(x, z)
                by_velocity = -thickness * slowness**2 / weight
                by_z = by_velocity * law.velocity(x, z, (0, 1))
                time = time + thickness * slowness
                by_time = (
                    by_time
                    + sparse.diags_array(by_velocity) @ law.sampling(x, z) @ model.by_law(number)
                    + sparse.diags_array(share * by_z + slowness) @ by_base
                    + sparse.diags_array((1 - share) * by_z - slowness) @ by_top
                )
            if model.levels[number].values.size:
                times.append(time)
                rows.append(by_time)
            top, by_top = base, by_base
        self._times, self._matrix = np.concatenate(times), sparse.vstack(rows, format="csr")
        super().__init__(model, self._times.size)

    @property
    def predicted(self) -> np.ndarray:
        return self._times

    @property
    def matrix(self) -> sparse.csr_array:
        return self._matrix

    def at(self, model: RegionModel) -> "HorizonTimes":
        return HorizonTimes(model)


class RegionPriors:
    """Holds the horizons to the times, and the laws near the values, that a `first` model has."""

    def __init__(self, first: RegionModel) -> None:
        self._times = None
        if "interfaces" in first.blocks:
            self._times = Observations(HorizonTimes(first).predicted, _TIME_ERROR)
        self._laws = first.parameters[first.blocks.get("laws", slice(0))]
        errors = [np.empty(0)]
        for region, law in zip(first.regions, first.laws[1:], strict=True):
            if law.block == "laws" and law.values.size:
                both = [(region.error or _FREE_LAW) * law.values[0], _FREE_GRADIENT]
                errors.append(np.array(both[: law.values.size]))
        self._errors = np.concatenate(errors)

    def __call__(self, model: RegionModel) -> list[Objective]:
        """Return minus the logarithms of the priors."""
        priors: list[Objective] = []
        if self._times is not None:
            priors.append(Misfit(HorizonTimes(model), self._times))
        gradients = _gradient_changes(model)
        if gradients:
            priors.append(Penalty(model, sparse.vstack(gradients) / _LIKE_GRADIENT))
        if self._laws.size:
            rows = sparse.eye_array(model.shape[1], format="csr")[model.blocks["laws"]]
            operator = sparse.diags_array(1 / self._errors) @ rows
            priors.append(Penalty(model, operator, self._laws / self._errors))
        return priors


def _gradient_changes(model: RegionModel) -> list[sparse.csr_array]:
    """Return the rows whose squares sum to the mean squared change of v_z across each horizon.

    The first horizon is left out, since water or weathering may lie above it.
    """
    left, right, _, _ = model.extent
    x = np.arange(left, right, model.spacing[0])
    tops = [own.top.depth(x) for own in model.regions if own.top is not None]
    rows = []
    for number in range(1, len(tops)):
        if any(law.block != "velocity" for law in model.laws[number : number + 2]):
            continue
        half = (tops[number] - tops[number - 1]) / 2
        above, below = (
            model.laws[law].splines.sampling(x, tops[number] + lag, (0, 1)) @ model.by_law(law)
            for law, lag in ((number, -half), (number + 1, half))
        )
        rows.append((below - above) / np.sqrt(x.size))
    return rows
