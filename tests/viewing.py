"""A small result, and the viewer's server on it. The server's runs are stood in for."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import earths
import macrovel

_STAND_IN = [sys.executable, str(Path(__file__).with_name("inversion_stand_in.py"))]
_VIEW = f"""
import macrovel.cli, macrovel_viewer.rerun
macrovel_viewer.rerun._PROGRAM = {_STAND_IN!r}
macrovel.cli.main()
"""


def finished_run(folder, name="result"):
    line = earths.write_line(folder / "line.sgy", earths.plane_line())
    options = {"selection.x_range": "300:1500", "focusing.stages": 1}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("macrovel_report.page.write_page", lambda *_: None)
        macrovel.run(line, folder / name, method="focusing", v0=2000, options=options)
    return folder / name


@contextmanager
def viewer(folder):
    """Yield the process, with the page's `address`."""
    command = [sys.executable, "-c", _VIEW, "view", folder]
    environment = os.environ | {"XDG_STATE_HOME": str(folder.with_name("state"))}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as process:
        try:
            process.address = process.stdout.readline().strip()
            assert process.address, process.stderr.read()
            yield process
        finally:
            process.terminate()
