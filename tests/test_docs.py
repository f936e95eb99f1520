import re
import runpy
import shlex
import shutil
import sys
from dataclasses import replace
from types import ModuleType

import pytest

import earths
from earths import ROOT
from macrovel import Registry
from macrovel.cli.commands import build
from macrovel.io import write_model, write_picks

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "CHANGELOG.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]


@pytest.mark.parametrize("name", ["options", "api"])
def test_the_written_pages_are_current(name):
    page = runpy.run_path(ROOT / f"tools/write_{name}.py")["page"]()
    assert (ROOT / f"docs/{name}.md").read_text() == page, "run: make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_examples(page, line_file, table, monkeypatch, command):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        other = page.parent / (target or page.name)
        assert other.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", other.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
    monkeypatch.chdir(table.parent)
    shutil.copy(line_file, "line.sgy")
    table.rename("picks.csv")
    write_picks("slopes.csv", earths.gradient_slopes()[0])
    write_model("model.npz", replace(truth := earths.gradient_truth(), v=0.97 * truth.v))
    table.with_name("wells.csv").write_text("x,z,v\n1000,300,2000\n1000,600,2000\n")
    # As a module, so that the examples' classes can be pickled.
    monkeypatch.setitem(sys.modules, "example", module := ModuleType("example"))
    names = vars(module)
    for language, example in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(example, names)
        elif "plugins new" not in example:  # the install test runs that one, with pip
            for line in re.findall(r"^macrovel (.*)", example, re.MULTILINE):
                code, _, errors = command(*shlex.split(line, comments=True))
                # model.npz is the earth of the tables and not of the line, and `check` says so.
                assert code in ((0, 3) if line.startswith("check") else (0,)), errors


def test_commands_that_are_not_run_have_only_flags_that_exist():
    top, text = build(Registry()), "\n".join(page.read_text() for page in PAGES)
    lines = re.findall(r"^ *macrovel ([a-z-]+ .*--.*)", text, re.MULTILINE)
    commands = [line.split() for line in lines if line.split()[0] in top.commands]
    assert commands
    for name, *words in commands:
        known = {flag for parameter in top.commands[name].params for flag in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= known, (name, *words)
