"""A new plugin, from the template."""

import keyword
import re
import shutil
from contextlib import suppress
from importlib import metadata, resources
from importlib.util import find_spec
from pathlib import Path

from macrovel import InputError, MacrovelError, Registry
from macrovel.sections import option_types

_PLACES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "init.py": "src/@package@/__init__.py",
    "plugin.py": "src/@package@/plugin.py",
    "method.py": "src/@package@/method.py",
    "test_method.py": "tests/test_method.py",
}


def write_plugin(name: str, folder: Path, registry: Registry) -> None:
    """Write an installable plugin with the method `name` into a folder that is new or empty."""
    if not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", name) or keyword.iskeyword(name):
        raise InputError(f"'{name}' must be lower-case letters, digits and hyphens, from a letter")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: exists already, and is not empty")
    installed = {point.name for point in metadata.entry_points(group="macrovel")}
    package = f"macrovel_{name.replace('-', '_')}"
    # A library registers nothing, but a new package of its name would hide it.
    if name in {"core", *installed, *option_types(registry)} or find_spec(package):
        raise InputError(f"the name '{name}' is taken")
    # The bundle and its members hold the same files, so a plugin needs the one that is here.
    host = "macrovel-standard"
    with suppress(metadata.PackageNotFoundError):
        host = metadata.distribution("macrovel").name
    words = {"name": name, "package": package, "host": host}

    def filled(text: str) -> str:
        return re.sub(r"@(name|package|host)@", lambda match: words[match[1]], text)

    templates = resources.files("macrovel_kit") / "template"
    try:
        for template, place in _PLACES.items():
            path = folder / filled(place)
            path.parent.mkdir(parents=True, exist_ok=True)
            text = (templates / f"{template}.txt").read_text(encoding="utf-8")
            path.write_text(filled(text), encoding="utf-8")
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise MacrovelError(f"{folder}: cannot be written: {error.strerror}") from None
