"""Surveys to simulate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from pydantic import Field

from macrovel.data.adapted import Brief
from macrovel.data.grid import VelocityGrid
from macrovel.data.picks import Picks
from macrovel.errors import InputError
from macrovel.options import FINEST_SPACING, Options

# A line of more traces could not be read again, and a shot takes a tenth of a second or more.
_MOST_TRACES, _MOST_SHOTS = 20_000_000, 100_000
_MOST_SAMPLES = 32_767


@dataclass(frozen=True, eq=False)
class Shot(Brief):
    """One source and its receivers. Lengths are in m, and depths are below the datum.

    Attributes
    ----------
    x, z : float
        The position of the source.
    receiver_x, receiver_z : array
        The positions of the receivers. One depth may stand for all.
    time : float
        When the source fires, s.
    ground : float
        The depth of the ground at the source.
    """

    x: float
    z: float
    receiver_x: np.ndarray
    receiver_z: np.ndarray | float = 0.0
    time: float = 0.0
    ground: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey(Brief):
    """Any shots, and how they are recorded.

    Attributes
    ----------
    shots : tuple of Shot
    dt, samples : float, int
        The sample interval in s, and the length of a trace.
    frequency, wavelet : float, str
        The wavelet's peak frequency in Hz, and its kind, as in `SurveyOptions`.
    bubble : float
        An air gun's bubble: each pulse as a share of the last.
    free_surface : bool
        Waves are reflected at the ground or the sea's surface, which makes multiples.
    passive : bool
        The sources are left out of the headers.
    noise, seed : float, int
        The RMS of band-limited noise as a share of the reflections' RMS, and its seed.
    done : int
        So many of the first shots were simulated by a run that was cut short.
    datum : float
        The elevation of z = 0, m.

    Examples
    --------
    >>> from macrovel.data import Shot, Survey
    >>> shot = Shot(x=500.0, z=10.0, receiver_x=np.arange(600, 1501.0, 25), receiver_z=10.0)
    >>> survey = Survey(shots=(shot,), dt=0.004, samples=500, frequency=20)
    >>> survey.shots[0].receiver_x.size
    37
    """

    shots: tuple[Shot, ...]
    dt: float
    samples: int
    frequency: float
    wavelet: Literal["ricker", "minimum-phase", "sweep"] = "ricker"
    free_surface: bool = False
    passive: bool = False
    noise: float = 0.0
    seed: int = 0
    done: int = 0
    bubble: float = 0.0
    datum: float = 0.0


class SurveyOptions(Options):
    """A regular survey: the options of the section ``survey``."""

    spread: Literal["streamer", "split", "fixed"] = Field(
        "streamer", description="Channels trail at smaller x, lie on both sides, or never move."
    )
    first_shot: float | None = Field(None, description="x of the first shot, m.")
    last_shot: float | None = Field(None, description="x beyond which no shot lies, m.")
    shot_spacing: float = Field(50.0, ge=FINEST_SPACING, description="Distance between shots, m.")
    sources: tuple[tuple[float, float], ...] | None = Field(
        None, description="(x, z) of each source in m, in place of evenly spaced shots."
    )
    channel_spacing: float = Field(
        25.0, ge=FINEST_SPACING, description="Distance between receivers, m."
    )
    near_offset: float = Field(100.0, ge=0, description="Smallest offset, m.")
    far_offset: float = Field(2500.0, ge=0, description="Largest offset, m.")
    source_depth: float = Field(0.0, ge=0, description="Depth of the sources, m.")
    receiver_depth: float = Field(0.0, ge=0, description="Depth of the receivers, m.")
    duration: float | None = Field(
        None, gt=0, description="Record length, s; to the bottom of the model if unset."
    )
    dt: float = Field(0.004, ge=1e-6, le=0.032, description="Sample interval, s.")
    frequency: float = Field(15.0, gt=0, description="Peak frequency of the wavelet, Hz.")
    wavelet: Literal["ricker", "minimum-phase", "sweep"] = Field(
        "ricker",
        description="A Ricker that peaks at time zero, its causal equivalent, or a correlated "
        "sweep from 0.4 to 2.5 times the frequency.",
    )
    bubble: float = Field(
        0.0, ge=0, lt=1, description="An air gun's bubble: each pulse as a share of the last."
    )
    free_surface: bool = Field(False, description="Reflect waves at the top, with multiples.")
    passive: bool = Field(
        False, description="Fire the sources at random times, and leave them out of the headers."
    )
    noise: float = Field(
        0.0, ge=0, description="RMS of band-limited noise, as a share of the reflections' RMS."
    )
    seed: int = Field(0, ge=0, description="Seed of the noise.")

    def lay_out(self, earth: VelocityGrid) -> Survey:
        """Place the survey on a model. Receivers that fall outside it are left out.

        If the model has a ``surface``, `source_depth` and `receiver_depth` are below that.
        """
        surface = earth.arrays.get("surface", np.zeros(earth.x.size))
        left, right = float(earth.x[0]), float(earth.x[-1])
        first = left if self.first_shot is None else self.first_shot
        last = right if self.last_shot is None else self.last_shot
        self._require_size(last - first, right - left)
        if self.spread == "fixed":
            offsets = np.empty(0)
        else:
            offsets = -_span(self.near_offset, self.far_offset, self.channel_spacing)
            if self.spread == "split":
                offsets = np.unique(np.concatenate([offsets, -offsets]))
        sources = self.sources or [
            (x, self.source_depth) for x in _span(first, last, self.shot_spacing)
        ]
        shots, random = [], np.random.default_rng(self.seed)
        for x, z in sources:
            receivers = x + offsets
            if self.spread == "fixed":
                receivers = _span(left, right, self.channel_spacing)
            receivers = receivers[(receivers >= left) & (receivers <= right)]
            if receivers.size:
                time = random.uniform(2, 8) / self.frequency if self.passive else 0.0
                ground, depths = float(np.interp(x, earth.x, surface)), self.receiver_depth
                under = np.interp(receivers, earth.x, surface) + depths if surface.any() else depths
                z = z if self.sources else z + ground
                shots.append(Shot(float(x), z, receivers, under, time, ground))
        if not shots:
            raise InputError(f"survey: no receiver falls on the model, {left:g} to {right:g} m")
        vertical = 2 * float(np.trapezoid(1 / earth.v, earth.z).max())
        samples = round((self.duration or 1.1 * vertical) / self.dt) + 1
        if not 2 <= samples <= _MOST_SAMPLES:
            raise InputError(
                f"survey: {samples} samples a trace; the range is 2 to {_MOST_SAMPLES}"
            )
        recording = {"dt", "frequency", "wavelet", "free_surface", "passive", "noise", "seed"}
        recording.add("bubble")
        datum = float(earth.arrays.get("datum", 0.0))
        return Survey(
            shots=tuple(shots), samples=samples, datum=datum, **self.model_dump(include=recording)
        )

    def _require_size(self, shot_range: float, length: float) -> None:
        """Refuse too many shots or traces, by arithmetic alone. The lengths are in m."""
        shots = len(self.sources) if self.sources else max(shot_range, 0) / self.shot_spacing + 1
        if shots > _MOST_SHOTS:
            raise InputError(
                f"survey: {shots:.3g} shots, and the limit is {_MOST_SHOTS}; check shot_spacing, "
                "first_shot and last_shot"
            )
        reach = abs(self.far_offset - self.near_offset)
        spread = {"fixed": length, "streamer": reach, "split": 2 * reach}[self.spread]
        traces = shots * (spread / self.channel_spacing + 1)
        if traces > _MOST_TRACES:
            raise InputError(
                f"survey: up to {traces:.3g} traces, and the limit is {_MOST_TRACES}; check "
                "shot_spacing, channel_spacing and far_offset"
            )


def _span(first: float, last: float, step: float) -> np.ndarray:
    return first + step * np.arange(np.floor((last - first) / step + 1e-9) + 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment(Brief):
    """What a scenario builds.

    Attributes
    ----------
    earth : VelocityGrid
        What waves travel through, reflectors included.
    truth : VelocityGrid
        What an inversion should find, with its `scored` points.
    survey : SurveyOptions
    picks : Picks or None
        Exact picks, if the scenario has any.
    well : dict or None
        The columns of a table for ``--wells``, if the scenario has a well.
    simulator : str or None
        The name of the simulator that it needs, if the default will not do.
    simulation : dict
        For a simulator's name, the options that this scenario needs of it.
    as_recorded : callable or None
        ``as_recorded(record, shot, survey)`` adds the faults of the field to a simulated record.

    Examples
    --------
    >>> scenario = macrovel.Registry().get("scenario", "gradient")
    >>> scenario.build(scenario.options()).truth(0, 1000).item()
    2300.0
    """

    earth: VelocityGrid
    truth: VelocityGrid
    survey: SurveyOptions
    picks: Picks | None = None
    well: dict[str, np.ndarray] | None = None
    simulator: str | None = None
    simulation: dict[str, dict[str, Any]] = field(default_factory=dict)
    as_recorded: Callable[[np.ndarray, Shot, Survey], np.ndarray] | None = None
