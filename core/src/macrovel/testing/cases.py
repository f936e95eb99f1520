"""The built-in kinds' known case, and a line from a closed form."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from macrovel.data import Case, Line, Picks, VelocityGrid
from macrovel.registry import Registry

_FREQUENCY, _DT, _SAMPLES = 12.0, 0.008, 150
_BED, _BED_WIDTH, _BED_CONTRAST, _BACKGROUND = 500.0, 40.0, 0.05, 2000.0


@dataclass(frozen=True, eq=False)
class KnownCase:
    """Exact data, and what they should give.

    Attributes
    ----------
    truth, start : VelocityGrid
        A fast lens in a gradient that falls with depth, and a constant gradient 10 % off.
    picks : mapping
        Of seven dipping reflectors in `truth`, for each installed kind of reflections. Each is an
        attribute too, as in ``case.wavefronts``.
    line : Line
        A direct wave, and the singly scattered wave of the one bed in `line_truth`.
    line_truth, line_start : VelocityGrid
        A uniform velocity, with and without that bed.
    """

    truth: VelocityGrid
    start: VelocityGrid
    picks: Mapping[str, Picks]
    line: Line
    line_truth: VelocityGrid
    line_start: VelocityGrid

    def __getattr__(self, kind: str) -> Picks:
        if kind not in vars(self).get("picks", ()):
            raise AttributeError(f"no installed kind of reflections is named {kind!r}")
        return self.picks[kind]


def _bed(z: np.ndarray) -> np.ndarray:
    """It has no mean, which reflections could not show."""
    square = ((z - _BED) / _BED_WIDTH) ** 2
    return _BACKGROUND * (1 + _BED_CONTRAST * (1 - 2 * square) * np.exp(-square))


def _line() -> Line:
    """Each thin slice reflects ``d ln v / (2 cos**2)`` of a line source's far field."""
    offset, z = np.arange(100.0, 801.0, 25.0), _BED + _BED_WIDTH * np.linspace(-4, 4, 81)
    frequency = fft.rfftfreq(4 * _SAMPLES, _DT)[1:]

    def wave(distance: np.ndarray) -> np.ndarray:
        phase = 2 * np.pi * frequency * distance[..., None] / _BACKGROUND
        return np.exp(-1j * phase) / np.sqrt(8j * np.pi * phase)

    path = np.hypot(offset[:, None], 2 * z)
    reflection = np.gradient(np.log(_bed(z))) / 2 * (path / (2 * z)) ** 2
    spectra = wave(offset) + (reflection[..., None] * wave(path)).sum(axis=1)
    spectra *= frequency**2 * np.exp(-((frequency / _FREQUENCY) ** 2))
    record = fft.irfft(np.pad(spectra, ((0, 0), (1, 0))))[:, :_SAMPLES]
    source = np.repeat(np.arange(0, 1601.0, 100.0), offset.size)
    shots = source.size // offset.size
    return Line.from_array(
        np.tile(record, (shots, 1)), source, source + np.tile(offset, shots), _DT
    )


@cache
def known_line() -> Case:
    """Return the case of methods that take a line."""
    z = np.arange(0, 801.0, 5.0)
    truth = VelocityGrid(np.linspace(700, 1400, 11), z, np.tile(_bed(z), (11, 1)))
    start = VelocityGrid(np.linspace(0, 2400, 11), z, np.full((11, z.size), _BACKGROUND))
    return Case(_line(), truth, start)


@cache
def known_case() -> KnownCase:
    """Return the data on which the conformance kit tests methods of the built-in kinds.

    Returns
    -------
    KnownCase

    Examples
    --------
    >>> case = macrovel.testing.known_case()
    >>> case.slopes.family, round(case.start.error(case.truth))
    ('slopes', 11)
    """
    kinds = [kind for kind in Registry().all("data") if kind.table.reflected]
    cases = {kind.name: case for kind in kinds if (case := kind.case()) is not None}
    first, line = next(iter(cases.values())), known_line()
    picks = {name: case.data for name, case in cases.items()}
    return KnownCase(first.truth, first.start, picks, line.data, line.truth, line.start)
