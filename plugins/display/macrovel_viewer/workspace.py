"""What the viewer is at. It belongs to the server, so that reloading the page loses nothing."""

from pathlib import Path

from macrovel import Registry
from macrovel_viewer.edits import NAME, Edits
from macrovel_viewer.folder import Folder
from macrovel_viewer.rerun import Rerun
from macrovel_viewer.shots import open_shots


class Workspace:
    """A result with its edits; any `rerun` of it; and the `other` result, which was open before."""

    def __init__(self, path: Path, registry: Registry) -> None:
        self.registry, self.opened = registry, list[Edits]()
        self.other: Folder | None = None
        self.rerun: Rerun | None = None
        self._open(path)

    def _open(self, path: Path) -> None:
        folder = Folder(path, self.registry)
        edits = next((own for own in self.opened if own.path.parent == folder.path), None)
        edits = edits or Edits(folder.path / NAME, folder.selection)
        self.folder, self.edits, self.shots = folder, edits, open_shots(folder)
        self.opened += [] if edits in self.opened else [edits]

    def go_to(self, path: Path) -> None:
        """Open another result, and keep the present one to be shown beside it."""
        present = self.folder
        self._open(path)
        self.other = present

    def invert_again(self) -> None:
        """Start a run with the edits as they were last saved."""
        self.rerun = Rerun(self.folder.path, self.edits.path)

    def stop(self) -> None:
        """End that run, if there is one."""
        if self.rerun is not None:
            self.rerun.stop()
