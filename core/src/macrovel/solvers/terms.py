"""One kind of data's share of an inversion."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import sparse

from macrovel._arrays import robust_spread
from macrovel.data import Inversion, Picks
from macrovel.errors import InputError
from macrovel.interfaces import Data, ForwardOperator, Model, Objective
from macrovel.interfaces.operator import matrix_of
from macrovel.models import MappedModel
from macrovel.solvers import losses
from macrovel.solvers.banded import whitened
from macrovel.solvers.misfit import Misfit
from macrovel.solvers.start import FEWEST_PICKS
from macrovel.solvers.validation import FOLDS, Linearised, NormalEquations, redundancy

# No pick is believed to be better than this share of its stated error.
_SMALLEST_SCALE = 0.01
# The scale falls by at most this factor a step, so picks that are not fitted yet keep their weight.
_FASTEST_FALL = 3
# Residuals beyond this many scales are those of bad picks.
_OUTLIER = 3
# Exact picks have residuals far below their errors, and none of them is to be edited out.
_LEAST_EDITING_SPREAD = 0.5


@dataclass(frozen=True, eq=False)
class Term:
    """A misfit that the driver can pose on any grid.

    Parameters
    ----------
    forward_at : callable
        Makes the ForwardOperator at a `Model`. It has equally many data for each pick, pick
        by pick, and its model may be an `ExtendedModel` of the one given. Later ones come from
        its ``.at``, on finer grids too.
    data_for : callable
        Gives the Data for a ForwardOperator. It is called at each iteration, so the errors may
        follow the model.
    picks : Picks
    loss : str, optional
        Over that of the driver's options.
    weight : float
        Beyond what the measured errors of the picks give them.
    edit : float, optional
        Between the stages, leave out the data whose residuals exceed this many robust spreads.
    weigh_every : int
        Choose the roughness weight only at every so many steps on a grid, which saves time.
    least_roughness : float
        The least roughness weight to choose, for residuals of the size of their errors.
    least_error : float
        The share of its default error that a datum is believed to have at least, if the table
        states none. Below that, the fit would follow the forward operator's own errors.
    tolerance : float
        As the first term, it lets steps so many times larger than usual count as settled.
    held : callable, optional
        Gives minus the log-prior of the operator's last block, which all terms share. The roughness
        weight is chosen with that block held.
    aspect, widest_spacing_z : float, optional
        As the first term: the model's aspect, and a limit in m, where the options leave them open.
    auxiliary : bool
        Among ``context.terms``, it has no say in the grid or the roughness weight. That suits data
        of a thin layer, whose roughness is not that of the whole.
    measures_top : bool
        Its data fix the velocity at the surface along the line, so an estimate of it is not held.
    covered : bool
        Its operator adds ``context.cover`` to the model, so it needs none of the line's statics.
    finish : callable, optional
        Takes the `Inversion` of this term, and returns it with its coverage, reflectors and such.

    Examples
    --------
    >>> from macrovel_focusing.operator import FocusingOperator
    >>> picks = macrovel.read_picks("picks.csv")
    >>> term = macrovel.solvers.Term(
    ...     lambda model: FocusingOperator(model, picks), FocusingOperator.data, picks
    ... )
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> term.forward_at(uniform).shape
    (240, 64)
    """

    forward_at: Callable[[Any], ForwardOperator]
    data_for: Callable[[Any], Data]
    picks: Picks
    _: KW_ONLY
    loss: str | None = None
    weight: float = 1.0
    edit: float | None = None
    weigh_every: int = 1
    least_roughness: float = 0.0
    least_error: float = _SMALLEST_SCALE
    tolerance: float = 1.0
    held: Callable[[Any], Objective] | None = None
    aspect: float | None = None
    widest_spacing_z: float = np.inf
    auxiliary: bool = False
    measures_top: bool = False
    covered: bool = False
    finish: Callable[[Inversion], Inversion] | None = None


class Fit:
    """A term in the course of an inversion: its operator, its scale, and the data in use."""

    def __init__(self, term: Term, model: Model, loss: str) -> None:
        self.term, self.loss, picks = term, term.loss or loss, term.picks
        self.forward = term.forward_at(model)
        traced = self.forward.valid.reshape(len(picks), -1).any(axis=1).sum()
        if traced < FEWEST_PICKS:
            raise InputError(
                f"only {traced} of {len(picks)} picks can be traced in the start model; check "
                "the surface velocity, the start model and its depth"
            )
        each = self.forward.shape[0] // len(picks)
        self.used = self.given = np.repeat(picks.used, each)
        self._folds = np.repeat(picks.folds(FOLDS), each)
        self._patches = (each * picks.patches()[:, None] + np.arange(each)).ravel()
        self._stated = any(name.startswith("sigma_") for name in picks.columns())
        self.data = term.data_for(self.forward)
        self.least_scale = _SMALLEST_SCALE
        self.scale = max(self.spread(), self.least_scale)
        self.start_residuals = self.residuals()
        # The roughness weight that this term asks for, and the residual that it would leave alone.
        # `left_out` is the robust size of the residuals of events that are left out of the fit.
        self.roughness: float | None = None
        self.own_residual: np.ndarray | None = None
        self.left_out: float | None = None
        self._redundancy: float | None = None
        self.steps_until_weighing = 0
        self._probed: tuple[ForwardOperator, sparse.csr_array] | None = None

    @property
    def free(self) -> np.ndarray:
        """True for the operator's parameters but those that are `held`, and those of anisotropy."""
        model = self.forward.model
        held = [name for name in model.base.blocks if name != "velocity"]
        held += [] if self.term.held is None else list(model.blocks)[-1:]
        sizes = [block.stop - block.start for block in model.blocks.values()]
        return np.repeat([name not in held for name in model.blocks], sizes)

    def spread(self) -> float:
        """Return the robust size of the whitened residuals."""
        residual = Misfit(self.forward, self.data).residual
        return robust_spread(residual[self.forward.valid & self.given])

    def residuals(self) -> np.ndarray:
        """Return each pick's whitened residual, or the RMS of several; NaN if it has none."""
        residual = np.where(self.forward.valid, Misfit(self.forward, self.data).residual, np.nan)
        residual = residual.reshape(len(self.term.picks), -1)
        if residual.shape[1] == 1:
            return residual[:, 0]
        count = np.isfinite(residual).sum(axis=1)
        return np.sqrt(np.nansum(residual**2, axis=1) / np.where(count, count, np.nan))

    def update_errors(self) -> None:
        """Take the errors that the present model gives the data."""
        self.data = self.term.data_for(self.forward)

    def rescale(self) -> None:
        """Measure the size of a good residual again."""
        self.update_errors()
        self.scale = max(self.spread(), self.scale / _FASTEST_FALL, self.least_scale)

    def next_stage(self, finer: Model) -> None:
        """Judge every datum afresh, so that one which was left out may return; then refine."""
        if self.term.edit is not None:
            self.update_errors()
            limit = self.term.edit * max(self.spread(), _LEAST_EDITING_SPREAD)
            self.used = self.given & (np.abs(Misfit(self.forward, self.data).residual) < limit)
        self.steps_until_weighing = 0
        self.pose_at(finer)

    def pose_at(self, base: Model) -> None:
        """Move the operator to another velocity, with the other unknowns as they are."""
        self.forward = self.forward.at(self.forward.model.with_base(base))

    def misfit(self, preconditioned: bool = False) -> Misfit:
        """Return the robust misfit at the present model. A `preconditioned` one has its root."""
        probed = preconditioned and self.forward.approximate_matrix is None
        return Misfit(
            self.forward,
            self.data,
            loss=self.loss,
            scale=self.scale,
            used=self.used,
            likeness=self._matrix() if probed else None,
        )

    def _matrix(self) -> sparse.csr_array:
        """Return the operator's `approximate_matrix`, or else one that its products give."""
        if self.forward.approximate_matrix is not None:
            return self.forward.approximate_matrix
        if self._probed is None or self._probed[0] is not self.forward:
            self._probed = self.forward, matrix_of(self.forward)
        return self._probed[1]

    def validate(self, equations: NormalEquations, problem: Linearised, weight: float) -> float:
        """Measure `own_residual`, and the errors that picks share, at this roughness weight.

        Return the cost of the residuals of events that are left out of the fit.
        """
        self.own_residual, missed = equations.residuals_after(weight)
        live = problem.weights > 0
        fitted, left_out = (problem.signs * np.array([self.own_residual, missed]))[:, live]
        self.left_out = robust_spread(left_out)
        self._redundancy = redundancy(fitted, left_out, self._patches[live])
        return self.cost_of(missed, problem)

    def cost_of(self, residual: np.ndarray, problem: Linearised) -> float:
        """Return the robust cost of whitened residuals, over the data in use."""
        return float(losses.cost(self.loss, residual[problem.weights > 0] / self.scale).sum())

    def variance(self) -> float:
        """Return that of independent errors which would fix the model as well as the true ones do.

        Stated errors are believed even if the model fits better.
        """
        misfit = self.misfit()
        live = misfit.weights > 0
        residual = (misfit.residual if self.own_residual is None else self.own_residual)[live]
        if (count := self._redundancy) is None:  # no event has been left out yet
            signed = residual * self._signs()[live]
            count = redundancy(signed, signed, self._patches[live])
        least = 1.0 if self._stated else self.term.least_error**2
        return max(robust_spread(residual) ** 2 * count, least)

    def _signs(self) -> np.ndarray:
        faster = np.zeros(self.forward.shape[1])
        faster[self.forward.model.blocks.get("velocity", slice(None))] = 1.0
        return np.sign(self.data.matvec(self.forward.matvec(faster)))

    def precisions(self) -> tuple[float, float]:
        """Return the factors that turn the misfit, and its penalties, into log-probabilities.

        Among other terms they follow `own_residual`. Were they to follow the present one, the term
        that happened to fit best would gain weight, fit better still, and silence the others.
        """
        misfit = self.misfit()
        residual, scale, weights = misfit.residual, self.scale, misfit.weights
        if self.own_residual is not None:
            residual = self.own_residual
            scale = max(robust_spread(residual[weights > 0]), self.least_scale)
            weights = (weights > 0) * losses.weight(self.loss, residual / scale)
        good = (weights > 0) & (np.abs(residual) < _OUTLIER * scale)
        # A robust loss acts as least squares with its mean curvature for a weight, and wastes a
        # little of the data (Huber, 1964). For normal errors that curvature is <w r^2> / <r^2>.
        weights, squares = weights[good], residual[good] ** 2 + 1e-30
        curvature = float(np.average(weights, weights=squares))
        efficiency = curvature**2 / float(np.average(weights**2, weights=squares))
        factor = efficiency / self.variance()
        return factor / float(weights.mean()), factor / curvature

    def linearised(self, mapped: MappedModel | None) -> Linearised:
        """Return the term's linear problem in its `free` parameters, the velocity's as `mapped`."""
        misfit, matrix = self.misfit(), self._matrix()
        if not (free := self.free).all():
            matrix = matrix[:, free]
        if mapped is not None:
            matrix = mapped.chained(matrix)
        jacobian = whitened(self.data.tosparse(), matrix)
        return Linearised(
            jacobian=jacobian,
            residual=misfit.residual,
            weights=misfit.weights * (np.diff(jacobian.indptr) > 0),
            folds=self._folds,
            patches=self._patches,
            signs=self._signs(),
        )
