"""Finished stages, kept so that a run which was cut short goes on from them."""

import hashlib
import json
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import data
from macrovel.checkpoints import Checkpoints
from macrovel.interfaces import Model
from macrovel.models import GriddedModel
from macrovel.pipeline.outputs import plain


def open_checkpoints(folder: Path, identity: Any) -> Checkpoints:
    """Return the checkpoints in `folder`. Only those made with the same `identity` are found."""
    text = json.dumps(plain(identity), sort_keys=True, default=str)
    return Checkpoints(folder).within(hashlib.sha256(text.encode()).hexdigest()[:16])


def pack(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Describe a stage's outcome as JSON, and put its arrays in `arrays`. There are no pickles.

    A Model is kept as its grid. Anything else that is not plain data becomes None.
    """
    if isinstance(value, np.ndarray) and value.dtype != object:
        arrays[f"array{len(arrays)}"] = value
        return {"array": f"array{len(arrays) - 1}"}
    if isinstance(value, Model):
        return {"model": pack(value.grid, arrays)}
    if is_dataclass(value) and _full_name(type(value)) in _known_types():
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        return {"type": _full_name(type(value)), "dict": pack(parts, arrays)["dict"]}
    if isinstance(value, dict):
        return {"dict": {str(key): pack(item, arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return [pack(item, arrays) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float) else None


def unpack(description: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Undo `pack`."""
    if isinstance(description, list):
        return [unpack(item, arrays) for item in description]
    if not isinstance(description, dict):
        return description
    if "array" in description:
        return arrays[description["array"]]
    if "model" in description:
        return GriddedModel(unpack(description["model"], arrays))
    parts = {key: unpack(item, arrays) for key, item in description["dict"].items()}
    return _known_types()[description["type"]](**parts) if "type" in description else parts


def _full_name(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def _known_types() -> dict[str, type]:
    """Return core's data classes and their subclasses. A checkpoint can name no other code."""
    pending = [value for value in vars(data).values() if isinstance(value, type)]
    known = {}
    while pending:
        known[_full_name(pending[0])] = pending[0]
        pending = pending[1:] + type.__subclasses__(pending[0])
    return known
