import runpy
import sys

import pytest

import macrovel
from macrovel import testing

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


def test_a_new_plugin_is_short_and_passes_its_own_tests(new_plugin, command):
    assert len(new_plugin.read_text().splitlines()) < 60
    own = runpy.run_path("my-way/tests/test_method.py")
    own["test_a_run_gives_the_model_with_its_uncertainty"]()
    for test in testing.TESTS:
        own["test_conformance"](test)
    for name, cause in {"my-way": "exists", "cdr": "taken", "../up": "lower-case"}.items():
        assert cause in command("plugins", "new", name)[2]


@pytest.mark.parametrize(
    ("right", "wrong", "test"),
    [
        ("self.jacobian.T @ residual", "1.01 * self.jacobian.T @ residual", "dot"),
        ("1 / q2, -q1", "1.05 / q2, -q1", "taylor"),
        ("q1 / q2 - surface.curvature", "q1 / q2 - 1.2 * surface.curvature", "recovery"),
        (
            "options.error * typical",
            "options.error * typical * np.random.uniform(1, 9, len(picks))",
            "repeatability",
        ),
        ("        seeds = ", "        self.f = lambda: 0\n        seeds = ", "pickling"),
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
