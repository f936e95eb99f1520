import gc
import os
import shutil
import sys

import pytest
from hypothesis import settings

import earths
from macrovel.cli import main
from macrovel.io import write_picks

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="module", autouse=True)
def _old_objects_spared():
    """Devito collects garbage at every turn, and would walk all that numba has compiled."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def _every_figure_drawn(caplog):
    """A page only tells of a figure that has failed. A test that expects one clears the log."""
    yield
    records = [*caplog.get_records("setup"), *caplog.get_records("call")]
    assert not [own.getMessage() for own in records if own.name == "macrovel_report.page"]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="it drives the browser")
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("no Chromium is on the PATH or named by CHROMIUM; 'make browser' installs one")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-gpu"])
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def line_file(tmp_path_factory):
    return earths.write_line(tmp_path_factory.mktemp("line") / "line.sgy", earths.plane_line())


@pytest.fixture
def table(tmp_path):
    write_picks(tmp_path / "table.csv", earths.gradient_picks()[0])
    return tmp_path / "table.csv"


@pytest.fixture
def command(monkeypatch, capsys):
    """Run the command line; return its exit code, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["macrovel", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
