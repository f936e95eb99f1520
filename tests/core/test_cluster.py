"""A real Dask scheduler, with two worker processes on this machine."""

import os
import signal
from functools import partial

import numpy as np
import pytest
from distributed import LocalCluster

import earths
import macrovel
from macrovel.cluster import Cluster
from macrovel.testing import known_case

SMALL = {"survey.shot_spacing": 200, "survey.far_offset": 600, "survey.duration": 0.7}


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, scheduler_port=0, **settings) as own:
        yield own


@pytest.fixture
def answers(monkeypatch):
    """Count what comes back from the cluster, and call ``answers.hook`` after each."""

    class Answers(list):
        def hook(self):
            pass

    seen, original = Answers(), Cluster.map

    def watched(*arguments, **settings):
        for answer in original(*arguments, **settings):
            seen.append(type(answer))
            seen.hook()
            yield answer

    monkeypatch.setattr(Cluster, "map", watched)
    return seen


@pytest.mark.slow
def test_picks_models_and_gathers_equal_the_local_ones(cluster, line_file, answers):
    run = partial(macrovel.run, line_file, method="focusing,cdr")
    here, there = run(), run(scheduler=cluster.scheduler_address)
    assert len(answers) >= 4
    np.testing.assert_allclose(there.velocity.v, here.velocity.v, rtol=1e-9)
    np.testing.assert_allclose(
        *(r.evidence["kirchhoff"].images["gathers"].values for r in (here, there)), atol=1e-3
    )


def test_fwi_and_compare_equal_the_local_ones(cluster, table, answers):
    case, options = known_case(), {"fwi": {"frequencies": [12], "iterations": 1, "shots": 5}}
    run = partial(macrovel.run, case.line, method="fwi", start=case.line_start, options=options)
    np.testing.assert_allclose(
        run(scheduler=cluster.scheduler_address).velocity.v, run().velocity.v, rtol=1e-6
    )
    (row,) = macrovel.compare(table, methods="dix", scheduler=cluster.scheduler_address)
    assert (row["status"], answers[-1].__name__) == ("ok", "Outcome")


def test_a_simulation_outlives_a_killed_worker(cluster, tmp_path, answers):
    victim = next(iter(cluster.workers.values())).pid
    answers.hook = lambda: len(answers) == 3 and os.kill(victim, signal.SIGKILL)
    simulate = partial(macrovel.simulate, earths.lens_truth(), options=SMALL)
    simulate(tmp_path / "there.sgy", scheduler=cluster.scheduler_address)
    simulate(tmp_path / "here.sgy")
    assert len(answers) == 17
    assert victim not in [worker.pid for worker in cluster.workers.values()]
    assert (tmp_path / "there.sgy").read_bytes() == (tmp_path / "here.sgy").read_bytes()
