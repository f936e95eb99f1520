"""The design of a study: which variants run on which inputs, with which seeds and noise."""

import math
import os
import tomllib
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import islice, product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from macrovel.data import Line, Picks, VelocityGrid
from macrovel.errors import InputError, suggest
from macrovel.io import leading_bytes, naming, read_text
from macrovel.options import by_section
from macrovel.pipeline.outputs import names_a_file
from macrovel.registry import Registry
from macrovel.sections import Sections, validate

# A trial takes seconds or minutes, so a study of more would take weeks.
_MOST_TRIALS = 100_000


def _listed(value: Any) -> Any:
    if not isinstance(value, Iterable) or _is_single(value):
        return [value]
    values = list(islice(value, _MOST_TRIALS + 1))
    if len(values) > _MOST_TRIALS:
        raise ValueError(f"a study may have {_MOST_TRIALS} trials")
    return values


def _is_single(value: Any) -> bool:
    return isinstance(value, str | Mapping | Picks)


def _names(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


def _path_or(*types: type) -> BeforeValidator:
    def convert(value: Any) -> Any:
        if isinstance(value, str | os.PathLike):
            return Path(value)
        if not isinstance(value, types):
            raise ValueError("it must be the name of a file")
        return value

    return BeforeValidator(convert)


Names = Annotated[list[str], BeforeValidator(_names)]
Part = Annotated[Any, _path_or(Line, Picks)]
Grid = Annotated[Any, _path_or(VelocityGrid, type(None))]
Level = Annotated[float, Field(ge=0, strict=True)]
Seed = Annotated[int, Field(ge=0)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    options: dict[str, Any] = {}


class Input(_Table):
    """A scenario, or a line and picks with what `run` needs to read them."""

    scenario: str | None = None
    source: Annotated[list[Part], BeforeValidator(_listed)] = []
    truth: Grid = None
    start: Grid = None
    v0: float | None = Field(None, gt=0)
    units: Literal["metres", "feet"] | None = None
    exact_picks: bool | None = None
    variants: Names | None = None


class Variant(_Table):
    """A way to run. With no `method`, it is the one that `run` chooses."""

    method: str | None = None

    @property
    def chain(self) -> list[str] | None:
        """The names of the methods in order, as `run` takes them."""
        return None if self.method is None else _names(self.method.replace("+", ","))


class Design(_Table):
    """The content of a study's file. `read_design` puts all cases in `inputs` and `variants`."""

    scenarios: Names = []
    inputs: dict[str, Input] = {}
    methods: Names = []
    variants: dict[str, Variant] = {}
    seeds: Annotated[list[Seed], BeforeValidator(_listed)] = Field([0], min_length=1)
    noise: Annotated[list[Level], BeforeValidator(_listed)] = []
    outliers: float = Field(0.0, ge=0, lt=1)
    exact_picks: bool = False
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    baseline: str | None = None
    include: Annotated[list[Path], BeforeValidator(_listed)] = []
    time_limit: float | None = Field(None, gt=0)


def merged(*options: Sections) -> Sections:
    """Return the options of all, where a later one wins."""
    sections: Sections = {}
    for own in options:
        for name, values in own.items():
            sections[name] = sections.get(name, {}) | values
    return sections


def read_design(study: Path | Mapping[str, Any], registry: Registry) -> Design:
    """Read a study, and refuse any fault in it before work begins.

    The files that a study's file names are looked for beside it.
    """
    with naming(study if isinstance(study, Path) else "the study"):
        if isinstance(study, Mapping):
            return _completed(_parsed(study), Path(), registry)
        try:
            content = tomllib.loads(read_text(study))
        except tomllib.TOMLDecodeError as error:
            hint = " A label may stand only once." if "twice" in str(error) else ""
            raise InputError(f"not valid TOML: {error}.{hint}") from None
        return _completed(_parsed(content), study.parent, registry)


def _parsed(content: Mapping[str, Any]) -> Design:
    try:
        return Design.model_validate(dict(content))
    except ValidationError as error:
        fault = error.errors()[0]
    place = [part for part in fault["loc"] if isinstance(part, str)]
    if fault["type"] == "extra_forbidden":
        table = Design if len(place) == 1 else Input if place[0] == "inputs" else Variant
        hint = suggest(place[-1], table.model_fields)
        if isinstance(fault["input"], Mapping) and "Did you mean" not in hint:
            hint = f"An option is written as options.{place[-1]}.NAME = VALUE."
        elif table is not Design and place[-1] in Design.model_fields:
            hint = "Write it above the first heading in brackets."
        raise InputError(f"{'.'.join(place)} is no key of a study. {hint}")
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] in ("model_type", "dict_type"):
        cause = "it must be a table, such as [inputs.LABEL], [variants.LABEL] or [options]"
    raise InputError(f"{'.'.join(place)} = {fault['input']!r:.60}: {cause}")


def _completed(design: Design, folder: Path, registry: Registry) -> Design:
    _require_distinct("the input", [*design.scenarios, *design.inputs])
    _require_distinct("the method or variant", [*design.methods, *design.variants])
    _require_distinct("the seed", design.seeds)
    _require_distinct("the noise level", design.noise)
    design.inputs = {name: Input(scenario=name) for name in design.scenarios} | design.inputs
    design.variants = {name: Variant(method=name) for name in design.methods} | design.variants
    design.include = [_found(file, folder) for file in design.include]
    if not (design.variants or design.include):
        design.variants = {"default": Variant()}
    for label, given in design.inputs.items():
        for name in set(given.variants or ()) - set(design.variants):
            raise InputError(
                f"inputs.{label}: no variant {name!r}. {suggest(name, design.variants)}"
            )
    _sweep(design, registry)
    if not design.inputs:
        raise InputError("it names no scenarios and no inputs")
    repeats = len(design.seeds) * max(len(design.noise), 1)
    trials = len(design.inputs) * len(design.variants) * repeats
    if trials > _MOST_TRIALS:
        raise InputError(f"it has {trials} trials, and the limit is {_MOST_TRIALS}")
    design.options = _options(design, folder, registry)
    for label, variant in design.variants.items():
        with naming(f"variants.{label}") if label not in design.methods else naming("methods"):
            for method in variant.chain or ():
                registry.get("method", method)
            variant.options = _options(variant, folder, registry)
    for label, given in design.inputs.items():
        with naming(f"inputs.{label}") if label not in design.scenarios else naming("scenarios"):
            _complete_input(given, folder, registry)
            if given.exact_picks and given.scenario is None:
                raise InputError("exact picks are those of a scenario, and not of a source")
            if given.exact_picks is None:
                given.exact_picks = design.exact_picks and given.scenario is not None
    return design


def _sweep(design: Design, registry: Registry) -> None:
    """Put a variant for each combination of the swept values in the place of each variant."""
    methods = registry.names("method")
    for key, values in design.sweep.items():
        _require_distinct(f"in the sweep of {key}, the value", [str(value) for value in values])
    variants: dict[str, Variant] = {}
    labels: dict[str, list[str]] = {}
    for label, variant in design.variants.items():
        # The options of a method are swept only for the variants that may run it.
        runs = _may_run(variant, methods, registry)
        keys = [key for key in design.sweep if key.partition(".")[0] not in set(methods) - runs]
        if math.prod(len(design.sweep[key]) for key in keys) > _MOST_TRIALS:
            raise InputError(f"the sweep has more than {_MOST_TRIALS} variants")
        labels[label] = []
        for combination in product(*(design.sweep[key] for key in keys)):
            chosen = dict(zip(keys, combination, strict=True))
            name = ", ".join([label, *(f"{key}={value}" for key, value in chosen.items())])
            options = merged(by_section(variant.options), by_section(chosen))
            variants[name] = Variant(method=variant.method, options=options)
            labels[label].append(name)
    design.variants = variants
    for given in design.inputs.values():
        if given.variants is not None:
            given.variants = [name for label in given.variants for name in labels[label]]


def _may_run(variant: Variant, methods: list[str], registry: Registry) -> set[str]:
    """Return the methods of a variant with those that they build on; any, if it names none."""
    if variant.chain is None:
        return set(methods)
    runs = set(variant.chain)
    for name in runs & set(methods):
        method = registry.get("method", name)
        own = by_section(variant.options).get(name, {})
        runs |= set(method.members(method.options.parse(name, own)))
    return runs


def _require_distinct(called: str, values: list[Any]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(f"{called} {value!r} is named twice")


def _complete_input(given: Input, folder: Path, registry: Registry) -> None:
    if (given.scenario is None) == (not given.source):
        raise InputError("give either a scenario or a source")
    if given.scenario is not None:
        registry.get("scenario", given.scenario)
    given.options = _options(given, folder, registry)
    given.source = [_found(part, folder) for part in given.source]
    given.truth, given.start = _found(given.truth, folder), _found(given.start, folder)


def _found(part: Any, folder: Path) -> Any:
    if not isinstance(part, Path):
        return part
    leading_bytes(folder / part, 1)  # names the cause, if it cannot be read
    return (folder / part).absolute()


def _options(table: _Table, folder: Path, registry: Registry) -> Sections:
    """Check a table's options. Those that name a file beside the study get its whole path."""
    return {
        section: {name: _placed(value, folder) for name, value in values.items()}
        for section, values in validate(table.options, registry).items()
    }


def _placed(value: Any, folder: Path) -> Any:
    if isinstance(value, list | tuple):
        return [_placed(item, folder) for item in value]
    if isinstance(value, str | os.PathLike) and names_a_file(folder / value):
        return str((folder / value).absolute())
    return value
