"""What every method must do, built in or not."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from macrovel.conditioning import condition
from macrovel.data import VelocityGrid
from macrovel.errors import InputError, suggest
from macrovel.hooks import Context, Method, Options
from macrovel.interfaces import ForwardOperator, Objective, Problem
from macrovel.testing.cases import known_case
from macrovel.testing.derivatives import dot_test, taylor_slope

TESTS = ("dot", "taylor", "recovery", "repeatability", "pickling")
"""The names of the kit's tests."""

# Loose enough for float32, and far below what a slip in an adjoint gives.
_DOT_TOLERANCE = 1e-4
_STEPS = (1e-3, 1e-2, 1e-4, 1e-1, 1e-5)
_MISMATCH = 0.005
_ERROR_LEFT, _LEAST_CORRELATION = 1 / 3, 0.6


@dataclass(frozen=True)
class Finding:
    """The outcome of one of `TESTS`. `detail` gives what was measured, and what is needed."""

    test: str
    passed: bool
    detail: str


def conformance(
    method: Method, *, options: Options | None = None, tests: Sequence[str] = TESTS
) -> list[Finding]:
    """Test a method on `known_case`. An exception in it is a failed test.

    ``macrovel.Registry().get("method", name)`` gives an installed method.
    """
    subject, findings = _Subject(method, options or method.options()), []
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
        if abs(slopes[-1] - 2) < 0.2:
            return slopes[-1]
    # A linear operator leaves nothing but rounding error, which has no order.
    return 2.0 if _mismatch(subject, _STEPS[1] * direction) < 1e-9 else slopes[0]


def _mismatch(subject: ForwardOperator | Objective, step: np.ndarray) -> float:
    if isinstance(subject, Objective):
        up, down = (subject.with_parameters(subject.parameters + s).value for s in (step, -step))
        return abs((up - down) / 2 / (subject.gradient @ step) - 1)
    model = subject.model
    ahead, behind = (subject.at(model.with_parameters(model.parameters + s)) for s in (step, -step))
    valid = subject.valid & ahead.valid & behind.valid
    change = (ahead.predicted - behind.predicted)[valid] / 2
    return float(np.linalg.norm(change - subject.matvec(step)[valid]) / np.linalg.norm(change))


class _Subject:
    def __init__(self, method: Method, options: Options) -> None:
        self._method, self._options, self._case = method, options, known_case()

    def _arguments(self) -> tuple[Any, Options, Context]:
        case, takes = self._case, self._method.takes
        start = case.line_start if takes == "line" else case.start
        context = Context(v0=float(start.v[0, 0]), start=start)
        if takes == "line":
            return condition(case.line, None, context), self._options, context
        data = (case.wavefronts, case.slopes) if takes == "both" else getattr(case, takes)
        return data, self._options, context

    @cached_property
    def problem(self) -> Problem:
        return self._method.problem(*self._arguments())

    @cached_property
    def velocity(self) -> VelocityGrid:
        return self._method.invert(*self._arguments()).model.grid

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
        return all(abs(slope - 2) < 0.2 for slope in slopes), detail

    def recovery(self) -> tuple[bool, str]:
        case = self._case
        if self._method.takes == "line":
            truth, start = case.line_truth, case.line_start
            update = self.velocity(truth.x[:, None], truth.z) - start.v
            match = np.corrcoef(update.ravel(), (truth.v - start.v).ravel())[0, 1]
            detail = (
                f"the update correlates {match:.2f} with the bed; {_LEAST_CORRELATION} is needed"
            )
            return match > _LEAST_CORRELATION, detail
        before, after = case.start.error(case.truth), self.velocity.error(case.truth)
        limit = _ERROR_LEFT * before
        return (
            after < limit,
            f"the error goes from {before:.1f} to {after:.2f} %; the limit is {limit:.1f}",
        )

    def repeatability(self) -> tuple[bool, str]:
        change = self._method.invert(*self._arguments()).model.grid.error(self.velocity)
        return change < 1e-4, f"a second run differs by {change:.1g} %; the limit is 1e-4"

    def pickling(self) -> tuple[bool, str]:
        pickle.loads(pickle.dumps((self._method, self._options)))
        problem, copy = self.problem, pickle.loads(pickle.dumps(self.problem))
        same = np.allclose(copy.forward.at(copy.model).predicted, problem.forward.predicted, atol=0)
        same &= np.allclose(copy.objective.gradient, problem.objective.gradient, atol=0)
        return same, f"a pickled problem gives {'the same' if same else 'other'} data and gradient"
