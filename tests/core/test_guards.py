"""Two runs in one folder, clusters that vanish, and sizes that nobody can have meant."""

import os
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

import macrovel
from macrovel import InputError, MacrovelError
from macrovel import cluster as client
from macrovel.io import atomic

HOLD = """
import sys, pathlib
from macrovel.pipeline.outputs import locked
with locked(pathlib.Path(sys.argv[1])):
    print("held", flush=True)
    sys.stdin.read()
"""
CAPPED = """
import resource, sys, macrovel
from macrovel.pipeline import workflow
resource.setrlimit(resource.RLIMIT_DATA, (3 << 29, 3 << 29))
for setting in sys.argv[2:]:
    name, value = setting.split("=")
    try:
        macrovel.run(sys.argv[1], method="focusing", options={name: float(value)})
    except macrovel.InputError as error:
        print(error)
"""


def test_a_folder_is_held_by_one_run_and_freed_when_that_is_killed(table, tmp_path):
    out, pipes = tmp_path / "out", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, out], **pipes) as first:
        assert first.stdout.readline().strip() == b"held"
        for _ in range(2):  # a refusal must leave the lock as it was
            with pytest.raises(InputError, match="in use by another"):
                macrovel.run(table, out, method="dix", force=True)
        first.kill()
    record = macrovel.run(table, out, method="dix").record
    assert {file.name for file in out.iterdir()} == {*record["files"], "run.json"}


def test_a_file_is_synced_through_a_handle_for_writing(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda handle: os.write(handle, b"B"))
    with atomic(tmp_path / "file") as scratch:
        scratch.write_bytes(b"A")
    assert (tmp_path / "file").read_bytes() == b"B"


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_absurd_sizes_are_refused_by_name_under_a_cap_on_memory(line_file):
    settings = ["focusing.spacing_x=1e9", "conditioning.gain_window=1e9", "conditioning.datum=1e6"]
    settings += ["conditioning.datum=9000", "conditioning.delay=20"]
    command = [sys.executable, "-c", CAPPED, line_file, *settings]
    said = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout
    for setting, message in zip(settings, said.splitlines(), strict=True):
        assert setting.partition("=")[0] in message


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_cluster_that_vanishes_gives_a_message(lost, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(client, "_DESERTED_SECONDS", 2)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **settings) as cluster:
        end = threading.Thread(
            target=cluster.close if lost == "scheduler" else lambda: cluster.scale(0)
        )

        def work():
            with client.connected(cluster.scheduler_address) as pool:
                for number, _ in enumerate(pool.map(time.sleep, [0.1] * 300)):
                    if not number:
                        end.start()

        with pytest.raises(MacrovelError, match="the same command goes on"):
            work()
        end.join()


def test_an_answer_that_is_lost_with_the_last_worker_gives_a_message(monkeypatch):
    monkeypatch.setattr(client, "_DESERTED_SECONDS", 0)
    never = threading.Event()
    finished = SimpleNamespace(done=lambda: True, result=lambda: never.wait(30))
    with pytest.raises(MacrovelError, match="lost all its workers"):
        client._watch(SimpleNamespace(nthreads=dict), finished)
    never.set()
