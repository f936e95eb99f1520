"""What a study keeps on disk, under keys that say what it was made from."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import Line
from macrovel.hooks import Checkpoints
from macrovel.io import atomic
from macrovel.pipeline.resuming import pack, unpack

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
    if isinstance(value, Line):
        blocks = np.array_split(np.arange(len(value)), 1 + len(value) // _BLOCK)
        parts["reader"] = [_described(value.read(block)) for block in blocks]
    return parts


class Store:
    """A folder of values that several processes may write in at once. It holds no pickles."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self, key: str) -> Any:
        """Return what was saved under a key, or None if it is absent or damaged."""
        arrays = Checkpoints(self.folder).load(key)
        try:
            return arrays and unpack(json.loads(str(arrays["description"])), arrays)
        except KeyError:
            return None

    def save(self, key: str, value: Any) -> None:
        """Keep plain data and core's data classes."""
        arrays: dict[str, Any] = {}
        description = json.dumps(pack(value, arrays))
        with atomic(self.folder / f"{key}.npz") as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, description=description, **arrays)
