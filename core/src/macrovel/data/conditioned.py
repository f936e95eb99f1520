"""A line as pickers see it."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from macrovel.data.adapted import Brief, Labelled, Plotted
from macrovel.data.evidence import DepthImage
from macrovel.data.line import Line
from macrovel.data.picks import Picks
from macrovel.data.steps import Step, Traces
from macrovel.data.surface import Surface
from macrovel.setting import Estimate
from macrovel.workers import Workers

_CHUNK = 128
# Neighbouring midpoints draw on the same shots, so processed gathers are kept up to this size.
_KEPT_BYTES = 200_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class ConditionedLine(Brief, Plotted, Labelled):
    """A line whose `steps` are applied as it is read, and what its processors have measured.

    Attributes
    ----------
    line : Line
    dt, samples : float, int
        The new time axis, which starts at zero. `dt` is ``line.dt`` times a power of two.
    band : (float, float)
        The frequencies at which the filter passes half the amplitude, Hz.
    period : float
        The dominant period, s.
    shift, mute : array
        For each trace, the time that is added to it, and the time before which it is zero, s.
    gain_window : float
        The length of the automatic gain's window, s; 0 for no gain.
    delay : float
        The time from the shot to the peak of the wavelet's envelope, s. `shift` takes it off.
    first_arrivals : array or None
        For each trace, the time of the first arrival's envelope peak before any shift, s.
    v0 : Estimate or None
        The surface velocity that the traces show.
    surface : Surface or None
        What the shifts have put the stations on, if that is not z = 0.
    picks : tuple of Picks
        What processors have picked, moved to that surface. Every tomography fits these too.
    provisional_picks : bool
        They only steady the model, and the migration loop leaves them out if it has enough picks.
    amend : callable or None
        Adds to a misfit `Term` the unknowns that the processing has left.
    gathers : DepthImage or None
        For a picker that needs them, the common-image gathers in the current model.
    facts : mapping
        Whatever else processors have measured, by name, for those after them and for pickers.
    steps : tuple of Step
        What is done to the traces as they are read, in order.
    scratch : Path or None
        The folder for a step's large files, which the command clears. None means the system's.

    Examples
    --------
    >>> raw = macrovel.read_line("line.sgy")
    >>> none = np.zeros(len(raw))
    >>> line = macrovel.data.ConditionedLine(
    ...     line=raw, dt=raw.dt, samples=200, band=(5, 60), period=0.04,
    ...     shift=none, mute=none, gain_window=0,
    ... )
    >>> line.read([0, 1]).shape
    (2, 200)
    """

    line: Line
    dt: float
    samples: int
    band: tuple[float, float]
    period: float
    shift: np.ndarray
    mute: np.ndarray
    gain_window: float
    delay: float = 0.0
    first_arrivals: np.ndarray | None = None
    v0: Estimate | None = None
    surface: Surface | None = None
    picks: tuple[Picks, ...] = ()
    provisional_picks: bool = False
    amend: Callable[[Any], Any] | None = None
    gathers: DepthImage | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)
    steps: tuple[Step, ...] = ()
    scratch: Path | None = None

    def then(self, step: Step) -> ConditionedLine:
        """Return the line with one more step."""
        return replace(self, steps=(*self.steps, step))

    def mended(self, line: Line, shots: ArrayLike = ()) -> ConditionedLine:
        """Return this with a `line` whose headers are mended, before any shift or mute is set.

        The fact ``unmended`` keeps the line as it was given, and ``mended-shots`` the x in m of
        those shots that alone were wrong.
        """
        facts = {"unmended": self.line, **self.facts}
        facts["mended-shots"] = np.append(facts.get("mended-shots", ()), shots)
        shift, mute = (np.resize(own, len(line)) for own in (self.shift, self.mute))
        return replace(self, line=line, shift=shift, mute=mute, facts=facts)

    def continued(self, old: Surface, new: Surface, velocity: float) -> ConditionedLine:
        """Return the line with its stations shifted vertically to `new`, at this velocity."""
        ends = np.array([self.line.source_x, self.line.receiver_x])
        shift = (old.depth(ends) - new.depth(ends)).sum(axis=0) / velocity
        return replace(self, shift=self.shift + shift, mute=self.mute + shift, surface=new)

    def read(self, traces: ArrayLike) -> np.ndarray:
        """Return analytic traces, complex64 ``[trace, sample]``; the real part is the signal."""
        numbers = np.atleast_1d(traces)
        result = np.empty((numbers.size, self.samples), np.complex64)

        def fill(first: int) -> None:
            done = self._through(len(self.steps), numbers[first : first + _CHUNK])
            on_axis = np.iscomplexobj(done.values) and done.dt == self.dt and not done.start.any()
            result[first : first + _CHUNK] = (done if on_axis else done.resampled(self)).values

        firsts = range(0, numbers.size, _CHUNK)
        # A step on gathers may run parallel kernels, which two threads must not start at once.
        threaded = len(firsts) > 1 and all(step.domain == "traces" for step in self.steps)
        list(Workers().map(fill, firsts, threaded=threaded))
        return result

    def _described(self) -> str:
        steps = ", ".join(type(step).__name__.lstrip("_") for step in self.steps) or "none"
        band = f"{self.band[0]:.3g} to {self.band[1]:.3g} Hz"
        return f"{self.line.name}, {len(self.line)} traces, {band}; steps {steps}"

    def notes(self) -> dict[str, str]:
        """Return what a file's header says of the processed traces, and of sums of them."""
        gain = f"automatic, in a window of {self.gain_window:.2g} s" if self.gain_window else "none"
        if (source := self.facts.get("zero-phase")) is not None:
            polarity = "a rise of impedance is a positive number, a peak (SEG normal)"
            return {"polarity": polarity, "phase": f"zero, as shaped on {source}", "gain": gain}
        phase = "not known; the wavelet's envelope peaks at an event's time"
        return {"polarity": "as recorded", "phase": phase, "gain": gain}

    def response(self, frequency: np.ndarray) -> np.ndarray:
        """Return the share of the amplitude that the band-pass keeps at frequencies in Hz."""
        low, high = (frequency / self.band[0]) ** 6, (frequency / self.band[1]) ** 8
        return low / (1 + low) / (1 + high)

    @property
    def top_velocity(self) -> float:
        """The value of `v0` or, for want of one, a usual velocity under the weathering, m/s."""
        return 2000.0 if self.v0 is None else self.v0.value

    @cached_property
    def longest_shift(self) -> float:
        """The farthest that a trace's first sample lies from time zero, s."""
        return float(np.abs(self.shift + self.line.t_start).max())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_gather"}

    def _through(self, count: int, numbers: np.ndarray) -> Traces:
        """Return traces after the first `count` steps."""
        if count == 0:
            start = np.full(numbers.size, self.line.t_start)
            return Traces(numbers, self.line.read(numbers), self.line.dt, start)
        step = self.steps[count - 1]
        if step.stored:
            nothing = np.empty((numbers.size, 0), np.float32)
            return step.apply(Traces(numbers, nothing, self.dt, np.zeros(numbers.size)), self)
        if step.domain == "traces":
            return step.apply(self._through(count - 1, numbers), self)
        gathers = [self._gather(count, own) for own in self.line.gather_of[step.domain][numbers]]
        rows = [np.searchsorted(own.numbers, n) for own, n in zip(gathers, numbers, strict=True)]
        values = np.array([own.values[row] for own, row in zip(gathers, rows, strict=True)])
        start = np.array([own.start[row] for own, row in zip(gathers, rows, strict=True)])
        return Traces(numbers, values, gathers[0].dt, start)

    @cached_property
    def _gather(self) -> Callable[[int, int], Traces]:
        fold = max(np.bincount(numbers).max() for numbers in self.line.gather_of.values())
        size = np.complex64().nbytes * fold * max(self.samples, self.line.samples)

        # A reference of its own would keep a line's gathers in memory until the collector's turn.
        owner = weakref.ref(self)

        @lru_cache(max(_CHUNK, int(_KEPT_BYTES // size)))
        def gather(count: int, number: int) -> Traces:
            line: Any = owner()
            step = line.steps[count - 1]
            members = np.flatnonzero(line.line.gather_of[step.domain] == number)
            return step.apply(line._through(count - 1, members), line)

        return gather
