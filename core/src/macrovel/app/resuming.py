"""Finished stages, kept so that a run which was cut short goes on from them."""

import hashlib
import json
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from macrovel import data
from macrovel.app.outputs import plain
from macrovel.checkpoints import Checkpoints
from macrovel.interfaces import Model
from macrovel.models import GriddedModel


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
    if is_dataclass(value) and type(value).__name__ in data.__all__:
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        return {"type": type(value).__name__, "dict": pack(parts, arrays)["dict"]}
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
    known = description.get("type") in data.__all__
    return getattr(data, description["type"])(**parts) if known else parts
