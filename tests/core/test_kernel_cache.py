"""An outside plugin's kernels follow an upgrade of what they call, and no other change."""

import importlib
import sys

import pytest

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
