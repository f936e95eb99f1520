"""Running again what a ``run.json`` records: `repeat`."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from macrovel.context import Progress
from macrovel.data import Result
from macrovel.errors import InputError
from macrovel.io.files import PathLike, naming
from macrovel.io.text import read_text
from macrovel.pipeline.outputs import FORMAT_VERSION, provenance
from macrovel.pipeline.workflow import IN_MEMORY, run
from macrovel.registry import Registry
from macrovel.sections import Sections, option_types, validate


def repeat(
    record: PathLike,
    out: PathLike | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool | Progress = False,
    registry: Registry | None = None,
) -> Result:
    """Repeat a run from its ``run.json``, or from its folder, with what the user gave then.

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

    Examples
    --------
    >>> first = macrovel.run("picks.csv", "first", method="dix")
    >>> macrovel.repeat("first/run.json").velocity.error(first.velocity) < 1e-6
    True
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
        """An option may name an input, or several."""
        if isinstance(value, list):
            return list(map(with_files_found, value))
        is_input = isinstance(value, str) and str(Path(given["folder"], value)) in hashes
        return found(value) if is_input else value

    now = provenance([])["versions"]
    if others := [name for name, then in facts["versions"].items() if now.get(name) != then]:
        warnings.warn(f"That run had other versions of {', '.join(others)}.", stacklevel=3)
    options = {section: dict(values) for section, values in changes.items()}
    for section, values in _given_options(facts, registry).items():
        kept = {k: own for k, own in values.items() if k not in changes.get(section, {})}
        options[section] = {k: with_files_found(own) for k, own in kept.items()} | options.get(
            section, {}
        )
    return {
        "source": [found(name) for name in given["source"]],
        "start": given["start"] and found(given["start"]),
        "options": options,
        "then": given.get("then"),
        **{name: given[name] for name in ("method", "v0", "units")},
    }


def _given_options(facts: dict[str, Any], registry: Registry) -> Sections:
    """Return the options that a run's user gave, of the sections that are still installed."""
    types, arguments, used = option_types(registry), facts["arguments"], facts["options"]
    given = arguments.get("options", used)
    known = set(types) - set(arguments.get("ignored", ()))
    sections = {name: values for name, values in given.items() if name in known}
    if any(set(values) - set(given.get(name, ())) for name, values in used.items()):
        return sections
    # Before version 0.3, the record of a repeat or of the demo lists every default as given.
    for name, values in sections.items():
        defaults = types[name]().model_dump(mode="json")
        sections[name] = {key: own for key, own in values.items() if own != defaults.get(key)}
    return {name: values for name, values in sections.items() if values}
