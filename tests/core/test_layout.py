"""Core stays small, and no two modules need each other."""

from graphlib import TopologicalSorter

import grimp

from earths import ROOT


def test_core_is_small():
    files = (ROOT / "core/src").rglob("*.py")
    assert sum(len(file.read_text().splitlines()) for file in files) <= 9000


def test_no_modules_import_each_other_in_a_circle():
    plugins = [file.parent.name for file in ROOT.glob("plugins/*/*/src/*/__init__.py")]
    graph = grimp.build_graph(
        "macrovel", *plugins, exclude_type_checking_imports=True, cache_dir=None
    )
    needs = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(needs).static_order())) > 200
