"""Running again what a ``run.json`` records: `repeat`."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from macrovel.data import Result
from macrovel.errors import InputError
from macrovel.io.files import PathLike, naming
from macrovel.io.text import read_text
from macrovel.pipeline.outputs import FORMAT_VERSION, provenance
from macrovel.pipeline.settings import Sections, option_types, validate
from macrovel.pipeline.workflow import IN_MEMORY, run
from macrovel.registry import Registry

# The options that may name files.
_TABLES = (
    ("constraints", "wells"),
    ("constraints", "water_depth"),
    ("input", "geometry"),
    ("input", "topography"),
    ("selection", "kill"),
    ("selection", "mute"),
    ("selection", "exclude"),
)


def repeat(
    record: PathLike,
    out: PathLike | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> Result:
    """Repeat a run from its ``run.json``, or from its folder, with every option as it was then.

    An input that has moved is sought by its name beside the record, above it, and in the working
    folder. One whose content has changed is refused.

    Parameters
    ----------
    record : path
        A ``run.json``, or the folder that holds it.
    out : path, optional
        The folder for the new result.
    options : mapping, optional
        They replace those of the record, one by one.
    threads, scheduler, force, progress, registry
        As for `run`.

    Returns
    -------
    Result
    """
    path, registry = Path(record), registry or Registry()
    path = path / "run.json" if path.is_dir() else path
    changes = validate(options, registry)
    with naming(path):
        try:
            facts = json.loads(read_text(path))
            arguments = _arguments(facts, path.absolute().parent, changes, registry)
        except (json.JSONDecodeError, LookupError, TypeError, AttributeError):
            raise InputError("not the record of a run") from None
    settings = {"threads": threads, "scheduler": scheduler, "force": force, "progress": progress}
    return run(out=out, registry=registry, **arguments, **settings)  # type: ignore[arg-type]


def _arguments(
    facts: dict[str, Any], folder: Path, changes: Sections, registry: Registry
) -> dict[str, Any]:
    if facts["format_version"] > FORMAT_VERSION:
        raise InputError(f"format version {facts['format_version']} needs a newer macrovel")
    given = facts["arguments"]
    if IN_MEMORY in (given["source"], given["start"]):
        raise InputError("that run's input was no file, so it cannot be repeated")
    hashes = {file["path"]: file["sha256"] for file in facts["inputs"]}

    def found(name: str) -> str:
        old = Path(given["folder"], name)
        places = [old, *(place / old.name for place in (folder, folder.parent, Path.cwd()))]
        present = [place for place in places if place.is_file()]
        for place in present:
            if provenance([place])["inputs"][0]["sha256"] == hashes[str(old)]:
                return str(place)
        raise InputError(f"the input {old} {'has changed since' if present else 'is gone'}")

    def with_files_found(value: Any) -> Any:
        """An option names a file or several, or holds its numbers itself, as a mute may."""
        if isinstance(value, list):
            return list(map(with_files_found, value))
        return found(value) if isinstance(value, str) else value

    now = provenance([])["versions"]
    if others := [name for name, then in facts["versions"].items() if now.get(name) != then]:
        warnings.warn(f"That run had other versions of {', '.join(others)}.", stacklevel=3)
    known = set(option_types(registry)) - set(given.get("ignored", ()))
    options = {name: own for name, own in facts["options"].items() if name in known}
    for section, name in _TABLES:
        replaced = name in changes.get(section, {})
        if (own := options.get(section, {}).get(name)) is not None and not replaced:
            options[section][name] = with_files_found(own)
    for section, values in changes.items():
        options[section] = options.get(section, {}) | values
    return {
        "source": [found(name) for name in given["source"]],
        "start": given["start"] and found(given["start"]),
        "options": options,
        **{name: given[name] for name in ("method", "v0", "units")},
    }
