import json
import subprocess
import sys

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
    "future": ("REQUIRES_API = 99", "future", "too-new", "API 99"),
    "raising": ("print('noise'); import absent_module", "raising", "broken", "absent_module"),
    "exiting": ("raise SystemExit(3)", "exiting", "broken", "SystemExit"),
    "misspelt": (
        METHOD.format(name="m").replace("_methods", "_method"),
        "misspelt",
        "broken",
        "hook",
    ),
}


def test_bad_plugins_are_listed_and_harm_nothing(tmp_path, monkeypatch, command):
    for name, (source, *_) in PLUGINS.items():
        (tmp_path / f"plugin_{name}.py").write_text(source)
        record = tmp_path / f"{name}-1.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (record / "entry_points.txt").write_text(f"[macrovel]\n{name} = plugin_{name}\n")
    monkeypatch.syspath_prepend(tmp_path)
    code, output, _ = command("plugins", "list", "--json")
    rows = {row["distribution"]: row for row in json.loads(output)}
    assert code == 0
    for distribution, (_, name, status, reason) in PLUGINS.items():
        assert (rows[distribution]["name"], rows[distribution]["status"]) == (name, status)
        assert reason in rows[distribution]["reason"]
    assert type(Registry().get("method", "dix")).__module__ == "macrovel_dix.plugin"
    with pytest.raises(InputError, match="too-new"):
        Registry().get("method", "future")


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


def test_a_wrapper_sees_other_plugins_and_a_broken_one_is_left_out():
    registry = Registry(BadWrapper(), WithoutDix())
    assert set(Registry().names("method")) - set(registry.names("method")) == {"dix"}
    assert [row["name"] for row in registry.rows() if row["status"] != "ok"] == ["BadWrapper"]


def test_a_plugin_is_left_out_with_what_it_needs():
    class Needy(WithoutDix):
        REQUIRES_PLUGINS = ("cdr", "absent")

    class Follower(WithoutDix):
        REQUIRES_PLUGINS = ("Needy",)

    registry = Registry(Follower(), Needy())
    reasons = {row["name"]: row["reason"] for row in registry.rows() if row["status"] == "broken"}
    assert "'absent'" in reasons["Needy"]
    assert "'Needy'" in reasons["Follower"]
    assert "dix" in registry.names("method")
