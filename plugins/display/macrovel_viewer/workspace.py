"""What the viewer is at. It belongs to the server, so all tabs agree and a reload loses nothing."""

from contextlib import suppress
from pathlib import Path

from macrovel import MacrovelError, Registry
from macrovel.cli import say
from macrovel_viewer.edits import Edits
from macrovel_viewer.edits_file import as_text
from macrovel_viewer.folder import Folder
from macrovel_viewer.rerun import Rerun, next_folder
from macrovel_viewer.shots import open_shots
from macrovel_viewer.state import State


class Workspace:
    """A result with its edits; any `rerun` of it; and the `other` result, which was open before."""

    def __init__(self, path: Path, registry: Registry) -> None:
        self.registry = registry
        self.other: Folder | None = None
        self.rerun: Rerun | None = None
        self.save_failed = False
        self._opened: dict[Path, Edits] = {}
        self._printed: dict[Path, State] = {}
        self._open(path)

    @property
    def message(self) -> str:
        """What has last happened. The next edit outdates it."""
        return self._message if self.edits.state is self._state_at_message else ""

    def tell(self, message: str) -> None:
        """Set the `message`."""
        self._message, self._state_at_message = message, self.edits.state

    def _open(self, path: Path) -> None:
        folder = Folder(path, self.registry)
        shots, new = open_shots(folder), folder.path not in self._opened
        if new:
            self._opened[folder.path] = Edits(folder.path, folder.selection | folder.drawn)
        self.folder, self.edits, self.shots = folder, self._opened[folder.path], shots
        self.save_failed = False
        recovered = new and self.edits.recovered
        self.tell("Unsaved edits were recovered; Undo discards them." if recovered else "")

    def go_to(self, path: Path) -> bool:
        """Open another result, to be shown beside the present one. Return whether it could be."""
        present = self.folder
        try:
            self._open(path)
        except MacrovelError as error:
            self.tell(f"{error}.")
            return False
        if self.folder.path != present.path:
            self.other = present
        return True

    def save(self) -> bool:
        """Write the edits to their file, and return whether that has worked."""
        path = self.edits.path
        try:
            self.edits.save()
        except MacrovelError as error:
            self.save_failed = True
            self.tell(f"Saving has failed: {error}.")
        else:
            self.save_failed = False
            self.tell(f"Saved as {path.parent.name}/{path.name}.")
        return not self.save_failed

    def invert_again(self) -> None:
        """Save the edits, and start a run with them."""
        if self.rerun is not None or not self.save():
            return
        path = self.folder.path
        self.rerun = Rerun(path, self.edits.path, next_folder(path))
        self.tell("")

    def stop(self) -> None:
        """End that run, if there is one."""
        if self.rerun is not None:
            self.rerun.stop()

    def poll(self) -> None:
        """Follow the file of edits and the run, and try again to keep edits that no disk took."""
        try:
            if self.edits.follow_file():
                self.tell(f"{self.edits.path.name} has changed, and was read again.")
        except MacrovelError as error:
            self.tell(f"{error}.")
        for edits in self._opened.values():
            if edits.fault:
                edits.keep()
                self._print_if_unkept(edits)
        if self.rerun is not None and not self.rerun.running:
            rerun, self.rerun = self.rerun, None
            self._finish(rerun)

    def close(self) -> None:
        """End any run, and say what becomes of the edits that are not saved."""
        self.stop()
        for edits in self._opened.values():
            edits.keep()
            self._print_if_unkept(edits)
            if edits.unsaved and not edits.fault:
                _say(f"note: The unsaved edits return when you next view {edits.path.parent}.")

    def _finish(self, rerun: Rerun) -> None:
        if rerun.error:
            self.tell("Stopped." if rerun.stopped else f"The run has failed: {rerun.error}.")
            return
        earlier = self._opened[rerun.folder]
        # The new model is shown beside the one that it came from.
        if self.folder.path != rerun.folder:
            self.go_to(rerun.folder)
        if not self.go_to(rerun.out):
            return
        self.edits.go_on_from(earlier)
        if self.edits.unsaved and (earlier.unsaved or self.save()):
            self.tell("The edits made during the run are kept, but are not in this model yet.")

    def _print_if_unkept(self, edits: Edits) -> None:
        """The terminal is the last place that outlives the viewer."""
        if edits.fault and self._printed.get(edits.path) != edits.state:
            self._printed[edits.path] = edits.state
            _say(f"warning: no disk takes these edits. Copy them to {edits.path}:")
            _say(*as_text(edits.state).splitlines())


def _say(*lines: str) -> None:
    with suppress(OSError):  # after a hang-up there is no terminal
        for line in lines:
            say(line)
