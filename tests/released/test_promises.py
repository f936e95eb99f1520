"""Programs, plugins and files of each release keep working."""

import json
import runpy
import shutil
import sys
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import earths
import macrovel
from macrovel import testing
from released import surface

HERE = Path(__file__).parent
RELEASES = [json.loads(file.read_text()) for file in sorted(HERE.glob("*.json"))]
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def broken_calls(then, now):
    """Return the released arguments that a caller can no longer give as it did."""
    faults = []
    current = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        if name not in current:
            faults.append(f"{name} is gone")
        elif kind != "KEYWORD_ONLY" and kind not in VARIADIC and current[name][:2] != (place, kind):
            faults.append(f"{name} has moved")
        elif default is not None and current[name][2] != default:
            faults.append(f"{name} has another default")
    released = {name for name, _, _ in then}
    for name, kind, default in now:
        if name not in released and default is None and kind not in VARIADIC:
            faults.append(f"{name} is newly required")
    return faults


def test_a_changed_signature_is_noticed():
    then = surface.arguments(lambda a, b=1, *, c=2: None)
    assert not broken_calls(then, surface.arguments(lambda a, b=1, d=0, *, c=2: None))
    assert broken_calls(then, surface.arguments(lambda b, a, *, c=3, d: None)) == [
        "a has moved",
        "b has moved",
        "c has another default",
        "d is newly required",
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_public_names_keep_their_arguments(release):
    for path, then in release["names"].items():
        module, name = path.split(":")
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*macrovel")
            now = surface.describe(getattr(import_module(module), name))
        assert name in getattr(import_module(module), "__all__", [name]), path
        assert now.get("value") == then.get("value"), path
        assert not broken_calls(then.get("arguments", []), now.get("arguments", [])), path
        assert set(now.get("abstract", [])) <= set(then.get("abstract", [])), path
        for member, arguments in then.get("members", {}).items():
            assert member in now["members"], (path, member)
            assert not broken_calls(arguments or [], now["members"][member] or []), (path, member)


@pytest.mark.parametrize("release", RELEASES)
def test_commands_keep_their_flags(release):
    commands = surface.command_line()
    for name, then in release["commands"].items():
        assert then["flags"].items() <= commands[name]["flags"].items(), name
        assert then["arguments"] == commands[name]["arguments"], name


@pytest.mark.parametrize("release", RELEASES)
def test_options_and_components_are_kept(release):
    sections, components = surface.options(), surface.components()
    for section, then in release["options"].items():
        assert then.items() <= sections[section].items(), section
    for kind, names in release["components"].items():
        assert set(names) <= set(components[kind])


@pytest.fixture
def old_plugin(tmp_path, monkeypatch):
    """The plugin that ``macrovel plugins new old-way`` wrote in the first release."""
    shutil.copytree(HERE / "plugin-1", tmp_path / "plugin")
    for file in list((tmp_path / "plugin").rglob("*.txt")):
        file.rename(file.with_suffix(""))
    monkeypatch.syspath_prepend(tmp_path / "plugin/src")
    yield import_module("macrovel_old_way.plugin")
    for name in [name for name in sys.modules if name.startswith("macrovel_old_way")]:
        del sys.modules[name]


def test_a_released_plugin_passes_its_own_tests(old_plugin, tmp_path):
    own = runpy.run_path(tmp_path / "plugin/tests/test_method.py")
    own["test_a_run_gives_the_model_with_its_uncertainty"]()
    for test in testing.TESTS:
        own["test_conformance"](test)


def test_a_released_plugin_can_be_a_member_of_joint(old_plugin):
    result = macrovel.run(
        [earths.gradient_picks()[0], earths.gradient_slopes()[0]],
        v0=earths.V0,
        options={"joint.wavefronts": "old-way"},
        registry=macrovel.Registry(old_plugin),
    )
    assert result.record["methods"] == ["joint"]
    assert result.velocity.error(earths.gradient_truth()) < 0.2


def test_a_conditioned_line_made_by_hand_is_filtered_shifted_muted_and_gained():
    from macrovel.conditioning import condition

    from macrovel.data import ConditionedLine

    designed = condition(earths.plane_line(delay=0.03))
    names = ("line", "dt", "samples", "band", "period", "shift", "mute", "gain_window")
    by_hand = ConditionedLine(**{name: getattr(designed, name) for name in names})
    np.testing.assert_array_equal(by_hand.read([3, 40]), designed.read([3, 40]))


def test_the_released_functions_fill_the_context():
    from macrovel.hooks import Context, TomographyOptions
    from macrovel.solvers import start_model

    context = Context()
    model = start_model(earths.gradient_picks()[0], TomographyOptions(), context)
    assert context.v0 == pytest.approx(earths.V0, rel=0.03)
    assert context.v0_error > 0
    assert context.resolved["model"]["spacing_x"] == model.spacing[0]
