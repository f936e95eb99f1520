"""The site builds with no broken link, and the docstrings' examples run."""

import doctest
import enum
import inspect
import re
import runpy
import shutil
import tomllib
from importlib import import_module

import griffe
import pytest
import yaml
from mkdocs.commands.build import build
from mkdocs.config import load_config

import earths
from earths import ROOT
from macrovel.data import Line, VelocityGrid
from macrovel.hooks import Options
from macrovel.io import write_model
from macrovel.models import SplineModel

API = runpy.run_path(ROOT / "tools/write_api.py")
DOCSTRINGS = {
    API["home"](module, name): API["docstring"](module, name)
    for module in API["modules"]()
    for name in API["public_names"](module)
}
CALLABLES = {
    API["home"](module, name): value
    for module in API["modules"]()
    for name in API["public_names"](module)
    if not API["is_constant"](value := getattr(import_module(module), name))
}
MAIN_METHODS = (Line.from_array, Line.read, SplineModel.fit, VelocityGrid.error)


def undescribed(value):
    """Return the parameters that a docstring leaves out, and "Returns" if it lacks that."""
    if inspect.isclass(value) and issubclass(value, Options):
        return [name for name, field in value.model_fields.items() if not field.description]
    if inspect.isclass(value) and issubclass(value, enum.Enum):
        return []
    if inspect.isclass(value) and not inspect.isfunction(value.__init__):
        return list(set(getattr(value, "_fields", ())) - described(value))
    signature = inspect.signature(getattr(value, "py_func", value))
    public = {name for name in signature.parameters if name != "self" and not name.startswith("_")}
    lacking = sorted(public - described(value))
    if not inspect.isclass(value):
        lacking += [f"{name} is none" for name in sorted(described(value) - public)]
    returns = not inspect.isclass(value) and signature.return_annotation not in (None, "None")
    gives_nothing = str(signature.return_annotation).endswith("Iterator[None]")
    if returns and not gives_nothing and not sections(value).keys() & {"returns", "yields"}:
        lacking.append("Returns")
    return lacking


def sections(value):
    parsed = griffe.Docstring(inspect.getdoc(value)).parse("numpy", warnings=False)
    return {section.kind.value: section.value for section in parsed}


def described(value):
    found = sections(value)
    entries = [*found.get("parameters", []), *found.get("attributes", [])]
    return {name.strip("* ") for entry in entries for name in entry.name.split(",")}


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


def test_docstrings_give_every_parameter_and_what_is_returned():
    callables = CALLABLES | {method.__qualname__: method for method in MAIN_METHODS}
    lacking = {name: undescribed(value) for name, value in callables.items()}
    assert {name: parts for name, parts in lacking.items() if parts} == {}


def test_the_guides_and_the_gallery_import_only_public_names():
    files = [*ROOT.glob("docs/**/*.md"), *ROOT.glob("plugins/commands/*/experiments/*.py")]
    files += ROOT.glob("plugins/commands/macrovel_kit/template/*")
    text = "\n".join(file.read_text() for file in files)
    imports = re.findall(r"^ *from (macrovel[\w.]*) import (\([^)]*|.*)", text, re.MULTILINE)
    private = {
        f"{module}.{name}"
        for module, names in imports
        for name in re.findall(r"\w+", names)
        if module in API["modules"]()
        and name not in API["public_names"](module)
        and f"{module}.{name}" not in API["modules"]()
    }
    assert imports
    assert not private


def test_every_public_name_has_an_example():
    lacking = {
        name
        for module in API["PUBLIC"]
        for name in API["public_names"](module)
        if ">>>" not in API["docstring"](module, name)
    }
    assert not lacking


def test_every_methods_operator_cites_its_paper():
    files = ROOT.glob("plugins/methods/*/src/*/operator.py")
    assert [file for file in files if "References\n" not in file.read_text()] == [
        ROOT / "plugins/methods/joint/src/macrovel_joint/operator.py"  # it only stacks the others
    ]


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
