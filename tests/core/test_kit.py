import runpy
import sys
from dataclasses import replace

import pytest

import earths
import macrovel
from macrovel import testing
from macrovel.data import Case

REGISTRY = macrovel.Registry()


@pytest.mark.parametrize("name", REGISTRY.names("method"))
def test_every_built_in_method_conforms(name):
    findings = testing.conformance(REGISTRY.get("method", name))
    assert [finding for finding in findings if not finding.passed] == []
    assert len(findings) == 5


@pytest.fixture
def new_plugin(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("plugins", "new", "my-way")[0] == 0
    monkeypatch.syspath_prepend(tmp_path / "my-way/src")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path / "my-way/src/macrovel_my_way/method.py"
    for name in [name for name in sys.modules if name.startswith("macrovel_my_way")]:
        del sys.modules[name]


def test_a_new_plugin_passes_its_own_tests(new_plugin, command):
    own = runpy.run_path("my-way/tests/test_method.py")
    own["test_a_run_gives_the_model_with_its_uncertainty"]()
    for test in testing.TESTS:
        own["test_conformance"](test)
    taken = dict.fromkeys(["cdr", "picking", "loop"], "taken")
    for name, cause in {"my-way": "exists", "../up": "lower-case", **taken}.items():
        assert cause in command("plugins", "new", name)[2]


@pytest.mark.parametrize(
    ("right", "wrong", "test"),
    [
        (
            "    def at(",
            "    def _rmatvec(self, r):\n        return 1.01 * self.matrix.T @ r\n\n    def at(",
            "dot",
        ),
        ("= 1 / self.q2", "= 1.05 / self.q2", "taylor"),
        ("- self.surface.curvature", "- 1.2 * self.surface.curvature", "recovery"),
        ("picks.x, picks.p,", "picks.x, -picks.p,", "recovery"),
        (
            "options.error * typical_curvature",
            "options.error * typical_curvature * np.random.uniform(1, 9, len(picks))",
            "repeatability",
        ),
        ("self.picks = picks", "self.picks, self.f = picks, lambda: 0", "pickling"),
    ],
)
def test_the_kit_finds_each_fault(new_plugin, right, wrong, test):
    assert right in new_plugin.read_text()
    new_plugin.write_text(new_plugin.read_text().replace(right, wrong))
    from macrovel_my_way.plugin import Tomography

    assert not testing.conformance(Tomography(), tests=[test])[0].passed


def test_the_command(command):
    code, output, _ = command("plugins", "check", "dix")
    assert (code, output.count(" ok ")) == (0, 5)


@pytest.mark.parametrize(
    "flip",
    [lambda p: replace(p, ps=-p.ps, pr=-p.pr), lambda p: replace(p, ps=-p.pr, pr=-p.ps)],
    ids=["slopes", "dips"],
)
def test_a_slope_method_with_a_wrong_sign_fails(flip):
    class Flipped(type(REGISTRY.get("method", "cdr"))):
        def invert(self, data, options, context):
            return super().invert(flip(data), options, context)

    assert not testing.conformance(Flipped(), tests=["recovery"])[0].passed


def test_ones_own_case_and_registry_reach_the_method():
    seen = []

    class Watching(type(REGISTRY.get("method", "focusing"))):
        def invert(self, data, options, context):
            seen.append((data, context.registry))
            return super().invert(data, options, context)

    picks, truth = earths.gradient_picks()[0], earths.gradient_truth()
    case = Case(picks, truth, replace(truth, v=truth.v - 0.2 * truth.z))
    (finding,) = testing.conformance(Watching(), tests=["recovery"], case=case, registry=REGISTRY)
    assert finding.passed, finding.detail
    assert seen == [(picks, REGISTRY)]
