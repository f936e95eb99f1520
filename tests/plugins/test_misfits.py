import numpy as np
import pytest

import macrovel
from macrovel.hooks import Misfit
from macrovel.testing import conformance, known_case, taylor_slope

NAMES = ["correlation", "envelope", "least-squares", "transport"]
TIME = 0.008 * np.arange(200)


def wavelet(arrival):
    square = (np.pi * 10 * (TIME - arrival)) ** 2
    return ((1 - 2 * square) * np.exp(-square))[None]


def value(name, simulated, recorded):
    misfit = macrovel.Registry().get("misfit", name)
    return misfit.compare(simulated, recorded, 0.008, misfit.options())[0]


@pytest.mark.parametrize("name", NAMES)
def test_each_misfit_conforms(name):
    findings = conformance(macrovel.Registry().get("misfit", name))
    assert [finding for finding in findings if not finding.passed] == []
    assert "taylor" in [finding.test for finding in findings]


def test_the_kit_finds_a_wrong_adjoint_source():
    class Halved(Misfit):
        name = "halved"

        def compare(self, simulated, recorded, dt, options):
            return np.sum((simulated - recorded) ** 2), simulated - recorded

    assert not conformance(Halved(), tests=["taylor"])[0].passed


def test_transport_grows_with_shifts_at_which_least_squares_falls_again():
    shifts = np.arange(0, 0.15, 0.02)
    for name, grows in [("transport", True), ("least-squares", False)]:
        values = [value(name, wavelet(0.6 + shift), wavelet(0.6)) for shift in shifts]
        assert (np.diff(values) > 0).all() == grows


def test_what_each_misfit_ignores():
    assert value("correlation", 7 * wavelet(0.6), wavelet(0.6)) == pytest.approx(0, abs=1e-3)
    assert value("envelope", -wavelet(0.6), wavelet(0.6)) == pytest.approx(0, abs=1e-12)


def test_time_fwi_takes_a_misfit():
    case = known_case()
    values = []
    for name in ("least-squares", "envelope"):
        options = {"time-fwi": {"misfit": name, "traces": 100}}
        problem = macrovel.problem("time-fwi", case.line, start=case.line_truth, options=options)
        objective = problem.objective
        downhill = -objective.gradient / np.abs(objective.gradient).max()
        assert taylor_slope(objective, direction=downhill) == pytest.approx(2, abs=0.2)
        values.append(objective.value)
    assert values[1] != pytest.approx(values[0], rel=0.05)
    with pytest.raises(macrovel.InputError, match="envelop"):
        macrovel.problem("time-fwi", case.line, options={"time-fwi.misfit": "envelop"})
