"""Registers the kind of data ``first-arrivals``."""

from collections.abc import Mapping
from typing import ClassVar

from macrovel.data import Case
from macrovel.hooks import Kind, hookimpl
from macrovel_first_arrivals.picks import FirstArrivalPicks

REQUIRES_API = 2

_LENGTHS = ("xs", "xr", "source_elevation", "receiver_elevation", "source_depth")


class FirstArrivals(Kind):
    name = "first-arrivals"
    summary = "The onset of the first wave from each source at each receiver"
    called = "first-arrival picks"
    table = FirstArrivalPicks
    units: ClassVar[Mapping[str, str]] = dict.fromkeys(_LENGTHS, "m") | {"t": "s"}
    labels = ("shot",)
    enough = 20  # a reversed pair of short spreads

    def case(self) -> Case:
        from macrovel_first_arrivals.case import known_arrivals

        return known_arrivals()


@hookimpl
def macrovel_kinds() -> list[Kind]:
    return [FirstArrivals()]
