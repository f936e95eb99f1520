"""Registers the method ``nip``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, TomographyOptions, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Inversion, WavefrontPicks
    from macrovel.interfaces import Problem

REQUIRES_API = 1


class NipOptions(TomographyOptions):
    """Options of ``nip``."""


class Nip(Method):
    """NIP-wave tomography (Duveneck 2004)."""

    name = "nip"
    summary = "Wavefront tomography for the velocity and each pick's position and angle"
    takes = "wavefronts"
    options = NipOptions

    def problem(self, data: WavefrontPicks, options: NipOptions, context: Context) -> Problem:
        from macrovel_nip.inversion import pose

        return pose(data, options, context)

    def invert(self, data: WavefrontPicks, options: NipOptions, context: Context) -> Inversion:
        from macrovel_nip.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Nip()]
