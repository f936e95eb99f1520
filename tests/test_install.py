"""Installs into clean environments, outside the checkout and with no development extras."""

import json
import re
import shlex
import subprocess
import sys

import pytest

from earths import ROOT

pytestmark = pytest.mark.install


def call(folder, *arguments):
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def test_core_with_one_plugin_and_then_the_bundle(tmp_path, table):
    wheels, tools = tmp_path / "wheels", tmp_path / "environment/bin"
    for member in (ROOT, ROOT / "core", ROOT / "plugins/dix"):
        call(tmp_path, sys.executable, "-m", "build", "--no-isolation", "--outdir", wheels, member)
    call(tmp_path, sys.executable, "-m", "venv", "environment")
    install = (tools / "pip", "install", "--no-compile", "--constraint", ROOT / "constraints.txt")

    call(tmp_path, *install, *wheels.glob("macrovel_*.whl"))
    rows = json.loads(call(tmp_path, tools / "macrovel", "plugins", "list", "--json"))
    assert [row["name"] for row in rows] == ["dix"]
    assert "devito" not in call(tmp_path, tools / "pip", "freeze")
    assert "velocity.npz" in call(tmp_path, tools / "macrovel", "run", table, "--out", "alone")

    call(tmp_path, tools / "pip", "uninstall", "--yes", "macrovel-core", "macrovel-dix")
    call(tmp_path, *install, *wheels.glob("macrovel-*.whl"))
    call(tmp_path, tools / "python", "-c", "import pylops")
    ours, dix = map(float, re.findall(r"([\d.]+) %", call(tmp_path, tools / "macrovel", "demo")))
    assert ours < min(1.5, dix / 2)

    table.rename(tmp_path / "picks.csv")
    example = re.search(r"```sh\n(.*?)```", (ROOT / "docs/plugins.md").read_text(), re.DOTALL)[1]
    for program, *arguments in map(shlex.split, example.splitlines()):
        call(tmp_path, tools / program, *arguments)
    rows = json.loads((tmp_path / "comparison/compare.json").read_text())
    assert {row["method"]: row["status"] for row in rows} == {"my-method": "ok", "dix": "ok"}
