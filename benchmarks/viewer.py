"""The viewer on a small line and on one of 4 GB: the time to open, and to show another shot.

    python benchmarks/viewer.py [GIGABYTES]

The large result is the small one, repeated along the line with its model, images and picks.
"""

import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from bokeh.document import Document
from playwright.sync_api import sync_playwright

import macrovel
from macrovel.data import Evidence, Inversion, VelocityGrid
from macrovel.hooks import Context
from macrovel.pipeline.outputs import ResultFolder
from macrovel.pipeline.processing import process
from macrovel.pipeline.result import ResultWriter
from macrovel_viewer.page import Page
from macrovel_viewer.workspace import Workspace

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import earths

CHANNELS, SAMPLES, STEP = 240, 1500, 25


def write_large_line(path, small, gigabytes):
    """Write shots of noise, 25 m apart, behind the file headers of the small line."""
    head = bytearray(small.read_bytes()[:3600])
    head[3220:3222] = SAMPLES.to_bytes(2)
    records = np.zeros((CHANNELS, 60 + SAMPLES), ">i4")
    records[:, 60:].view(">f4")[:] = np.random.default_rng(0).normal(size=(CHANNELS, SAMPLES))
    records[:, 3], records[:, 9] = 1 + np.arange(CHANNELS), STEP * (1 + np.arange(CHANNELS))
    records.view(">i2")[:, 57:59] = SAMPLES, int.from_bytes(head[3216:3218])
    with path.open("wb") as file:
        file.write(head)
        for shot in range(1, 1 + round(gigabytes * 1e9 / records.nbytes)):
            records[:, 2], records[:, 18], records[:, 20] = (
                shot,
                STEP * shot,
                STEP * shot + records[:, 9],
            )
            file.write(records.data)


def write_large_result(out, path, small):
    start = time.process_time()
    line = macrovel.read_line(path)
    print(f"Reading the large line's headers, as a run does: {time.process_time() - start:.1f} s")
    length = line.receiver_x.max()

    def along(x):
        new = np.arange(0, length, x[1] - x[0])
        return new, np.arange(new.size) % x.size

    def repeated(part):
        x, columns = along(part.x)
        return replace(part, x=x, values=part.values[columns])

    grid, (x, columns), width = small.velocity, along(small.velocity.x), np.ptp(small.picks.x)
    copies = np.arange(length // width).repeat(len(small.picks))
    picks = small.picks[np.arange(copies.size) % len(small.picks)]
    images = {name: repeated(own) for name, own in small.evidence["kirchhoff"].images.items()}
    large = macrovel.Result(
        velocity=VelocityGrid(x, grid.z, grid.v[columns], std=grid.std[columns]),
        inversion=Inversion(model=None),
        picks=replace(picks, x=picks.x + width * copies),
        sections={"stack": repeated(small.sections["stack"])},
        evidence={"kirchhoff": Evidence({}, images)},
        line=process(line, [], None, Context()),
    )
    record = small.record | {"inputs": [{"path": str(path), "bytes": path.stat().st_size}]}
    with (folder := ResultFolder(out, "run.json", [], [], False)).writing(record) as staging:
        ResultWriter(folder, staging, line.frame, macrovel.Registry()).result(large, {})


def in_the_server(folder):
    registry, start = macrovel.Registry(), time.process_time()
    (page := Page(Document(), workspace := Workspace(folder, registry))).show()
    opened = time.process_time()
    for number in np.linspace(0, len(workspace.shots) - 1, 10):
        page._shot.show(number)
    return opened - start, (time.process_time() - opened) / 10


def in_the_browser(folder, browser):
    command, tab = [sys.executable, "-m", "macrovel", "view", folder], browser.new_page()
    start, shots = time.perf_counter(), []
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            tab.goto(server.stdout.readline().decode())
            tab.wait_for_function("() => window.Bokeh?.documents[0]?.is_idle", timeout=0)
            opened = time.perf_counter() - start
            image = "Bokeh.documents[0].get_model_by_name('shot-traces').data.image"
            for _ in range(7):
                tab.evaluate(f"() => {{ window.shown = {image} }}")
                start = time.perf_counter()
                tab.get_by_role("button", name="Next").click()
                tab.wait_for_function(f"() => window.shown !== {image}")
                tab.evaluate("() => new Promise(requestAnimationFrame)")
                shots.append(time.perf_counter() - start)
        finally:
            server.terminate()
    tab.close()
    return opened, np.median(shots)


def main(folder, gigabytes):
    line = earths.write_line(folder / "small.sgy", earths.plane_line())
    small = macrovel.run(line, folder / "small", method="focusing", v0=2000)
    write_large_line(folder / "large.sgy", line, gigabytes)
    write_large_result(folder / "large", folder / "large.sgy", small)
    in_the_server(folder / "small")  # the first page pays for what Bokeh loads late
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for name in ("small", "large"):
            size = (folder / f"{name}.sgy").stat().st_size / 1e6
            opened, shot = in_the_server(folder / name)
            print(f"{size:.0f} MB, server's processor time: open {opened:.2f} s, shot {shot:.3f} s")
            opened, shot = in_the_browser(folder / name, browser)
            print(
                f"{size:.0f} MB, in the browser: start and open {opened:.1f} s, shot {shot:.2f} s"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), float(sys.argv[1]) if len(sys.argv) > 1 else 4.0)
