"""The one vocabulary of the headings of all tables.

Letter case, blanks, ``_``, ``-``, ``.`` and ``/`` make no difference to a heading.
"""

import re
from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import NamedTuple

_SOURCE = "s source src shot sou sp shotpoint"
_RECEIVER = "r g receiver rec rcv recv geophone geo group"
_ALONG = "x position pos location distance xpos xcoord xcoordinate"
_HEIGHT = "elevation elev height altitude z"
_NUMBER = "no nr num number id #"
_ERROR = "sigma err error std stdev sd uncertainty"


def _joined(first: str, second: str) -> str:
    """Return each of the first words with each of the second, in either order."""
    pairs = product(first.split(), second.split())
    return " ".join(f"{one}{other} {other}{one}" for one, other in pairs)


def _numbered(words: str) -> str:
    return f"{words} {_joined(words, _NUMBER)}"


_DISTANCE = "distance dist chainage position pos profiledistance distancealongline"
_MIDPOINT = "cmpx cdpx xcmp xcdp midpoint midpointx"
_TWO_WAY = "twt twtt twowaytime twowaytraveltime"

VOCABULARY: dict[str, tuple[str, ...]] = {
    "x": ("x", f"{_MIDPOINT} {_DISTANCE}"),
    "y": ("y", "northing north ycoord ycoordinate"),
    "distance": (_DISTANCE,),
    "map_x": ("x", f"easting east xcoord xcoordinate {_MIDPOINT}"),
    "offset": ("offset", "offsets off", "x distance"),
    "xs": ("xs", _joined(_SOURCE, _ALONG), _joined(_SOURCE, "easting east")),
    "xr": ("xr", _joined(_RECEIVER, _ALONG), _joined(_RECEIVER, "easting east")),
    "ys": ("ys", _joined(_SOURCE, "y ycoord ycoordinate northing north")),
    "yr": ("yr", _joined(_RECEIVER, "y ycoord ycoordinate northing north")),
    "elevation": (
        "elevation",
        f"elev height altitude alt rl topography topo {_joined('ground surface', _HEIGHT)}",
        "z h",
    ),
    "source_elevation": ("source_elevation", _joined(_SOURCE, _HEIGHT)),
    "receiver_elevation": ("receiver_elevation", _joined(_RECEIVER, _HEIGHT)),
    "source_depth": ("source_depth", _joined(f"{_SOURCE} hole charge", "depth")),
    "coordinate_scalar": ("coordinate_scalar", "scalco sourcegroupscalar"),
    "elevation_scalar": ("elevation_scalar", "scalel"),
    # A trace's header holds the number of its field record, and that of the shot may differ.
    "record": (_numbered("ffid fldr record fieldrecord"), _numbered("shot shots")),
    "shot": ("shot", _numbered("ffid fldr record fieldrecord"), _numbered("shot shots")),
    "channel": ("channel", _numbered("channel channels chan chans chn ch tracf")),
    "trace": ("trace", _numbered("trace tracl tracr")),
    "t": (
        "t",
        "time tt traveltime tobs pick picktime arrival arrivaltime firstarrival firstbreak fb "
        "fbtime fbpick firstbreaktime firstarrivaltime onset",
    ),
    "only_error": (_ERROR,),  # of a table that holds one measured quantity
    "t0": ("t0", f"{_TWO_WAY} zerooffsettime"),
    "section_time": ("t", f"time t0 {_TWO_WAY}"),
    "mute_time": ("t", f"time t0 mute mutetime tmute {_TWO_WAY}"),
    "one_way_time": ("t", "owt onewaytime onewaytraveltime"),
    "ps": ("ps", f"{_joined(_SOURCE, 'p slope slowness')} dtdxs dtds"),
    "pr": ("pr", f"{_joined(_RECEIVER, 'p slope slowness')} dtdxr dtdxg dtdr dtdg"),
    "depth": ("z", "tvd tvdkb verticaldepth trueverticaldepth", "depth dept", "md measureddepth"),
    "depth_below_sea": ("tvdss", "tvdmsl sstvd subseadepth"),
    "water_depth": ("z", "depth waterdepth seafloor seabed seafloordepth waterbottom bathymetry"),
    "well_elevation": (
        "well_elevation",
        "ekb kb kbe kbelevation kbelev kellybushing eref datum datumelevation referenceelevation",
        "elevation elev",
    ),
    "v": ("v", "vp velocity vel vint intervalvelocity pvelocity"),
    "sonic": ("dt", "dtc dtco dtp sonic slowness"),
    "weight": ("weight", "weights wt", "valid used use active"),
    "horizon": (_numbered("horizon"), "horizonname interface surface name"),
    "body": (_numbered("body"), "bodyname name"),
    "cdp": (_numbered("cdp cmp"),),
    "polygon": ("polygon", _numbered("polygon poly region zone"), "name label id"),
}
"""For each quantity, groups of its headings. A heading of an earlier group is preferred."""

_ANY_HEIGHT = r"ele?v|height|altitude|topo|(^|_)(z|z[srg]|[srg]z|h|alt|a?msl|m?asl)\d?($|_)"
_ANY_ERROR = r"sigma|uncert|(^|_)(err|error|std|stdev|sd)($|_)"
_ANY_NORTHING = r"north|(^|_)(y|lat|latitude)\d?($|_)"
_ANY_SLOPE = r"slope|slowness|dt_?/?d|(^|_)p([srg][xy]?|\d)?($|_)"
_RESEMBLANCES = {
    **dict.fromkeys(["elevation", "source_elevation", "receiver_elevation"], _ANY_HEIGHT),
    **dict.fromkeys(["ys", "yr"], _ANY_NORTHING),
    **dict.fromkeys(["ps", "pr"], _ANY_SLOPE),
    **dict.fromkeys(["sigma_t", "sigma_t0", "sigma_v", "sigma_one_way_time"], _ANY_ERROR),
    **dict.fromkeys(["coordinate_scalar", "elevation_scalar"], "scal"),
    **dict.fromkeys(["one_way_time", "t0"], r"time|(^|_)(tt|twt|owt)($|_)"),
    "weight": r"weight|reject|exclu|ignor|kill",
    "source_depth": r"^depth$|(source|shot|src|hole|charge).*dep",
    "distance": r"dist|chainage|along",
    "v": r"vel|(^|_)(vp?|dt|sonic)($|_)",
    "well_elevation": r"ele?v|datum|kelly|(^|_)(e?kb|e?df|e?gl)($|_)",
    "polygon": r"poly|region|zone|area|group|(^|_)(id|no|nr)($|_)",
}

_BRACKETS = re.compile(r"(?P<name>.*?)[\s/]*(?:[\[(](?P<unit>.*)[\])])?")
_LENGTH, _TIME = (
    "m|km|cm|ft|feet|metres|meters|masl|m_asl|m_a.s.l.",
    "s|ms|us|sec|msec|seconds|milliseconds",
)
_UNIT_AT_END = re.compile(
    rf"(?P<name>.+?)(?:_in_|_?/_?|_)(?P<unit>(?:{_LENGTH}|{_TIME})(?:(?:_per_|_|/)(?:s|m|km|ft))?"
    r"|mps|fps|kmps|deg|rad|%)"
)


class Meaning(NamedTuple):
    """What a heading stands for, its group in `VOCABULARY`, and any unit at its end."""

    quantity: str
    rank: int
    unit: str


def name_and_unit(cell: str) -> tuple[str, str]:
    """Return a heading in lower case with ``_`` between its words, and the unit in its brackets."""
    match = _BRACKETS.fullmatch(cell)
    if match is None:
        return "", ""
    return re.sub(r"[\s-]+", "_", match["name"].lower()), match["unit"] or ""


def usual_heading(quantity: str) -> str:
    """Return the heading that messages ask for."""
    return _groups(quantity)[0].split()[0]


def meaning(heading: str, quantities: Iterable[str]) -> Meaning | None:
    """Return which of the quantities a heading names, perhaps with a unit as in ``time_ms``."""
    readings = [(heading, "")]
    if match := _UNIT_AT_END.fullmatch(heading):
        unit = re.sub("_a.*", "", match["unit"]).replace("_per_", "/").replace("_", "/")
        readings.append((match["name"], unit))
    for name, unit in readings:
        spelling = _spelling(name)
        found = [
            Meaning(quantity, _ranks(quantity)[spelling], unit)
            for quantity in quantities
            if spelling in _ranks(quantity)
        ]
        if found:
            return min(found, key=lambda own: own.rank)
    return None


def resembles(heading: str, quantity: str) -> bool:
    """Whether a heading that is not in the vocabulary could still mean this quantity."""
    return quantity in _RESEMBLANCES and bool(re.search(_RESEMBLANCES[quantity], heading))


def _spelling(heading: str) -> str:
    return re.sub(r"[_./:]", "", heading)


def _groups(quantity: str) -> tuple[str, ...]:
    if not quantity.startswith("sigma_"):
        return VOCABULARY.get(quantity, (quantity,))
    measured = quantity.removeprefix("sigma_")
    return f"sigma_{usual_heading(measured)}", _joined(_ERROR, " ".join(_groups(measured)))


@cache
def _ranks(quantity: str) -> dict[str, int]:
    ranks: dict[str, int] = {}
    for rank, group in enumerate(_groups(quantity)):
        for heading in group.split():
            ranks.setdefault(_spelling(heading), rank)
    return ranks
