"""The smooth part of the station delays, as unknowns beside the velocity.

First arrivals leave it uncertain by a few milliseconds. Deep reflections feel its curvature far
more than their own moveout, and would else put it into the model as false lenses.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from macrovel.kinematics.reflections.relief import ReflectionPicks
from scipy import sparse

from macrovel.data import Inversion, Surface
from macrovel.interfaces import ForwardOperator, Model, Objective
from macrovel.models import ExtendedModel, SplineModel
from macrovel.solvers import Penalty, Term

BLOCK = "station-delays"
# Of a bump, in units of their spacing.
_REACH = 4.5
# The error of the delay that all first arrivals share, over a station's: both ends have it.
_SHARED = 2.0
# The delay, s, by which the sensitivities are measured: small, but far above the rays' tolerance.
_PROBE = 2e-4
# The delays take up what changes quickly along the line, so the velocity can be smoother there.
_ASPECT = 8.0
# Nodes are at most this far apart in depth, or the velocity that first arrivals fix at the top
# could not bend to meet the reflections' below it.
_NODE_WAVELENGTHS = 2.0


@dataclass(frozen=True, eq=False)
class StationDelays:
    """Delays ``error * sum a[k] B_k(x)`` with bumps `spacing` m apart, and a of unit variance.

    Each is a Gaussian's second derivative. It has no mean, as a delay that all stations share
    cannot be told from the velocity under them. But first arrivals get one more unknown, last, for
    what all their delay times lack. A few milliseconds would else be fitted by a false gradient.

    Called with a `Term`, it returns that term with a as further unknowns. `error` is in s, and the
    waves' `wavelength` in m.
    """

    surface: Surface
    spacing: float
    error: float
    wavelength: float

    @cached_property
    def nodes(self) -> np.ndarray:
        """The bumps' centres, m."""
        left, right = self.surface.x[[0, -1]]
        return np.linspace(left, right, math.ceil((right - left) / self.spacing) + 1)

    def delay(self, x: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """Return the delay at stations, s."""
        return self._basis(x) @ amounts[: self.nodes.size]

    def _basis(self, x: np.ndarray) -> np.ndarray:
        squares = ((x[:, None] - self.nodes) / self.spacing) ** 2
        return self.error * (1 - squares) * np.exp(-squares / 2) * (squares < _REACH**2)

    def __call__(self, term: Term) -> Term:
        return replace(
            term,
            forward_at=partial(self._forward, term),
            data_for=partial(_inner_data, term),
            finish=partial(self._finish, term),
            held=_prior,
            aspect=_ASPECT,
            widest_spacing_z=_NODE_WAVELENGTHS * self.wavelength,
        )

    def _forward(self, term: Term, model: SplineModel) -> Delayed:
        inner = term.forward_at(model)
        if isinstance(term.picks, ReflectionPicks):
            sensitivity = self._sensitivity(term, inner, model)
        else:  # plain times
            ends = (self._basis(x) for x in term.picks.stations.T)
            shared = np.full(len(term.picks), _SHARED * self.error)
            sensitivity = sparse.csr_array(np.column_stack([sum(ends), shared]))
        return Delayed(inner, sensitivity, np.zeros(self.nodes.size + 1))

    def _sensitivity(
        self, term: Term, inner: ForwardOperator, model: SplineModel
    ) -> sparse.csr_array:
        """Raise the surface by each bump, which delays any method's rays there.

        Those that lie farther apart than any pick's stations are raised together.
        """
        stations, nodes = term.picks.stations, self.nodes
        middle = stations.mean(axis=1).repeat(inner.shape[0] // len(stations))
        groups = min(
            math.ceil(np.ptp(stations, axis=1).max() / self.spacing + 2 * _REACH), nodes.size
        )
        x = self.surface.x
        speed = float(np.median(model.velocity(x, self.surface.depth(x))))
        columns, values = [], []
        for group in range(groups):
            members = np.arange(group, nodes.size, groups)
            amounts = np.isin(np.arange(nodes.size), members) * _PROBE / self.error
            raised = copy.copy(model)
            raised.surface = replace(
                self.surface, elevation=self.surface.elevation + speed * self.delay(x, amounts)
            )
            moved = inner.at(inner.model.with_base(raised))
            change = np.where(inner.valid & moved.valid, moved.predicted - inner.predicted, 0.0)
            values.append(change * self.error / _PROBE)
            columns.append(
                members[np.searchsorted((nodes[members][1:] + nodes[members][:-1]) / 2, middle)]
            )
        rows = np.tile(np.arange(middle.size), groups)
        entries = np.concatenate(values), (rows, np.concatenate(columns))
        return sparse.csr_array(entries, shape=(middle.size, nodes.size + 1))

    def _finish(self, term: Term, result: Inversion) -> Inversion:
        model: Any = result.model
        delay = self.delay(model.grid.x, model.block(BLOCK))
        result = replace(result, model=_without_delays(model))
        result = result if term.finish is None else term.finish(result)
        figures = {"station_delay_rms_ms": 1000 * float(np.sqrt(np.mean(delay**2)))}
        if "first_arrival_rms_ms" in result.figures:
            picks: Any = term.picks
            late = sum(self.delay(x, model.block(BLOCK)) for x in picks.stations.T)
            late += _SHARED * self.error * model.block(BLOCK)[-1]
            misses = (result.columns["t_model"] + late - picks.t)[picks.used]
            figures["first_arrival_rms_ms"] = 1000 * float(np.sqrt(np.mean(misses**2)))
        return replace(result, arrays={"station_delay": delay}, figures=result.figures | figures)


class Delayed(ForwardOperator):
    """Predicts ``inner.predicted + sensitivity @ amounts``; the amounts are the last block."""

    def __init__(
        self, inner: ForwardOperator, sensitivity: sparse.csr_array, amounts: np.ndarray
    ) -> None:
        own, blocks = inner.model, {BLOCK: amounts}
        if isinstance(own, ExtendedModel):
            own, blocks = own.base, _extra(own) | blocks
        super().__init__(ExtendedModel(own, blocks), inner.shape[0])
        self.inner, self._sensitivity, self._amounts = inner, sensitivity, amounts

    @property
    def predicted(self) -> np.ndarray:
        return self.inner.predicted + self._sensitivity @ self._amounts

    @property
    def valid(self) -> np.ndarray:
        return self.inner.valid

    @property
    def matrix(self) -> sparse.csr_array | None:
        return None if self.inner.matrix is None else self.approximate_matrix

    @cached_property
    def approximate_matrix(self) -> sparse.csr_array | None:
        if (matrix := self.inner.approximate_matrix) is None:
            return None
        sampled = sparse.diags_array(1.0 * (np.diff(matrix.indptr) > 0))
        return sparse.hstack([matrix, sampled @ self._sensitivity], format="csr")

    def at(self, model: ExtendedModel) -> Delayed:
        return Delayed(self.inner.at(_without_delays(model)), self._sensitivity, model.block(BLOCK))

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        own, amounts = np.split(change, [self.inner.shape[1]])
        return self.inner.matvec(own) + self._sensitivity @ amounts

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        return np.concatenate([self.inner.rmatvec(residual), self._sensitivity.T @ residual])


def _extra(model: ExtendedModel) -> dict[str, np.ndarray]:
    return {name: values for name, values in model.extra.items() if name != BLOCK}


def _without_delays(model: ExtendedModel) -> Model:
    return ExtendedModel(model.base, _extra(model)) if _extra(model) else model.base


def _inner_data(term: Term, forward: Delayed) -> Any:
    return term.data_for(forward.inner)


def _prior(model: ExtendedModel) -> Objective:
    return Penalty(model, sparse.eye_array(model.shape[1], format="csr")[model.blocks[BLOCK]])
