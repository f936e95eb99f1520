"""Options by section, from Python, ``--set`` and TOML files."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from macrovel.data import SurveyOptions
from macrovel.errors import InputError, suggest
from macrovel.io.files import naming
from macrovel.io.text import read_text
from macrovel.options import CORE_SECTIONS, Options, by_section
from macrovel.registry import KINDS, Registry, section_of

Sections = dict[str, dict[str, Any]]


def option_types(registry: Registry) -> dict[str, type[Options]]:
    """Return the options of every section."""
    types = CORE_SECTIONS | {"survey": SurveyOptions}
    for kind in KINDS:
        for component in sorted(registry.all(kind), key=lambda component: component.name):
            if (section := section_of(kind, component)) is not None:
                types.setdefault(section, component.options)
    return types


def validate(options: Mapping[str, Any] | None, registry: Registry) -> Sections:
    """Check ``{section: {option: value}}`` or ``{"section.option": value}``; return the first."""
    sections, types = by_section(options), option_types(registry)
    for section, values in sections.items():
        if section not in types:
            raise InputError(f"there are no options for '{section}'. {suggest(section, types)}")
        for kind, name in types[section].parse(section, values).plugins():
            registry.get(kind, name)
    return sections


def gather(
    config: Path | None, assignments: Iterable[str], flags: Mapping[str, Any], registry: Registry
) -> Sections:
    """Read a TOML file, and apply ``section.option=value`` assignments and then `flags` over it."""
    sections: Sections = {}
    if config is not None:
        with naming(config):
            try:
                sections = validate(tomllib.loads(read_text(config)), registry)
            except tomllib.TOMLDecodeError as error:
                raise InputError(f"not valid TOML: {error}") from None
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        section, _, name = key.strip().partition(".")
        if not (equals and name):
            raise InputError(f"--set {assignment}: write it as NAME.option=value")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text.strip()
        sections.setdefault(section, {})[name] = value
    return validate({**sections, **flags}, registry)


def describe(section: str, registry: Registry) -> list[tuple[str, str, str]]:
    """Return the name, default and meaning of each of a section's options."""
    validate({section: {}}, registry)
    rows = []
    for name, field in option_types(registry)[section].model_fields.items():
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        meaning = field.description or ""
        meaning += f" One of {', '.join(map(str, choices))}." if choices else ""
        default = "unset" if field.default is None else str(field.default)
        default = default.lower() if isinstance(field.default, bool) else default
        rows.append((name, default, meaning))
    return rows
