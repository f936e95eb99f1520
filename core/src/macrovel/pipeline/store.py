"""Values on disk, under keys that say what they were made from: stages, picks and trials."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from macrovel import data
from macrovel.checkpoints import Checkpoints
from macrovel.context import Log
from macrovel.interfaces import Model
from macrovel.models import GriddedModel
from macrovel.pipeline.seal import SealError, sealed, unsealed
from macrovel.setting import Estimate

# A line in memory is hashed in blocks of so many traces.
_BLOCK = 1024


def key_of(*parts: Any) -> str:
    """Return a short hash of plain values, arrays, lines and other dataclasses."""
    text = json.dumps(parts, sort_keys=True, default=_described)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _described(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
    if isinstance(value, Mapping):
        return dict(value)
    if not is_dataclass(value):
        return str(value)
    parts = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, data.Line):
        blocks = np.array_split(np.arange(len(value)), 1 + len(value) // _BLOCK)
        parts["reader"] = [_described(value.read(block)) for block in blocks]
    return parts


def save(store: Checkpoints, key: str, value: Any) -> None:
    """Keep plain data and core's data classes."""
    if store.folder is None:
        return
    arrays: dict[str, Any] = {}
    try:
        description = json.dumps(_pack(value, arrays))
    except SealError:  # the stage is merely done again
        return
    store.save(key, description=description, **arrays)


def load(store: Checkpoints, key: str) -> Any:
    """Return what was saved under a key, or None if it is absent or damaged."""
    arrays = store.load(key)
    try:
        return arrays and _unpack(json.loads(str(arrays["description"])), arrays)
    except (KeyError, SealError):  # the first, if it holds a class that is not imported yet
        return None


def _pack(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Describe a value as JSON, and put its arrays in `arrays`.

    A Model is kept as its grid, and a processed line under seal. Anything else that is not plain
    data becomes None.
    """
    if isinstance(value, data.ConditionedLine):
        return {"sealed": _pack(np.frombuffer(sealed(value), np.uint8), arrays)}
    if isinstance(value, np.ndarray) and value.dtype != object:
        arrays[f"array{len(arrays)}"] = value
        return {"array": f"array{len(arrays) - 1}"}
    if isinstance(value, Model):
        return {"model": _pack(value.grid, arrays)}
    if is_dataclass(value) and _full_name(type(value)) in _known_types():
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        return {"type": _full_name(type(value)), "dict": _pack(parts, arrays)["dict"]}
    if isinstance(value, dict):
        return {"dict": {str(key): _pack(item, arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return [_pack(item, arrays) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float) else None


def _unpack(description: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Undo `_pack`."""
    if isinstance(description, list):
        return [_unpack(item, arrays) for item in description]
    if not isinstance(description, dict):
        return description
    if "array" in description:
        return arrays[description["array"]]
    if "sealed" in description:
        return unsealed(_unpack(description["sealed"], arrays).tobytes())
    if "model" in description:
        return GriddedModel(_unpack(description["model"], arrays))
    parts = {key: _unpack(item, arrays) for key, item in description["dict"].items()}
    return _known_types()[description["type"]](**parts) if "type" in description else parts


def _full_name(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def _known_types() -> dict[str, type]:
    """Return core's data classes and their subclasses. A checkpoint can name no other code."""
    pending = [Estimate, Log, *(own for own in vars(data).values() if isinstance(own, type))]
    known = {}
    while pending:
        known[_full_name(pending[0])] = pending[0]
        pending = pending[1:] + type.__subclasses__(pending[0])
    return known
