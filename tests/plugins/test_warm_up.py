"""Compiling ahead, by the command and beside a first run."""

import subprocess

import numba
import pytest

from macrovel import Registry
from macrovel.pipeline.warm_up import _exercise, _tasks
from macrovel.pipeline.warming import compiling_ahead

REGISTRY = Registry()


@pytest.mark.parametrize("task", _tasks(REGISTRY, default_only=True), ids=lambda task: task[1])
def test_the_samples_pass_through_the_stages_of_a_default_run(task):
    assert _exercise(task) == ""


def test_the_command_takes_every_method_that_needs_no_simulator():
    names = {name for role, name in _tasks(REGISTRY, default_only=False) if role == "method"}
    assert {"cdr", "refraction", "layer-stripping", "time-fwi"} <= names
    assert "fwi" not in names


def test_only_a_first_run_with_a_spare_core_gets_a_helper_which_ends_with_it(tmp_path, monkeypatch):
    started, start = [], subprocess.Popen

    def watched(*arguments, **keywords):
        started.append(start(*arguments, **keywords))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", watched)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for threads, expected in ((1, 0), (2, 1), (2, 1)):
        monkeypatch.setattr(numba, "get_num_threads", lambda threads=threads: threads)
        with compiling_ahead("these versions"):
            assert len(started) == expected
    assert started[0].returncode == 0
    assert len(list(tmp_path.rglob("*.nbc"))) < 5  # it was stopped, not waited for
