"""MkDocs hooks: add the README and the reference, and put every page in the navigation."""

import re
import runpy
from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
API = runpy.run_path(str(ROOT / "tools/write_api.py"))
OUTSIDE = {"index.md": "README.md", "contributing.md": "CONTRIBUTING.md"}
"""The pages of the site that lie above docs/."""
OPERATORS = "reference/operators.md"


def reference_page(module: str) -> str:
    return OPERATORS if module.endswith(".operator") else f"reference/{module}.md"


def on_config(config):
    """A page that `nav` leaves out goes to the section of its folder's name, or to the guide."""
    sections = {title.lower(): pages for entry in config.nav for title, pages in entry.items()}
    listed = {page for pages in sections.values() for page in pages}
    docs = Path(config.docs_dir)
    for page in sorted(file.relative_to(docs) for file in docs.rglob("*.md")):
        if page.as_posix() not in listed:
            sections.get(page.parent.name, sections["guide"]).append(page.as_posix())
    sections["reference"] += dict.fromkeys(map(reference_page, API["modules"]()))


def entry(module: str, name: str, described: dict[str, str]) -> str:
    """Return a name's part of the reference. An object is `described` once, at its first name."""
    anchor, home = f'\n<a id="{module}-{name}"></a>\n\n', API["home"](module, name)
    if home in described:
        return f"{anchor}## {module}.{name}\n\nThis is [`{described[home]}`][{home}].\n"
    described[home] = f"{module}.{name}"
    return f"{anchor}::: {home}\n    options: {{heading: {module}.{name}, toc_label: {name}}}\n"


def on_files(files, config):
    described = {}
    pages = {page: (ROOT / file).read_text("utf-8") for page, file in OUTSIDE.items()}
    pages = {page: text.replace("](docs/", "](") for page, text in pages.items()}
    for module in API["modules"]():
        if (page := reference_page(module)) == OPERATORS:
            pages[page] = pages.get(page, "# The methods' operators\n")
        else:
            pages[page] = f"# {module}\n\n{API['summary'](import_module(module).__doc__)}\n"
        for name in API["public_names"](module):
            pages[page] += entry(module, name, described)
    for page, text in pages.items():
        files.append(File.generated(config, page, content=text))


def on_page_markdown(markdown, page, **_):
    """Turn links to the files above docs/ into links to their pages."""
    for target, file in OUTSIDE.items():
        pattern = rf"\]\((?:\.\./)?((?:\.\./)*){re.escape(file)}"
        markdown = re.sub(pattern, rf"](\g<1>{target}", markdown)
    return API["page"](link) if page.file.src_uri == "api.md" else markdown


def link(module: str, name: str) -> str:
    return f"[`{name}`]({reference_page(module)}#{module}-{name})"
