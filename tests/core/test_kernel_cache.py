"""An outside plugin's kernels follow an upgrade of what they call, and no other change."""

import importlib
import runpy
import sys
from types import SimpleNamespace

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

"""
ALONE = f"{HEAD}@kernel()\ndef alone(x):\n    return -x\n"
MIDDLE = f"{HEAD}from cache_inner import inner\n@kernel()\ndef middle(x):\n    return inner(x)\n"
NAMES = ("through_a_name", "through_a_module")


@pytest.fixture
def upgrade(tmp_path, monkeypatch):
    """Install an inner module, and return each caller's value and whether it was in the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "cache_caller.py").write_text(CALLER)
    (tmp_path / "cache_alone.py").write_text(ALONE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kept"))
    (tmp_path / "cache_middle.py").write_text(MIDDLE)

    def install(factor, offset):
        inner = f"{HEAD}OFFSET = {offset}\n@kernel()\ndef inner(x):\n    return {factor} * x\n"
        (tmp_path / "cache_inner.py").write_text(inner)
        importlib.invalidate_caches()
        kernels = [getattr(importlib.import_module("cache_caller"), name) for name in NAMES]
        kernels.append(importlib.import_module("cache_alone").alone)
        found = [(own(1.0), bool(own.stats.cache_hits)) for own in kernels]
        for name in ("cache_caller", "cache_middle", "cache_inner", "cache_alone"):
            del sys.modules[name]
        return found

    return install


def test_a_kernel_is_compiled_again_only_if_what_its_module_imports_has_changed(upgrade):
    assert upgrade(2, 10) == [(2, False), (12, False), (-1, False)]
    assert upgrade(2, 10) == [(2, True), (12, True), (-1, True)]
    assert upgrade(3, 10) == [(3, False), (13, False), (-1, True)]
    assert upgrade(3, 20) == [(3, False), (23, False), (-1, True)]


def test_a_constant_that_is_imported_by_name_is_followed(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kept"))
    source = f"{HEAD}from cache_constants import STEP\n@kernel()\ndef f(x):\n    return x + STEP\n"
    (tmp_path / "user.py").write_text(source)
    found = []
    for step in (1, 1, 2):
        monkeypatch.setitem(sys.modules, "cache_constants", SimpleNamespace(STEP=step))
        own = runpy.run_path(str(tmp_path / "user.py"), run_name=__name__)["f"]
        found.append((own(1.0), bool(own.stats.cache_hits)))
    assert found == [(2, False), (2, True), (3, False)]
    assert list((tmp_path / "kept").rglob("*.nbc"))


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
