"""What every method must do, built in or not."""

import pickle
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from macrovel import hooks
from macrovel.data import Case, Line, VelocityGrid
from macrovel.errors import InputError, suggest
from macrovel.hooks import Context, Method, Options, Parametrisation, Prior
from macrovel.hooks.components import LINE, kinds_taken
from macrovel.interfaces import ForwardOperator, Model, Objective, Problem
from macrovel.options import ProcessingOptions, TomographyOptions
from macrovel.pipeline.processing import chosen_processors, process
from macrovel.registry import Registry
from macrovel.solvers import Misfit, Penalty, invert_terms, start_model
from macrovel.solvers.reparametrised import Reparametrised
from macrovel.testing.cases import known_line
from macrovel.testing.derivatives import dot_test, taylor_slope
from macrovel.testing.misfits import MisfitSubject

TESTS = ("dot", "taylor", "recovery", "repeatability", "pickling")
"""The names of the kit's tests.

Examples
--------
>>> from macrovel.testing import TESTS
>>> TESTS[:2]
('dot', 'taylor')
"""

# Loose enough for float32, and far below what a slip in an adjoint gives.
_DOT_TOLERANCE = 1e-4
_STEPS = (1e-3, 1e-2, 1e-4, 1e-1, 1e-5)
# A derivative may miss a central difference by this share, and its Taylor order may miss 2 by this.
_MISMATCH, _ORDER_TOLERANCE = 0.005, 0.2
# A linear operator misses a central difference by rounding error alone, which is less than this.
_LINEAR = 1e-9
# A method must leave at most this share of the start's error. One that takes a line finds detail
# and no trend, so its update must correlate with the true one.
_ERROR_LEFT, _LEAST_CORRELATION = 1 / 3, 0.6
# A method that ignores dips does equally well on mirrored data; one with a wrong sign far better.
_BETTER_MIRRORED = 0.7
# In per cent.
_SAME_EARTH = 0.1
# In km/s: a random change that gives any penalty a gradient.
_ROUGHENING = 0.02


@dataclass(frozen=True)
class Finding:
    """The outcome of one of `TESTS`.

    Attributes
    ----------
    test : str
        The name of the test.
    passed : bool
    detail : str
        What was measured, and what is needed.
    """

    test: str
    passed: bool
    detail: str


def conformance(
    method: Method | Prior | Parametrisation | hooks.Misfit,
    *,
    options: Options | None = None,
    tests: Sequence[str] = TESTS,
    case: Case | None = None,
    registry: Registry | None = None,
) -> list[Finding]:
    """Test a method, prior, parametrisation or misfit on exact data. An exception is a failed test.

    Parameters
    ----------
    method : Method, Prior, Parametrisation or Misfit
        ``macrovel.Registry().get("method", name)`` gives an installed one. A prior or a
        parametrisation is tested in the first installed tomography of reflections. A misfit is
        tested on shifted wavelets, and has no dot test.
    options : Options, optional
        Its own.
    tests : list of str
    case : Case, optional
        Data as the method takes them, or a `Line`, with their earth. By default, the case of the
        method's kind of data.
    registry : Registry, optional
        The plugins that the method finds in its context. By default, the installed ones.

    Returns
    -------
    list of Finding
        One for each test.

    Examples
    --------
    >>> from macrovel.testing import conformance
    >>> dix = macrovel.Registry().get("method", "dix")
    >>> [finding.passed for finding in conformance(dix, tests=["dot", "taylor"])]
    [True, True]
    """
    options, registry = options or method.options(), registry or Registry()
    subject: _Subject | MisfitSubject
    if isinstance(method, hooks.Misfit):
        subject = MisfitSubject(method, options)
        tests = [test for test in tests if test != "dot"]
    elif isinstance(method, Method):
        subject = _Subject(method, options, case, registry)
    else:
        subject = _Part(method, options, case, registry)
    findings = []
    for test in tests:
        if test not in TESTS:
            raise InputError(f"there is no test '{test}'. {suggest(test, TESTS)}")
        try:
            passed, detail = getattr(subject, test)()
        except Exception as error:
            passed, detail = False, " ".join(f"{type(error).__name__}: {error}".split())
        findings.append(Finding(test, bool(passed), detail))
    return findings


def _slope(subject: ForwardOperator | Objective, direction: np.ndarray) -> float:
    """A right derivative shows order 2 somewhere between rounding error and the higher terms.

    A wrong one may too, at steps too long to see its error. So it must also match a central
    difference, or it counts as of order 1.
    """
    if not any(_mismatch(subject, step / 4 * direction) < _MISMATCH for step in _STEPS):
        return 1.0
    slopes = []
    for step in _STEPS:
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes.append(taylor_slope(subject, step=step, direction=direction))
        if abs(slopes[-1] - 2) < _ORDER_TOLERANCE:
            return slopes[-1]
    # A linear operator leaves nothing but rounding error, which has no order.
    return 2.0 if _mismatch(subject, _STEPS[1] * direction) < _LINEAR else slopes[0]


def _mismatch(subject: ForwardOperator | Objective, step: np.ndarray) -> float:
    if isinstance(subject, Objective):
        up, down = (subject.with_parameters(subject.parameters + s).value for s in (step, -step))
        return abs((up - down) / 2 / (subject.gradient @ step) - 1)
    model = subject.model
    ahead, behind = (subject.at(model.with_parameters(model.parameters + s)) for s in (step, -step))
    valid = subject.valid & ahead.valid & behind.valid
    change = (ahead.predicted - behind.predicted)[valid] / 2
    return float(np.linalg.norm(change - subject.matvec(step)[valid]) / np.linalg.norm(change))


def _case_for(method: Method, registry: Registry) -> Case:
    kinds = kinds_taken(method)
    cases = [known_line() if k == LINE else registry.get("data", k).case() for k in kinds]
    if None in cases:
        raise InputError(
            f"the kind {kinds[cases.index(None)]} has no case; give it one, or pass one"
        )
    if isinstance(method.takes, str) and len(cases) == 1:
        return cases[0]
    if any(case.truth.error(cases[0].truth) > _SAME_EARTH for case in cases):
        raise InputError("the cases of these kinds of data have different earths; pass one")
    mirrored = tuple(case.data if case.mirrored is None else case.mirrored for case in cases)
    return replace(cases[0], data=tuple(case.data for case in cases), mirrored=mirrored)


class _Subject:
    def __init__(
        self, method: Method, options: Options, case: Case | None, registry: Registry
    ) -> None:
        self._method, self._options, self._given, self._registry = method, options, case, registry

    @cached_property
    def _case(self) -> Case:
        return self._given or _case_for(self._method, self._registry)

    def _arguments(self, data: Any = None) -> tuple[Any, Any, Context]:
        data, start = self._case.data if data is None else data, self._case.start
        context = Context(v0=float(start.v[0, 0]), start=start, registry=self._registry)
        if isinstance(data, Line):
            processors = chosen_processors(ProcessingOptions(), self._registry)
            data = process(data, processors, lambda processor: processor.options(), context)
        return data, self._options, context

    @cached_property
    def problem(self) -> Problem:
        return self._method.problem(*self._arguments())

    @cached_property
    def velocity(self) -> VelocityGrid:
        return self._solved()

    def _solved(self, data: Any = None) -> VelocityGrid:
        return self._method.invert(*self._arguments(data)).model.grid

    def dot(self) -> tuple[bool, str]:
        parts = vars(self.problem)
        # As a solver meets it: once before and once after its matrix has been asked for.
        errors = {"forward, fresh": dot_test(self.problem.forward.at(self.problem.model))}
        _ = self.problem.forward.approximate_matrix
        errors |= {name: dot_test(operator) for name, operator in parts.items()}
        worst = max(errors, key=lambda name: np.nan_to_num(errors[name], nan=np.inf))
        detail = f"adjoints are off by {errors[worst]:.1e} ({worst}); the limit is 1e-4"
        return errors[worst] < _DOT_TOLERANCE, detail

    def taylor(self) -> tuple[bool, str]:
        forward, objective = self.problem.forward, self.problem.objective
        random = np.random.default_rng(0).standard_normal(forward.shape[1])
        downhill = -objective.gradient / np.abs(objective.gradient).max()
        slopes = _slope(forward, random), _slope(objective, downhill)
        detail = (
            f"the Jacobian has order {slopes[0]:.2f} and the gradient {slopes[1]:.2f}; 2 is right"
        )
        return all(abs(slope - 2) < _ORDER_TOLERANCE for slope in slopes), detail

    def recovery(self) -> tuple[bool, str]:
        case = self._case
        if isinstance(case.data, Line):
            truth = case.truth
            start = case.start(truth.x[:, None], truth.z)
            update = self.velocity(truth.x[:, None], truth.z) - start
            match = np.corrcoef(update.ravel(), (truth.v - start).ravel())[0, 1]
            detail = (
                f"the update correlates {match:.2f} with the bed; {_LEAST_CORRELATION} is needed"
            )
            return match > _LEAST_CORRELATION, detail
        before, after = case.start.error(case.truth), self.velocity.error(case.truth)
        limit = _ERROR_LEFT * before
        detail = f"the error goes from {before:.1f} to {after:.2f} %; the limit is {limit:.1f}"
        if (mirrored := self._mirrored_error()) < _BETTER_MIRRORED * after:
            return False, f"{detail}; with the dips reversed it is {mirrored:.2f}: a sign is wrong"
        return after < limit, detail

    def _mirrored_error(self) -> float:
        if self._case.mirrored is not None:
            with suppress(InputError):  # wrong data may well be refused
                return self._solved(self._case.mirrored).error(self._case.truth)
        return np.inf

    def repeatability(self) -> tuple[bool, str]:
        change = self._solved().error(self.velocity)
        return change < 1e-4, f"a second run differs by {change:.1g} %; the limit is 1e-4"

    def pickling(self) -> tuple[bool, str]:
        pickle.loads(pickle.dumps((self._method, self._options)))
        problem, copy = self.problem, pickle.loads(pickle.dumps(self.problem))
        same = np.allclose(copy.forward.at(copy.model).predicted, problem.forward.predicted, atol=0)
        same &= np.allclose(copy.objective.gradient, problem.objective.gradient, atol=0)
        return same, f"a pickled problem gives {'the same' if same else 'other'} data and gradient"


class _Part(_Subject):
    """A prior or a parametrisation, in a tomography."""

    def __init__(
        self, part: Prior | Parametrisation, options: Options, case: Case | None, registry: Registry
    ) -> None:
        hosts = [
            own
            for own in registry.all("method")
            if isinstance(own.takes, str)
            and issubclass(own.options, TomographyOptions)
            and registry.get("data", own.takes).table.reflected
        ]
        if not hosts:
            raise InputError(f"no tomography of reflections is installed to test {part.name} in")
        super().__init__(hosts[0], hosts[0].options(), case, registry)
        self._part, self._own_options = part, options

    def _roughness(self, model: Model, context: Context) -> Objective:
        assert isinstance(self._part, Prior)
        found = self._part.roughness(model, self._own_options, context)
        return found if isinstance(found, Objective) else Penalty(model, found)

    @property
    def _is_regulariser(self) -> bool:
        return isinstance(self._part, Prior) and type(self._part).roughness is not Prior.roughness

    @cached_property
    def _objective(self) -> Objective:
        """The prior's penalty, or the misfit as a function of the parametrisation's unknowns."""
        data, options, context = self._arguments()
        splines = start_model(data, options, context, coarse=True)
        if isinstance(self._part, Parametrisation):
            mapped = self._part.model(splines, context)
            term = self._method.misfit_term(data, options, context)
            assert term is not None
            forward = term.forward_at(mapped.splines)
            return Reparametrised(Misfit(forward, term.data_for(forward)), mapped)
        change = _ROUGHENING * np.random.default_rng(1).standard_normal(splines.shape[1])
        rough = splines.with_parameters(splines.parameters + change)
        if self._is_regulariser:
            return self._roughness(rough, context)
        return self._part.term(rough, self._own_options, context)

    def _solved(self, data: Any = None) -> VelocityGrid:
        data, options, context = self._arguments(data)
        term, settings = self._method.misfit_term(data, options, context), dict[str, Any]()
        assert term is not None
        if isinstance(self._part, Parametrisation):
            settings["parametrisation"] = partial(self._part.model, context=context)
        elif self._is_regulariser:
            settings["regulariser"] = partial(self._roughness, context=context)
        else:
            prior = partial(self._part.term, options=self._own_options)
            context = replace(context, priors={self._part.name: prior})
        return invert_terms([term], options, context, **settings).model.grid

    def _mirrored_error(self) -> float:
        return np.inf  # the signs are the method's

    def dot(self) -> tuple[bool, str]:
        objective = self._objective
        # A Hessian is symmetric even if an operator's adjoint is wrong by a factor.
        error = max(dot_test(objective), dot_test(getattr(objective, "operator", objective)))
        return error < _DOT_TOLERANCE, f"adjoints are off by {error:.1e}; the limit is 1e-4"

    def taylor(self) -> tuple[bool, str]:
        objective = self._objective
        slope = _slope(objective, -objective.gradient / np.abs(objective.gradient).max())
        return abs(slope - 2) < _ORDER_TOLERANCE, f"the gradient has order {slope:.2f}; 2 is right"

    def pickling(self) -> tuple[bool, str]:
        pickle.loads(pickle.dumps((self._part, self._own_options)))
        return True, "it and its options can be sent to another process"
