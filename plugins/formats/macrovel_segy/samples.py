"""Decoding a trace's samples, and judging them."""

import numpy as np

IBM, IEEE, _SIGNED_24 = 1, 5, 7
FLOATS = (IBM, IEEE, 6)
_NUMPY_TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8"}
_NUMPY_TYPES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_POWERS_OF_16 = np.ldexp(np.repeat([1.0, -1.0], 128), 4 * (np.arange(256) % 128) - 280)
_FEWEST_WORDS = 300
# No recording is so large or so small. A quarter of all floats with swapped bytes are larger, and
# swapped whole numbers are all smaller.
_HUGE, _TINY = 1e18, 1e-30


def decode(raw: np.ndarray, code: int, order: str) -> np.ndarray:
    """Return ``[trace, sample]`` for bytes ``[trace, byte]`` in SEG-Y format `code`."""
    if code in _NUMPY_TYPES:
        return raw.view(order + _NUMPY_TYPES[code]).astype(_NUMPY_TYPES[code], copy=False)
    if code == IBM:
        # Spelt out, so that fractions with leading zeros are right too.
        words = raw.view(order + "u4").astype(np.uint32)
        return (words & 0xFFFFFF) * _POWERS_OF_16[words >> 24]
    places = [1 << 16, 1 << 8, 1] if order == ">" else [1, 1 << 8, 1 << 16]
    values = raw.reshape(len(raw), -1, 3).astype(np.int64) @ places
    return values - (values >> 23 << 24) if code == _SIGNED_24 else values


def are_swapped(raw: np.ndarray, code: int, order: str) -> bool:
    """Whether bytes ``[trace, byte]`` make seismic traces only in the other byte order."""
    with np.errstate(all="ignore"):
        own, other = (decode(raw, code, o).astype(float) for o in (order, "<>"[order == "<"]))
        if np.count_nonzero(own) < _FEWEST_WORDS:
            return False
        if code not in FLOATS:
            return _smoothness(own) < 0.2 and _smoothness(other) > 0.6
        own, other = np.abs(own[own != 0]), np.abs(other[own != 0])
        absurd = np.mean(~(own < _HUGE)) > 0.05 or np.mean(own < _TINY) > 0.95
        return bool(absurd and np.mean(~(other < _HUGE)) < 0.002 and np.mean(other > _TINY) > 0.1)


def _smoothness(values: np.ndarray) -> float:
    """Return the correlation of neighbouring samples."""
    values = values - values.mean()
    return float(np.sum(values[:, 1:] * values[:, :-1]) / np.sum(values**2))


def kind_of_floats(words: np.ndarray) -> int | None:
    """Return `IBM` or `IEEE` for the bits of seismic samples, or None if they do not tell.

    Bits 23 to 20 are the first hexadecimal digit of an IBM fraction, which is never zero once
    normalised. In IEEE, bit 23 ends the exponent and says nothing about the other three; but IBM
    floats that are not normalised can look the same.
    """
    words = np.unique(words[words << 1 != 0])
    if words.size < _FEWEST_WORDS or not 0.3 < np.mean(words >> 31) < 0.7:
        return None
    shares = np.bincount((words >> 20) & 15, minlength=16) / words.size
    if shares[0] == 0:
        return IBM
    return IEEE if shares[0] > 0.03 and 0.25 < shares[8:].sum() < 0.75 else None
