"""Writes SEG-2 files by the standard's text, with no code in common with the reader."""

import struct

import numpy as np

TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}


def _strings(values, order):
    texts = [f"{key} {value}".encode() + b"\0" for key, value in values.items()]
    block = b"".join(struct.pack(f"{order}H", len(text) + 2) + text for text in texts) + b"\0\0"
    return block + b"\0" * (-len(block) % 4)


def write_seg2(path, traces, strings, *, units="METERS", order="<", code=4):
    """`strings` has a dictionary for each trace."""
    count = len(traces)
    head = struct.pack(f"{order}4H6B", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    text, blocks = _strings({"UNITS": units}, order), []
    for trace, own in zip(traces, strings, strict=True):
        data, words = np.asarray(trace).astype(order + TYPES[code]).tobytes(), _strings(own, order)
        start = struct.pack(f"{order}HHIIB", 0x4422, 32 + len(words), len(data), len(trace), code)
        blocks.append(start.ljust(32, b"\0") + words + data)
    starts = 32 + 4 * count + len(text) + np.cumsum([0, *map(len, blocks[:-1])])
    pointers = struct.pack(f"{order}{count}I", *starts)
    path.write_bytes(head.ljust(32, b"\0") + pointers + text + b"".join(blocks))
    return path
