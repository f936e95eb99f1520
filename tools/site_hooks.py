"""MkDocs hooks: add the README and the reference, and put every page in the navigation."""

import inspect
import re
import runpy
from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File

from macrovel.hooks import Options

ROOT = Path(__file__).parents[1]
API = runpy.run_path(str(ROOT / "tools/write_api.py"))
runpy.run_path(str(ROOT / "tools/sources.py"))["gather"](ROOT / "build/sources")
OUTSIDE = {
    "index.md": "README.md",
    "contributing.md": "CONTRIBUTING.md",
    "changelog.md": "CHANGELOG.md",
}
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


def reference_pages() -> dict[str, str]:
    """Return the reference's pages. An object with several names is described at its last."""
    pages, modules = {OPERATORS: "# The methods' operators\n"}, API["modules"]()
    homes = {(m, name): API["home"](m, name) for m in modules for name in API["public_names"](m)}
    # An alias has another name than its object, and gives way to the object's own.
    ordered = sorted(homes, key=lambda place: homes[place].endswith(f".{place[1]}"))
    described = {homes[place]: place for place in ordered}
    for module in modules:
        page, summary = reference_page(module), API["summary"](import_module(module).__doc__)
        level = 3 if page == OPERATORS else 2
        pages[page] = f"{pages.get(page, '')}\n{'#' * (level - 1)} {module}\n\n{summary}\n"
        # Functions come first, as they are where a reader starts.
        for name in sorted(API["public_names"](module), key=str.islower, reverse=True):
            pages[page] += f'\n<a id="{module}-{name}"></a>\n\n'
            if described[home := homes[module, name]] == (module, name):
                pages[page] += entry(home, getattr(import_module(module), name), level)
            else:
                other = ".".join(described[home])
                pages[page] += f"{'#' * level} {name}\n\nThis is [`{other}`][{home}].\n"
    return pages


def entry(home: str, value: object, level: int) -> str:
    """Return an object's part of a page. Options are described by their fields, in a table."""
    settings = f"heading_level: {level}, extensions: [tools/site_docstrings.py]"
    if not (inspect.isclass(value) and issubclass(value, Options) and value.model_fields):
        return f"::: {home}\n    options: {{{settings}}}\n"
    rows = "".join(
        f"| `{name}` | `{field.default!r}` | {API['summary'](field.description)} |\n"
        for name, field in value.model_fields.items()
    )
    settings += ", members: false, inherited_members: false"
    table = f"| Attribute | Default | Meaning |\n|---|---|---|\n{rows}"
    return f"::: {home}\n    options: {{{settings}}}\n\n{table}"


def on_page_content(html, **_):
    """Take the dash away from an entry that has a type and no description."""
    return re.sub(r'\N{EN DASH}\s*<div class="doc-md-description">\s*</div>', "", html)


def on_files(files, config):
    pages = {page: (ROOT / file).read_text("utf-8") for page, file in OUTSIDE.items()}
    pages = {page: text.replace("](docs/", "](") for page, text in pages.items()}
    for page, text in (pages | reference_pages()).items():
        files.append(File.generated(config, page, content=text.lstrip()))


def on_page_markdown(markdown, page, **_):
    """Turn links to the files above docs/ into links to their pages."""
    for target, file in OUTSIDE.items():
        pattern = rf"\]\((?:\.\./)?((?:\.\./)*){re.escape(file)}"
        markdown = re.sub(pattern, rf"](\g<1>{target}", markdown)
    return API["page"](link) if page.file.src_uri == "api.md" else markdown


def link(module: str, name: str) -> str:
    return f"[`{name}`]({reference_page(module)}#{module}-{name})"
