"""Installs into clean environments, outside the checkout and with no development extras."""

import json
import re
import shlex
import subprocess
import sys
import tomllib

import pytest

from earths import ROOT

pytestmark = pytest.mark.install

IN_MEMORY = """
import numpy as np, macrovel
from macrovel.kinematics import WavefrontPicks
x, t0 = (own.ravel() for own in np.mgrid[0:2000:100.0, 0.4:1.3:0.4])
picks = WavefrontPicks(x=x, t0=t0, p=0 * x, m_nip=2 / (2000**2 * t0))
print(round(macrovel.run(picks).velocity(1000, 500).item()))
"""


def call(folder, *arguments):
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def needed_by(name):
    """Return the folder of a member of the bundle, and of each that it depends on."""
    for file in [ROOT / "core/pyproject.toml", *ROOT.glob("plugins/**/pyproject.toml")]:
        project = tomllib.loads(file.read_text())["project"]
        if project["name"] == name:
            folders = {name: file.parent}
            for need in project["dependencies"]:
                folders |= needed_by(re.match(r"[\w-]+", need)[0])
            return folders
    return {}


def run_the_demo(folder, tools):
    said = call(folder, tools / "macrovel", "demo", "--force")
    ours, dix = map(float, re.search(r"joint ([\d.]+) %, dix ([\d.]+) %", said).groups())
    assert ours < min(1.5, dix / 2)


def run_a_hammer_survey(folder, tools):
    for arguments in (
        "simulate hammer --out hammer.sgy --set survey.shot_spacing=22",
        "run hammer.sgy --method refraction --out soil",
    ):
        call(folder, tools / "macrovel", *arguments.split(), "--force")
    record = json.loads((folder / "soil/run.json").read_text())
    assert record["figures"]["refraction"]["first_arrival_rms_ms"] < 2


def test_core_with_one_plugin_and_then_the_bundle(tmp_path, table):
    wheels, tools = tmp_path / "wheels", tmp_path / "environment/bin"
    build = (sys.executable, "-m", "build", "--no-isolation", "--outdir", wheels)
    call(tmp_path, *build, ROOT)
    members = needed_by("macrovel-dix")
    for folder in members.values():
        call(tmp_path, *build, "--wheel", folder)
    call(tmp_path, sys.executable, "-m", "venv", "environment")
    install = (tools / "pip", "install", "--no-compile", "--constraint", ROOT / "constraints.txt")

    call(tmp_path, *install, *wheels.glob("macrovel_*.whl"))
    rows = json.loads(call(tmp_path, tools / "macrovel", "plugins", "list", "--json"))
    assert [row["name"] for row in rows if row["kind"] == "method"] == ["dix"]
    assert {row["status"] for row in rows} == {"ok"}
    frozen = call(tmp_path, tools / "pip", "freeze").lower()
    assert not re.search("devito|matplotlib|jinja2|segyio", frozen)
    assert call(tmp_path, tools / "python", "-W", "ignore", "-c", IN_MEMORY) == "2000\n"

    call(tmp_path, *build, "--wheel", ROOT / "plugins")
    call(tmp_path, *install, *wheels.glob("macrovel_*.whl"))
    assert "velocity.npz" in call(tmp_path, tools / "macrovel", "run", table, "--out", "alone")

    call(tmp_path, tools / "pip", "uninstall", "--yes", "macrovel-standard", *members)
    call(tmp_path, *install, *wheels.glob("macrovel-*.whl"))
    call(tmp_path, tools / "python", "-c", "import pylops")
    run_the_demo(tmp_path, tools)
    run_a_hammer_survey(tmp_path, tools)

    table.rename(tmp_path / "picks.csv")
    example = re.search(r"```sh\n(.*?)```", (ROOT / "docs/plugins.md").read_text(), re.DOTALL)[1]
    for program, *arguments in map(shlex.split, example.splitlines()):
        call(tmp_path, tools / program, *arguments)
    rows = json.loads((tmp_path / "comparison/compare.json").read_text())
    assert {row["method"]: row["status"] for row in rows} == {"my-method": "ok", "dix": "ok"}

    if (ROOT / ".git").exists():  # the last commit, which pip must build from a clone
        call(tmp_path, tools / "pip", "uninstall", "--yes", "macrovel")
        call(tmp_path, *install, f"git+{ROOT.as_uri()}")
        run_the_demo(tmp_path, tools)
        run_a_hammer_survey(tmp_path, tools)
