"""The file ``edits.toml``. Whatever else the user has written in it stays."""

import json
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from macrovel import InputError
from macrovel.io import atomic, naming, read_text
from macrovel_viewer.state import State, state_of

NAME = "edits.toml"
_OPTIONS = (("selection", "polygons"), ("selection", "first_breaks"), ("interpretation", "drawn"))
_HEAD = """\
# Edits made in macrovel view, in m and s. Give this file to any command as --config.
# polygons: the corners [x, t] around picks that are left out.
# first_breaks: [xs, xr, t] of each that was moved; t = 0 leaves it out.
# drawn: the name and the points [x, z] of each horizon.
"""


def read_edits(path: Path, selection: dict[str, Any]) -> State | None:
    """Return the file's edits, over those of a run's `selection`; None if there is no file."""
    if not _is_written(path):
        return None
    with naming(path):
        document = _document(path).unwrap()
        for section in ("selection", "interpretation"):
            if not isinstance(document.setdefault(section, {}), dict):
                raise InputError(f"{section} must be a table of options")
        saved = document["selection"]
        if "drawn" in document["interpretation"]:
            saved["horizons"] = document["interpretation"]["drawn"]
        return state_of(selection | saved)


def write_edits(path: Path, state: State) -> None:
    """Write the file, whole or not at all."""
    with naming(path):
        text = as_text(state, _document(path))
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def as_text(state: State, document: tomlkit.TOMLDocument | None = None) -> str:
    """Return the edits as TOML, within whatever else the `document` holds."""
    document = tomlkit.parse(_HEAD) if document is None else document
    for (section, name), rows in zip(_OPTIONS, state, strict=True):
        wanted = json.loads(json.dumps(rows))
        # Rows are changed one by one, so that the others keep their comments.
        table = document.setdefault(section, tomlkit.table())
        array = table.setdefault(name, tomlkit.array().multiline(True))
        for number, row in reversed(list(enumerate(array.unwrap()))):
            if row in wanted:
                wanted.remove(row)
            else:
                del array[number]
        array.extend(wanted)
    return tomlkit.dumps(document)


def _is_written(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _document(path: Path) -> tomlkit.TOMLDocument:
    try:
        return tomlkit.parse(read_text(path) if _is_written(path) else _HEAD)
    except TOMLKitError as error:
        raise InputError(f"not valid TOML: {error}") from None
