import re
import runpy
import shutil

import pytest

from earths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_options_page_is_current():
    page = runpy.run_path(ROOT / "tools/write_options.py")["page"]()
    assert (ROOT / "docs/options.md").read_text() == page, "run: make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_examples(page, line_file, table, monkeypatch):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(table.parent)
    shutil.copy(line_file, "line.sgy")
    table.rename("picks.csv")
    names = {"__name__": "example"}
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, names)
