import json
import subprocess
import sys
from types import ModuleType

import pytest

from macrovel import InputError, Registry
from macrovel.hooks import hookimpl

METHOD = """
from macrovel.hooks import Method, hookimpl
class Mine(Method):
    name, takes = {name!r}, "wavefronts"
    def problem(self, data, options, context): ...
    def invert(self, data, options, context): ...
@hookimpl
def macrovel_methods(): return [Mine()]
"""
PLUGINS = {
    "good": (METHOD.format(name="good"), "good", "ok", ""),
    "copy": (METHOD.format(name="dix"), "dix", "duplicate", "has a method of this name"),
    "looping": (METHOD.format(name="loop"), "looping", "broken", "reserved"),
    "raising": ("print('noise'); import absent_module", "raising", "broken", "absent_module"),
    "exiting": ("raise SystemExit(3)", "exiting", "broken", "SystemExit"),
    "misspelt": (
        METHOD.format(name="m").replace("_methods", "_method"),
        "misspelt",
        "broken",
        "hook",
    ),
}


def install(folder, name, source):
    (folder / f"plugin_{name}.py").write_text(source)
    record = folder / f"{name}-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
    (record / "entry_points.txt").write_text(f"[macrovel]\n{name} = plugin_{name}\n")


def test_bad_plugins_are_listed_and_harm_nothing(tmp_path, monkeypatch, command):
    for name, (source, *_) in PLUGINS.items():
        install(tmp_path, name, source)
    monkeypatch.syspath_prepend(tmp_path)
    code, output, _ = command("plugins", "list", "--json")
    rows = {row["distribution"]: row for row in json.loads(output)}
    assert code == 0
    for distribution, (_, name, status, reason) in PLUGINS.items():
        assert (rows[distribution]["name"], rows[distribution]["status"]) == (name, status)
        assert reason in rows[distribution]["reason"]
    assert type(Registry().get("method", "dix")).__module__ == "macrovel_dix.plugin"
    with pytest.raises(InputError, match=r"broken.*absent_module"):
        Registry().get("method", "raising")


def test_light_commands_import_nothing_heavy(line_file):
    program = (
        "import sys, macrovel, macrovel.cli; macrovel.Registry().rows();"
        "macrovel.info(sys.argv[1]);"
        "print({'numba', 'scipy', 'pylops', 'devito', 'matplotlib'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", program, line_file], text=True) == "set()\n"
    )


class WithoutDix:
    @hookimpl(wrapper=True)
    def macrovel_methods(self):
        answers = yield
        return [[method for method in answer if method.name != "dix"] for answer in answers]


class BadWrapper:
    @hookimpl(wrapper=True)
    def macrovel_methods(self):
        yield
        raise RuntimeError("no")


def test_a_wrapper_sees_other_plugins():
    assert set(Registry().names("method")) - set(Registry(WithoutDix()).names("method")) == {"dix"}


def plugin_with(name):
    plugin = ModuleType("by_hand")
    exec(METHOD.format(name=name), vars(plugin))
    return plugin


class Needy(WithoutDix):
    REQUIRES_PLUGINS = ("cdr", "absent")


@pytest.mark.parametrize(
    ("plugin", "cause"),
    [
        (BadWrapper(), "RuntimeError: no"),
        (Needy(), "needs the plugin 'absent'"),
        (object(), "registers nothing"),
        (plugin_with("dix"), "has a method of this name"),
        *((plugin_with(name), "of this name") for name in ("kirchhoff", "constraints")),
        *((plugin_with(name), "reserved") for name in ("loop", "anisotropy", "imaging", "survey")),
    ],
)
def test_a_plugin_that_is_given_by_hand_and_cannot_be_used_is_refused(plugin, cause):
    with pytest.raises(InputError, match=cause):
        Registry(plugin)


def test_an_installed_plugin_is_left_out_with_what_it_needs(tmp_path, monkeypatch):
    for name, needed in (("needy", "absent"), ("follower", "needy")):
        install(tmp_path, name, METHOD.format(name=name) + f"REQUIRES_PLUGINS = [{needed!r}]")
    monkeypatch.syspath_prepend(tmp_path)
    reasons = {row["name"]: row["reason"] for row in Registry().rows() if row["status"] == "broken"}
    assert "'absent'" in reasons["needy"]
    assert "'needy'" in reasons["follower"]
