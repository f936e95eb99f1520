"""The words of a trace header: where they lie, and their values."""

import re
from collections.abc import Sequence

import numpy as np

from macrovel import InputError
from macrovel.errors import suggest
from macrovel_reading.headers import ALIASES, apply_scalar
from macrovel_segy import samples
from macrovel_segy.layout import TRACE_HEADER, Layout

Words = dict[str, tuple[int, str]]
"""The first byte of each word, counted from 1, and its type."""

STANDARD: Words = {
    "shot": (9, "i4"),
    "channel": (13, "i4"),
    "cmp": (21, "i4"),
    "identification": (29, "i2"),
    "offset": (37, "i4"),
    "receiver_elevation": (41, "i4"),
    "source_elevation": (45, "i4"),
    "source_depth": (49, "i4"),
    "receiver_datum": (53, "i4"),
    "source_datum": (57, "i4"),
    "water_depth": (61, "i4"),
    "elevation_scalar": (69, "i2"),
    "coordinate_scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "coordinate_units": (89, "i2"),
    "uphole_time": (95, "i2"),
    "source_static": (99, "i2"),
    "receiver_static": (101, "i2"),
    "applied_static": (103, "i2"),
    "lag_a": (105, "i2"),
    "lag_b": (107, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "i2"),
    "correlated": (125, "i2"),
    "sweep_start": (127, "i2"),
    "sweep_end": (129, "i2"),
    "sweep_length": (131, "u2"),
    "sweep_type": (133, "i2"),
    "sweep_taper_start": (135, "i2"),
    "sweep_taper_end": (137, "i2"),
    "weighting": (169, "i2"),
    "cmp_x": (181, "i4"),
    "cmp_y": (185, "i4"),
    "time_scalar": (215, "i2"),
}
# The binary header has the sweep's words too, from these bytes.
_BINARY_SWEEP = {"sweep_start": 3233, "sweep_end": 3235, "sweep_length": 3237, "sweep_type": 3239}
_BINARY_SWEEP |= {"sweep_taper_start": 3243, "sweep_taper_end": 3245, "correlated": 3249}
# Revision 2's first extension: the bytes of its doubles, by the scalar of the words they replace.
_EXTENSION = {
    "coordinate_scalar": {"source_x": 97, "source_y": 105, "receiver_x": 113, "receiver_y": 121}
    | {"cmp_x": 161, "cmp_y": 169},
    "elevation_scalar": {"receiver_elevation": 33, "source_elevation": 49, "source_depth": 57}
    | {"receiver_datum": 65, "source_datum": 73},
}
_EXTENSION_NAME, _EXTENSION_OFFSET = (b"SEG00001", "SEG00001".encode("cp037")), 129
_SIZES = {f"{kind}{size}": size for kind in "iu" for size in (1, 2, 4, 8)}
_SIZES |= {"f4": 4, "f8": 8, "ibm": 4}
_SYNONYMS = {"ibm4": "ibm", "ibm32": "ibm", "ieee": "f4"}


def moved_words(texts: Sequence[str], header_bytes: int) -> Words:
    """Parse ``WORD=BYTE[:TYPE]``."""
    words = {}
    for text in texts:
        match = re.fullmatch(r"(\w+)=(\d{1,5})(?::(\w+))?", text.lower().replace(" ", ""))
        if match is None or _SYNONYMS.get(match[3], match[3] or "i4") not in _SIZES:
            raise InputError(
                f"--header {text}: write WORD=BYTE, or WORD=BYTE:TYPE with one of "
                f"{', '.join(_SIZES)}"
            )
        name = ALIASES.get(match[1], match[1])
        if name not in STANDARD:
            raise InputError(f"--header {text}: there is no such word. {suggest(name, STANDARD)}")
        byte, kind = int(match[2]), _SYNONYMS.get(match[3], match[3]) or STANDARD[name][1]
        if not 1 <= byte <= header_bytes + 1 - _SIZES[kind]:
            raise InputError(f"--header {text}: the word must lie in bytes 1 to {header_bytes}")
        words[name] = byte, kind
    return words


def _word(records: np.ndarray, byte: int, kind: str, order: str) -> np.ndarray:
    raw = records[:, byte - 1 : byte - 1 + _SIZES[kind]]
    if kind == "ibm":
        return samples.decode(raw, samples.IBM, order)[:, 0]
    return raw.view(order + kind)[:, 0]


def read_words(records: np.ndarray, layout: Layout, moved: Words) -> np.ndarray:
    """Return the headers of records ``[trace, byte]`` as a structured array."""
    values = {name: _word(records, *at, layout.order) for name, at in (STANDARD | moved).items()}
    name = records[0, 2 * TRACE_HEADER - 8 : 2 * TRACE_HEADER].tobytes()
    if layout.header_bytes > TRACE_HEADER and name in _EXTENSION_NAME:
        _extend(values, records[:, TRACE_HEADER:], layout.order, moved)
    kinds = [(name, own.dtype.newbyteorder("=")) for name, own in values.items()]
    headers = np.empty(len(records), kinds)
    for word, own in values.items():
        headers[word] = own
    return headers


def fill_sweep(headers: np.ndarray, file_header: bytes, order: str) -> None:
    """Give the words of the sweep that no trace has the values of the binary header."""
    record = np.frombuffer(file_header, np.uint8)[None]
    for name, byte in _BINARY_SWEEP.items():
        if not headers[name].any():
            headers[name] = _word(record, byte, STANDARD[name][1], order)[0]


def _extend(values: dict[str, np.ndarray], extension: np.ndarray, order: str, moved: Words) -> None:
    """A word of the extension that is not zero replaces the standard one, and takes no scalar."""
    for scalar, places in _EXTENSION.items():
        exact = {word: _word(extension, byte, "f8", order) for word, byte in places.items()}
        if not any(own.any() for own in exact.values()):
            continue
        for word, own in exact.items():
            scaled = apply_scalar(values[word], values[scalar])
            values[word] = scaled if word in moved else np.where(own != 0, own, scaled)
        values[scalar] = np.ones_like(values[scalar])
    offset = _word(extension, _EXTENSION_OFFSET, "f8", order)
    if "offset" not in moved:
        values["offset"] = np.where(offset != 0, offset, values["offset"])
