"""The site builds with no broken link, and the docstrings' examples run."""

import doctest
import runpy
import shutil
import tomllib
from importlib import import_module

import pytest
import yaml
from mkdocs.commands.build import build
from mkdocs.config import load_config

import earths
from earths import ROOT
from macrovel.io import write_model

API = runpy.run_path(ROOT / "tools/write_api.py")
DOCSTRINGS = {
    API["home"](module, name): API["docstring"](module, name)
    for module in API["modules"]()
    for name in API["public_names"](module)
}


def test_the_site_holds_every_page_and_has_no_broken_link(tmp_path):
    config = load_config(str(ROOT / "mkdocs.yml"), site_dir=str(tmp_path))
    config.plugins.on_startup(command="build", dirty=False)
    build(config)  # it is strict: a link or an anchor that leads nowhere ends it
    home = (tmp_path / "index.html").read_text()
    for page in (ROOT / "docs").rglob("*.md"):
        assert f'href="{page.relative_to(ROOT / "docs").with_suffix(".html")}"' in home
    assert 'src="http' not in home
    assert "scheduler" in (tmp_path / "reference/macrovel.html").read_text()


def test_every_public_name_is_described():
    assert [name for name, text in DOCSTRINGS.items() if not text] == []


@pytest.mark.parametrize("name", [name for name, text in DOCSTRINGS.items() if ">>>" in text])
def test_a_docstrings_examples(name, line_file, table, monkeypatch):
    monkeypatch.chdir(table.parent)
    shutil.copy(line_file, "line.sgy")
    table.rename("picks.csv")
    write_model("model.npz", earths.gradient_truth())
    known = {"np": import_module("numpy"), "macrovel": import_module("macrovel")}
    examples = doctest.DocTestParser().get_doctest(DOCSTRINGS[name], known, name, None, None)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert not doctest.DocTestRunner(optionflags=flags).run(examples).failed


def test_the_citation_is_of_this_version():
    project = tomllib.loads((ROOT / "core/pyproject.toml").read_text())["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == project["version"]
