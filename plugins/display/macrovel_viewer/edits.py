"""The edits of one result: their history, and how they keep in step with the disk."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from macrovel import MacrovelError
from macrovel_selection.options import Polygon
from macrovel_viewer.drafts import Drafts
from macrovel_viewer.edits_file import NAME, read_edits, write_edits
from macrovel_viewer.state import Curve, FirstBreak, State, same, state_of, with_changes


class Edits:
    """They begin as the `folder`'s file has them, or else as its run had them in `selection`.

    Any that an earlier viewer has left unsaved are `recovered`, as one step that can be undone.
    `fault` is empty, or says why the present edits are on no disk.
    """

    def __init__(self, folder: Path, selection: dict[str, Any]) -> None:
        self.path, self.fault = folder / NAME, ""
        self.inverted = state_of(selection)
        self._selection, self._drafts = selection, Drafts(folder)
        self._stamp = self._stamp_of_file()
        self._saved = read_edits(self.path, selection) or self.inverted
        self._history = [self._saved]
        state = self._saved
        for before, after in self._drafts.take_over():
            state = with_changes(state, before, after)
        self._step(state)
        self.recovered = self.unsaved

    @property
    def state(self) -> State:
        """The edits as they stand."""
        return self._history[-1]

    @property
    def can_undo(self) -> bool:
        """Whether there is a step to take back."""
        return len(self._history) > 1

    @property
    def unsaved(self) -> bool:
        """Whether the edits differ from those of the file."""
        return not same(self.state, self._saved)

    def set_polygons(self, polygons: tuple[Polygon, ...]) -> None:
        """Replace the polygons, as one step that can be undone."""
        self._step(self.state._replace(polygons=polygons))

    def set_first_break(self, edit: FirstBreak | None, old: Collection[FirstBreak] = ()) -> None:
        """Put an edit ``(xs, xr, t)``, or none, in the place of the `old` ones of its trace."""
        rows = [own for own in self.state.first_breaks if own not in old]
        if edit is not None:
            xs, xr, time = map(float, edit)
            # To the millimetre and the microsecond, which keeps the file readable.
            edit = (round(xs, 3), round(xr, 3), round(time, 6))
            rows = [*(own for own in rows if own[:2] != edit[:2]), edit]
        self._step(self.state._replace(first_breaks=tuple(rows)))

    def set_horizons(self, horizons: dict[str, Curve]) -> None:
        """Replace the horizons that the user has drawn, as one step that can be undone."""
        self._step(self.state._replace(horizons=tuple(horizons.items())))

    def undo(self) -> None:
        """Take back the last step."""
        if self.can_undo:
            self._history.pop()
            self.keep()

    def go_on_from(self, earlier: "Edits") -> None:
        """Take over the edits of the result that this one was inverted from, with their history."""
        self._history = list(earlier._history)
        self.keep()

    def follow_file(self) -> bool:
        """Take in what another program has changed in the file, and return whether it has."""
        stamp = self._stamp_of_file()
        if stamp == self._stamp:
            return False
        self._stamp = stamp
        self._read_again()
        return True

    def save(self) -> None:
        """Write the file, with what has been changed in it since it was read."""
        self._read_again()
        write_edits(self.path, self.state)
        self._saved, self._stamp = self.state, self._stamp_of_file()
        self.keep()

    def keep(self) -> None:
        """Bring the draft up to date."""
        self.fault = ""
        if not self.unsaved:
            self._drafts.delete()
            return
        try:
            self._drafts.write(self._saved, self.state)
        except MacrovelError as error:
            self.fault = str(error)

    def _step(self, state: State) -> None:
        if not same(state, self.state):
            self._history.append(state)
        self.keep()

    def _read_again(self) -> None:
        before, written = self._saved, read_edits(self.path, self._selection)
        self._saved = written or self.inverted
        if same(before, self._saved):
            return
        if written is None:  # the file is gone, and the page has the only copy
            self.keep()
            return
        # Undo takes back the page's steps and not the file's, but for a trace that both have
        # changed. There the file's time is the later one, and Undo brings back the page's.
        latest = with_changes(self.state, before, written)
        self._history = [with_changes(written, before, own) for own in self._history]
        self._step(latest)

    def _stamp_of_file(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size
