import gc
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
