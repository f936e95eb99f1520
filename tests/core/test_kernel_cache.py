"""An outside plugin's kernels follow an upgrade of what they call, and no other change."""

import importlib
import runpy
import sys

import numba
import numpy as np
import pytest

from macrovel.kernels import each
from macrovel_picking.gathers import first_from
from macrovel_slopes.events import _sparse_median

HEAD = "from macrovel.kernels import kernel\n"
CALLER = f"""{HEAD}import cache_inner
from cache_middle import middle

@kernel()
def through_a_name(x):
    return middle(x)

@kernel()
def through_a_module(x):
    return cache_inner.inner(x) + cache_inner.OFFSET

@kernel()
def alone(x):
    return -x
"""
MIDDLE = f"{HEAD}from cache_inner import inner\n@kernel()\ndef middle(x):\n    return inner(x)\n"
NAMES = ("through_a_name", "through_a_module", "alone")


@pytest.fixture
def upgrade(tmp_path, monkeypatch):
    """Install an inner module, and return each caller's value and whether it was in the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "cache_caller.py").write_text(CALLER)
    (tmp_path / "cache_middle.py").write_text(MIDDLE)

    def install(factor, offset):
        inner = f"{HEAD}OFFSET = {offset}\n@kernel()\ndef inner(x):\n    return {factor} * x\n"
        (tmp_path / "cache_inner.py").write_text(inner)
        importlib.invalidate_caches()
        kernels = [getattr(importlib.import_module("cache_caller"), name) for name in NAMES]
        found = [(own(1.0), bool(own.stats.cache_hits)) for own in kernels]
        for name in ("cache_caller", "cache_middle", "cache_inner"):
            del sys.modules[name]
        return found

    return install


def test_a_kernel_is_compiled_again_only_if_what_it_uses_has_changed(upgrade):
    assert upgrade(2, 10) == [(2, False), (12, False), (-1, False)]
    assert upgrade(2, 10) == [(2, True), (12, True), (-1, True)]
    assert upgrade(3, 10) == [(3, False), (13, False), (-1, True)]
    assert upgrade(3, 20) == [(3, True), (23, False), (-1, True)]


def test_a_given_folder_serves_a_copy_elsewhere_and_survives_a_broken_file(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kept"))

    def was_kept(place):
        (tmp_path / place).write_text(f"{HEAD}@kernel()\ndef halved(x):\n    return x / 2\n")
        own = runpy.run_path(str(tmp_path / place), run_name=__name__)["halved"]
        assert own(3.0) == 1.5
        return bool(own.stats.cache_hits)

    assert [was_kept("first.py"), was_kept("second.py")] == [False, True]
    (file,) = (tmp_path / "kept").rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:100])
    assert [was_kept("first.py"), was_kept("first.py")] == [False, True]


@pytest.mark.parametrize("threads", [1, 3])
def test_each_takes_every_number_once_and_hands_on_an_error(threads, monkeypatch):
    monkeypatch.setattr(numba, "get_num_threads", lambda: threads)
    taken = []
    each(lambda k, into: into.append(k), 500, taken)
    assert sorted(taken) == list(range(500))
    with pytest.raises(ZeroDivisionError):
        each(lambda k: 1 / (k - 7), 500)


def test_the_quick_stand_ins_agree_with_numpy():
    random = np.random.default_rng(0)
    for size in range(1, 30):
        values = random.integers(0, 9, (size, 5 + size % 3)).astype(np.float32)
        assert _sparse_median(values) == np.median(values[::2, ::2])
        ordered = np.sort(values[:, 0]).astype(float)
        assert [first_from(ordered, x) for x in (-1.0, 4.0, 9.0)] == [
            *np.searchsorted(ordered, [-1, 4, 9])
        ]
