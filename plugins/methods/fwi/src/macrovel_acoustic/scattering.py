"""One shot in an earth: its record, Born modelling, and the adjoint of that in bounded memory."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass

import numpy as np

from macrovel import InputError
from macrovel.data import Shot
from macrovel_acoustic.bands import Band
from macrovel_acoustic.domain import Domain
from macrovel_acoustic.earth import Earth
from macrovel_acoustic.mesh import HALO
from macrovel_acoustic.snapshots import correlate, keep_bend
from macrovel_acoustic.stepping import SURFACE, Fields, Layout, borrow
from macrovel_acoustic.wavefield import Window

# The arrays of a window's size that one wavefield always holds, with its coefficients.
_PLANES = 24


class _History:
    """A shot's forward field at the end of each block, in at most `budget` bytes.

    A snapshot holds the second difference in time of each wave, and with a density u itself. If
    they do not all fit, the blocks are cut into runs. The state is then kept at the start of as
    many runs as fit, and each run is stepped again when the adjoint comes to it.
    """

    def __init__(self, window: Window, fields: Fields, pulse: np.ndarray, budget: float) -> None:
        self._window = window
        self._fields = fields
        self._pulse = pulse.reshape(len(window.boxes), -1, 1)
        self._profile = window.source.along.toarray()[0]
        window.load(fields, window.source, window.receivers)

        boxes = window.boxes
        count = len(fields.waves) + (window.earth.potential is not None)
        self._shapes = [
            (count, right - left + 1, bottom - top + 1)
            for left, right, top, bottom in boxes.tolist()
        ]
        sizes = np.prod(self._shapes, axis=1)
        floats = int(min(budget / np.float32().nbytes, sizes.sum()))
        self._room = sizes.sum() if sizes.sum() <= floats else floats // 2
        if self._room < sizes.max():
            raise InputError("a shot's wavefield does not fit; raise the option 'memory'")
        self._places = np.zeros(sizes.size, np.int64)
        for block in range(1, sizes.size):
            place = self._places[block - 1] + sizes[block - 1]
            self._places[block] = place if place + sizes[block] <= self._room else 0
        self._firsts = np.flatnonzero(self._places == 0).tolist()
        states = int(floats // 2 // sum(array.size for array in fields.state))
        every = math.ceil(len(self._firsts) / (states + 1))
        self._marked = self._firsts[every:-1:every]
        self._states: dict[int, list[np.ndarray]] = {}

    def listen(self, keep: bool) -> np.ndarray:
        """Step through the record, and return ``[step, column]`` along the receivers.

        With `keep`, it then holds the snapshots of the last run, and the states for the others.
        """
        heard = np.empty((*self._pulse.shape[:2], self._profile.size), np.float32)
        for block in range(len(heard)):
            if keep and block in self._marked:
                self._states[block] = [array.copy() for array in self._fields.state]
            heard[block] = self.advance(block, keep and block >= self._firsts[-1])
        return heard.reshape(-1, self._profile.size)

    def advance(self, block: int, keep: bool) -> np.ndarray:
        """Take a block's steps, and perhaps keep its snapshot; return what they have heard."""
        fields = self._fields
        heard = self._window.advance(fields, block, self._pulse[block] * self._profile)
        if keep:
            left, right, top, bottom = self._window.boxes[block]
            snapshot = self.snapshot(block)
            for wave, bend in zip(fields.waves, snapshot, strict=False):
                keep_bend(wave, fields.step % 3, fields["inertia"], fields["loss"], left, top, bend)
            if self._window.earth.potential is not None:
                snapshot[-1] = fields["u"][
                    (fields.step - 1) % 3, left : right + 1, top : bottom + 1
                ]
        return heard

    def snapshot(self, block: int) -> np.ndarray:
        """Return ``[part, x, z]`` in the block's box."""
        place, shape = self._places[block], self._shapes[block]
        return self._fields.room(int(self._room))[place : place + math.prod(shape)].reshape(shape)

    def recall(self, block: int) -> np.ndarray:
        """Return a snapshot after `listen`. They must be asked for from the last to the first."""
        if block + 1 in self._firsts:
            first = self._firsts[self._firsts.index(block + 1) - 1]
            start = max((own for own in self._states if own <= first), default=0)
            self._fields.reset()
            for array, kept in zip(self._fields.state, self._states.get(start, ()), strict=False):
                array[:] = kept
            self._fields.step = start * self._fields.layout.steps
            for own in range(start, block + 1):
                self.advance(own, own >= first)
        return self.snapshot(block)


@dataclass(frozen=True, eq=False)
class Scattering:
    """Shots of a band's pulse in an earth. Each may use `memory` bytes."""

    earth: Earth
    band: Band
    dipoles: bool
    memory: float

    @property
    def domain(self) -> Domain:
        """The finite-difference grid."""
        return self.earth.sampling.domain

    def record(self, shot: Shot) -> np.ndarray:
        """Return ``[receiver, sample]``."""
        window = self._window(shot)
        with self._borrow() as fields:
            history = _History(window, fields, self.band.pulse, math.inf)
            return self._sampled(window, history.listen(keep=False))

    def born(self, shot: Shot, changes: np.ndarray) -> np.ndarray:
        """Return the change of `record` for the `changes` of an `Earth`."""
        window = self._window(shot)
        # The snapshots stand for all the steps of their blocks: the band holds no more.
        own = self.domain.substeps * changes[:, window.columns]
        heard = []
        with self._borrow() as fields, self._borrow() as scattered:
            history = _History(window, fields, self.band.pulse, self._budget(2))
            window.load(scattered, window.source, window.receivers)
            for block, (left, right, top, bottom) in enumerate(window.boxes):
                history.advance(block, keep=True)
                heard.append(window.advance(scattered, block, 0.0).copy())
                box = slice(left, right + 1), slice(top, bottom + 1)
                snapshot = history.snapshot(block)
                waves = [wave[scattered.step % 3] for wave in scattered.waves]
                for wave, bend in zip(waves, snapshot, strict=False):
                    wave[box] += own[0][box] * bend
                if len(own) > 1:
                    waves[0][box] -= window.planes["courant"][box] * own[1][box] * snapshot[-1]
                if self.domain.free_surface:
                    below = waves[0][:, SURFACE + 1 : SURFACE + HALO]
                    waves[0][:, SURFACE - 1 : SURFACE - HALO : -1] = -below
        return self._sampled(window, np.concatenate(heard))

    def migrate(self, shot: Shot, source: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Apply the adjoint of `born` to ``source(record)``, on the shot's window."""
        window = self._window(shot)
        with self._borrow() as fields:
            history = _History(window, fields, self.band.pulse, self._budget(2))
            traces = source(self._sampled(window, history.listen(keep=True)))
            return self._images(window, history, [traces])[0]

    def images(self, shot: Shot, records: Sequence[np.ndarray]) -> np.ndarray:
        """Apply the adjoint of `born` to each of several records, on one forward field."""
        window = self._window(shot)
        with self._borrow() as fields:
            history = _History(window, fields, self.band.pulse, self._budget(1 + len(records)))
            fields.span("heard", (0, -1))
            history.listen(keep=True)
            return self._images(window, history, records)

    def _images(
        self, window: Window, history: _History, records: Sequence[np.ndarray]
    ) -> np.ndarray:
        domain, blocks = self.domain, len(window.boxes)
        parts = 1 + (self.earth.potential is not None)
        images = np.zeros((len(records), parts, window.width, domain.z.size), np.float32)
        with ExitStack() as stack:
            adjoints = [stack.enter_context(self._borrow()) for _ in records]
            drives = []
            for fields, traces in zip(adjoints, records, strict=True):
                window.load(fields, window.receivers, None)
                spread = window.receivers.along.T @ traces.astype(np.float32)
                drives.append((self.band.recording @ spread.T).reshape(blocks, -1, domain.width))
            for block in reversed(range(blocks)):
                left, _, top, _ = window.boxes[block]
                snapshot = history.recall(block)
                for fields, drive, image in zip(adjoints, drives, images, strict=True):
                    waves = [wave[fields.step % 3] for wave in fields.waves]
                    for wave, bend in zip(waves, snapshot, strict=False):
                        correlate(bend, wave, left, top, image[0])
                    if parts > 1:
                        correlate(snapshot[-1], waves[0], left, top, image[1])
                    window.advance(fields, block, drive[block, ::-1])
        images[:, 0] /= window.planes["courant"]
        images[:, 1:] *= -1
        return domain.substeps * images

    def _window(self, shot: Shot) -> Window:
        return Window(self.earth, shot, self.band.pulse.size // self.domain.substeps, self.dipoles)

    def _borrow(self) -> AbstractContextManager[Fields]:
        domain = self.domain
        anisotropic = not self.earth.sampling.medium.isotropic
        return borrow(Layout(domain.width, domain.z.size, domain.substeps, anisotropic))

    def _budget(self, wavefields: int) -> float:
        """Return the bytes that are left for the forward field's history."""
        plane = np.float32().nbytes * self.domain.width * self.domain.z.size
        return self.memory - wavefields * _PLANES * plane

    def _sampled(self, window: Window, heard: np.ndarray) -> np.ndarray:
        first, last = window.receivers.columns
        along = window.receivers.along[:, first : last + 1]
        return along @ (heard[:, first : last + 1].T @ self.band.recording)
