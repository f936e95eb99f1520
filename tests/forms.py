"""A SEG-Y writer that shares no code with the package, and the forms that one line can take."""

import struct
from dataclasses import dataclass, field, replace

import numpy as np

WORDS = {
    "shot": (9, "i4"), "channel": (13, "i4"), "cmp": (21, "i4"), "kind": (29, "i2"),
    "offset": (37, "i4"), "gelev": (41, "i4"), "selev": (45, "i4"), "sdepth": (49, "i4"),
    "scalel": (69, "i2"), "scalco": (71, "i2"), "sx": (73, "i4"), "sy": (77, "i4"),
    "gx": (81, "i4"), "gy": (85, "i4"), "counit": (89, "i2"), "sstat": (99, "i2"),
    "gstat": (101, "i2"), "tstat": (103, "i2"), "delay": (109, "i2"), "ns": (115, "u2"),
    "dt": (117, "u2"), "cdpx": (181, "i4"), "spare_a": (189, "i4"), "spare_b": (201, "f4"),
    "time_scalar": (215, "i2"), "gdel": (53, "i4"), "sdel": (57, "i4"), "laga": (105, "i2"),
    "trwf": (169, "i2"), "cdpy": (185, "i4"),
}  # fmt: skip
TYPES = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}


def encode(values, code, order, unnormalised=False):
    if code == 1:
        values = values.astype(float)
        exponent = np.floor(np.log2(np.abs(values) + 1e-60) / 4).astype(int) + 1 + unnormalised
        fraction = np.floor(np.abs(values) / 16.0**exponent * 2**24).astype(np.int64)
        words = ((values < 0) * 2**31 + (exponent + 64) * 2**24 + fraction) * (values != 0)
        return words.astype(order + "u4").view(np.uint8)
    if code in (7, 15):
        parts = values.astype(">i4").view(np.uint8).reshape(*values.shape, 4)[..., 1:]
        return (parts if order == ">" else parts[..., ::-1]).reshape(len(values), -1)
    return values.astype(order + TYPES[code]).view(np.uint8)


@dataclass(frozen=True)
class File:
    """`words` are the trace headers. `binary` maps a byte to its (struct code, value)."""

    values: np.ndarray
    words: dict
    code: int = 5
    order: str = ">"
    su: bool = False
    text: str = "cp037"
    extended: int = 0
    binary: dict = field(default_factory=dict)
    unnormalised: bool = False
    lengths: np.ndarray | None = None
    tail: bytes = b""

    def but(self, **words):
        return replace(self, words=self.words | words)

    def __getitem__(self, rows):
        words = {k: np.broadcast_to(v, len(self.values))[rows] for k, v in self.words.items()}
        return replace(self, values=self.values[rows], words=words)

    def write(self, path):
        count, samples = self.values.shape
        headers = np.zeros((count, 240), np.uint8)
        lengths = samples if self.lengths is None else self.lengths
        for name, values in ({"ns": lengths} | self.words).items():
            byte, kind = WORDS[name]
            column = np.broadcast_to(values if kind == "f4" else np.round(values), count)
            raw = column.astype(self.order + kind).view(np.uint8).reshape(count, -1)
            headers[:, byte - 1 : byte - 1 + raw.shape[1]] = raw
        data = encode(np.ascontiguousarray(self.values), self.code, self.order, self.unnormalised)
        sizes = 240 + data.shape[1] // samples * np.broadcast_to(lengths, count)
        head = bytearray(("C A TEST".ljust(80) * 40).encode(self.text) + bytes(400))
        fields = {3217: ("H", int(np.max(self.words["dt"]))), 3221: ("H", samples)}
        fields |= {3225: ("H", self.code), 3505: ("h", self.extended)}
        for byte, (kind, value) in (fields | self.binary).items():
            struct.pack_into(self.order + kind, head, byte - 1, value)
        head += "((SEG: EndText))".ljust(3200).encode(self.text) * self.extended
        records = (
            row[:size].tobytes()
            for row, size in zip(np.hstack([headers, data]), sizes, strict=True)
        )
        path.write_bytes(bytes(head) * (not self.su) + b"".join(records) + self.tail)
        return path


def clean(line):
    """Return a line as whole numbers of 16 bits, which every format but the smallest holds."""
    values = line.read(np.arange(len(line)))
    values = np.round(values * (1 if np.abs(values).max() > 1000 else 30000 / np.abs(values).max()))
    shot = np.unique(line.source_x, return_inverse=True)[1] + 1
    words = {"sx": 100 * line.source_x, "gx": 100 * line.receiver_x, "scalco": -100, "shot": shot}
    words |= {"offset": line.offset, "dt": 1e6 * line.dt, "channel": np.abs(line.offset) // 25}
    return File(values, words)


def on_map(file, azimuth, scatter=0.0):
    """Turn the line about its first station, from north to east, and let it wander sideways."""
    angle, first, words = np.radians(azimuth), min(file.words[k].min() for k in ("sx", "gx")), {}
    for station in "sg":
        x = file.words[f"{station}x"] - first
        aside = 100 * scatter * np.sin(x / 90_000)
        words[f"{station}x"] = 50_000_000 + x * np.sin(angle) + aside * np.cos(angle)
        words[f"{station}y"] = 610_000_000 + x * np.cos(angle) - aside * np.sin(angle)
    return file.but(**words)


def with_extra(file, values, **words):
    """Put further traces among the others."""
    count = len(file.values)
    rows = np.append(np.arange(count), np.linspace(0, count - 1, 40).astype(int))
    more = file[rows]
    more.values[count:] = more.values[count:] if values is None else values
    for name, value in words.items():
        more.words[name] = np.where(np.arange(rows.size) < count, more.words.get(name, 0), value)
    return more[np.argsort(rows, kind="stable")]


def forms(file, folder):
    """Return ``{name: (files, arguments)}`` for forms with the content of `file`, at its x."""
    words, (count, samples) = file.words, file.values.shape
    sx, gx, noise = (
        words["sx"],
        words["gx"],
        np.random.default_rng(0).normal(0, 3000, (40, samples)),
    )
    alternate, milliseconds = np.arange(count) % 2, words["dt"] / 1000
    early = replace(file, values=np.pad(file.values, ((0, 0), (25, 0))))
    ragged = replace(
        file, values=np.pad(file.values, ((0, 0), (0, 1))), lengths=samples + alternate
    )
    feet = file.but(sx=sx / 0.3048, gx=gx / 0.3048, offset=words["offset"] / 0.3048)
    bare = file.but(sx=0, gx=0)
    table = folder / "geometry.csv"
    rows = zip(words["shot"], words["channel"], sx / 100, gx / 100, strict=True)
    table.write_text(
        "FFID;Channel;sx;gx\n" + "".join(f"{a};{b:g};{c};{d}\n" for a, b, c, d in list(rows)[::-1])
    )
    revision_2 = {3501: ("B", 2), 3529: ("i", 1), 3269: ("i", samples), 3221: ("H", 0)}
    plain = {
        **{f"format {code}": replace(file, code=code) for code in (1, 2, 3, 6, 7, 9)},
        **{
            f"format {code}": replace(file, code=code, values=file.values + 32768)
            for code in (10, 11, 12, 15)
        },
        **{f"little-endian {code}": replace(file, code=code, order="<") for code in (1, 3, 5, 7)},
        "unnormalised": replace(file, code=1, unnormalised=True),
        "IBM called IEEE": replace(file, code=1, binary={3225: ("H", 5)}),
        "SU": replace(file, su=True),
        "little-endian SU": replace(file, su=True, order="<"),
        "extended ASCII text": replace(file, text="ascii", extended=2),
        "uncounted text": replace(file, extended=1, binary={3505: ("h", -1)}),
        "revision 2 with a trailer": replace(file, binary=revision_2, tail=bytes(3200)),
        "no binary interval": replace(file, binary={3217: ("H", 0)}),
        "no trace interval": replace(file.but(dt=0), binary={3217: ("H", int(words["dt"]))}),
        "no binary count": replace(file, binary={3221: ("H", 0)}),
        "wrong binary count": replace(file, binary={3221: ("H", 2 * samples + 60)}),
        "wrong trace count": file.but(ns=1500),
        "ragged": ragged,
        "negative delay": early.but(delay=-25 * milliseconds),
        "scaled delay": replace(
            early.but(delay=-250 * milliseconds, time_scalar=-10), binary={3501: ("B", 1)}
        ),
        "scalar zero": file.but(sx=sx / 100, gx=gx / 100, scalco=0),
        "scalar positive": file.but(sx=sx / 500, gx=gx / 500, scalco=5),
        "scalar by trace": file.but(
            sx=sx / 10**alternate, gx=gx / 10**alternate, scalco=-100 / 10**alternate
        ),
        "scalar wrong": file.but(scalco=100),
        "scalar rubbish": file.but(scalco=-21846),
        "offsets in cm": file.but(offset=100 * words["offset"]),
        "no offsets": file.but(offset=0),
        "feet by header": replace(feet, binary={3255: ("h", 2)}),
        "midpoint and offset": bare.but(cdpx=(sx + gx) / 2),
        "shuffled": file[np.random.default_rng(0).permutation(count)],
        "auxiliary": with_extra(file, noise, kind=4),
        "dead": with_extra(file, 0.0),
        "not finite": with_extra(file, np.where(noise > 6000, np.nan, noise)),
        "duplicates": with_extra(file, None),
        "unplaced": with_extra(file, noise, sx=0, gx=0),
    }
    flagged = {
        "IEEE called IBM": (replace(file, binary={3225: ("H", 1)}), {"sample_format": "ieee"}),
        "no format code": (
            replace(file, code=1, binary={3225: ("H", 0)}),
            {"sample_format": "ibm"},
        ),
        "two intervals": (replace(file, binary={3217: ("H", 1000)}), {"dt": words["dt"] / 1e6}),
        "CMP numbers": (bare.but(cmp=(sx + gx) / 2500), {"cmp_spacing": 12.5}),
        "other bytes": (bare.but(spare_a=sx, spare_b=gx), {"headers": ["sx=189", "gx=201:f4"]}),
        "side table": (bare, {"geometry": table}),
        "cut off": (replace(file, tail=bytes(300)), {"whole_traces": True}),
        "feet by flag": (feet, {"units": "feet"}),
    }
    every = {name: ([own], {}) for name, own in plain.items()}
    every |= {name: ([own], given) for name, (own, given) in flagged.items()}
    every["three files"] = (
        [file[700:], replace(file[:300], su=True), replace(file[300:700], code=1)],
        {},
    )
    return every


def mirrored(file):
    return file.but(sx=-file.words["sx"], gx=-file.words["gx"], offset=-file.words["offset"])


def on_hills(file, relief, velocity, dead=0.05):
    """Lift the stations onto hills whose mean height is the old surface, and kill some traces."""
    source, receiver = (relief / 2 * np.sin(file.words[k] / 100 / 420) for k in ("sx", "gx"))
    source, receiver = source - source.mean(), receiver - source.mean()
    length = 2 * file.values.shape[1]
    frequency = np.fft.rfftfreq(length, file.words["dt"] / 1e6)
    delay = np.exp(-2j * np.pi * np.outer((source + receiver) / velocity, frequency))
    values = np.fft.irfft(np.fft.rfft(file.values, length) * delay)[:, : length // 2]
    values[np.random.default_rng(0).random(len(values)) < dead] = 0
    return replace(file, values=values).but(
        selev=10 * (source + 300), gelev=10 * (receiver + 300), scalel=-10
    )
