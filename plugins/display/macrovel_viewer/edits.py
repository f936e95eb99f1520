"""The user's edits, with their history. They are options of the section ``selection``."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomlkit
from tomlkit.exceptions import TOMLKitError

from macrovel import InputError
from macrovel.io import atomic, naming, read_text
from macrovel_selection.options import Polygon, SelectionOptions

NAME = "edits.toml"
_HEAD = """\
# Edits made in macrovel view, in m and s. Give this file to any command as --config.
# polygons: the corners [x, t] around picks that are left out.
# first_breaks: [xs, xr, t] of each that was moved; t = 0 leaves it out.
"""
# A corner of a lasso is kept if it lies this far from the last, as a share of the lasso's size.
_CORNER_STEP = 0.04


class State(NamedTuple):
    """The two options that the page changes."""

    polygons: tuple[Polygon, ...]
    first_breaks: tuple[tuple[float, float, float], ...]


def outline(x: Any, t: Any) -> Polygon | None:
    """Return few, rounded corners for a shape that was drawn; None if it has no area."""
    points = np.column_stack([x, t]).astype(float)
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 3 or not (size := np.ptp(points, axis=0)).all():
        return None
    kept = [points[0]]
    for point in points[1:]:
        if np.hypot(*((point - kept[-1]) / size)) > _CORNER_STEP:
            kept.append(point)
    corners = tuple((round(float(x), 2), round(float(t), 5)) for x, t in kept)
    return corners if len(corners) >= 3 else None


class Edits:
    """They begin as the file at `path` has them, or else as the run had them in `selection`."""

    def __init__(self, path: Path, selection: dict[str, Any]) -> None:
        self.path = path
        with naming(path):
            saved = self._document().unwrap().get("selection", {})
            if not isinstance(saved, dict):
                raise InputError("selection must be a table of options")
            options = SelectionOptions.parse("selection", selection | saved)
        self._history = [State(options.polygons, options.first_breaks)]
        self._saved = self.state

    @property
    def state(self) -> State:
        """The edits as they stand."""
        return self._history[-1]

    @property
    def can_undo(self) -> bool:
        """Whether anything has been changed since the result was opened."""
        return len(self._history) > 1

    @property
    def unsaved(self) -> bool:
        """Whether the edits differ from those that were last saved or read."""
        return self.state != self._saved

    def set_polygons(self, polygons: tuple[Polygon, ...]) -> None:
        """Replace the polygons, as one step that can be undone."""
        self._history.append(self.state._replace(polygons=polygons))

    def set_first_break(self, xs: float, xr: float, t: float) -> None:
        """Move the first break of a trace to `t`; with t = 0, leave it out."""
        edit = (round(float(xs), 3), round(float(xr), 3), round(float(t), 6))
        others = (own for own in self.state.first_breaks if own[:2] != edit[:2])
        self._history.append(self.state._replace(first_breaks=(*others, edit)))

    def undo(self) -> None:
        """Take back the last step."""
        if self.can_undo:
            self._history.pop()

    def text(self, document: tomlkit.TOMLDocument | None = None) -> str:
        """Return the edits as TOML, within whatever else the `document` holds."""
        document = tomlkit.parse(_HEAD) if document is None else document
        selection = document.setdefault("selection", tomlkit.table())
        for name, rows in self.state._asdict().items():
            selection[name] = tomlkit.array(
                str([np.array(row).tolist() for row in rows])
            ).multiline(True)
        return tomlkit.dumps(document)

    def save(self) -> None:
        """Write the file, whole or not at all. Options that the user has added to it stay."""
        with naming(self.path):
            text = self.text(self._document())
        with atomic(self.path) as scratch:
            scratch.write_text(text, encoding="utf-8")
        self._saved = self.state

    def _document(self) -> tomlkit.TOMLDocument:
        try:
            written = self.path.exists() and self.path.stat().st_size
            return tomlkit.parse(read_text(self.path) if written else _HEAD)
        except TOMLKitError as error:
            raise InputError(f"not valid TOML: {error}") from None
