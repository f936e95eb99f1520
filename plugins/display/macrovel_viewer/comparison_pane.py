"""An old model beside a new one, and their difference."""

import numpy as np
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d
from bokeh.palettes import RdBu11, interp_palette

from macrovel_viewer.folder import Folder
from macrovel_viewer.model_view import (
    Cells,
    Range,
    Vertical,
    cells_of,
    colours_of,
    draw_layers,
    readout,
    sampled,
    why_no_value,
)
from macrovel_viewer.plots import CLEAR, colour_bar, plot, side_by_side, text

_NAMES = ("old", "new", "change")
# The least width of each, in pixels.
_WIDTH = 400
# In per cent: the colours of the change reach this percentile of it, and at least this far.
_PERCENTILE, _LEAST_SCALE = 99, 0.1


class ComparisonPane:
    """Two models on one scale, and the change. Its RMS is taken where both are trusted."""

    def __init__(self, old: Folder, new: Folder, x_range: Range1d, vertical: Vertical) -> None:
        self._old, self._new, self._vertical = old.model, new.model, vertical
        # What is added to a depth of the axis to get one of each model, whose datums may differ.
        self._lifts = [Vertical(own.model).datum - vertical.datum for own in (old, new)]
        self.plots = [
            plot(name, x_range, vertical.range, ("x (m)", vertical.label)) for name in _NAMES
        ]
        self._sources = [ColumnDataSource(name=f"{name}-velocity") for name in _NAMES]
        whole = cells_of(new.model, vertical, (-np.inf, np.inf), (-np.inf, np.inf))
        change = self._images(whole)[2]["clear"]
        change = np.abs(change[np.isfinite(change)])
        limit = max(np.percentile(change, _PERCENTILE), _LEAST_SCALE) if change.size else 1.0
        scale = LinearColorMapper(
            palette=interp_palette(RdBu11, 255), low=-limit, high=limit, nan_color=CLEAR
        )
        colours = colours_of(old.model, new.model)
        self.zoomed((x_range.start, x_range.end), (vertical.range.start, vertical.range.end))
        for own, source, mapper in zip(
            self.plots, self._sources, (colours, colours, scale), strict=True
        ):
            draw_layers(own, source, mapper, 1.0)
            colour_bar(own, mapper, "Change (%)" if mapper is scale else "Velocity (m/s)")
            own.xaxis.ticker.desired_num_ticks = 3
        captions = [
            f"{age}: {own.path.name}, {own.record.get('verdict', 'no verdict')}"
            for age, own in (("Old", old), ("New", new))
        ]
        rms = "nothing is trusted in both"
        if change.size:
            rms = f"{np.sqrt(np.mean(change**2)):.2f} % RMS"
        captions.append(f"Change from {old.path.name} to {new.path.name}: {rms}")
        panes = [
            (column(text(words), own, sizing_mode="stretch_width"), _WIDTH)
            for words, own in zip(captions, self.plots, strict=True)
        ]
        self.layout = column(
            side_by_side(*panes),
            readout(self.plots, vertical, self._values, "comparison-readout"),
            sizing_mode="stretch_width",
            name="comparison",
        )

    def zoomed(self, x: Range, y: Range) -> None:
        """Show the finest picture of these ranges that a screen can hold."""
        cells = cells_of(self._new, self._vertical, x, y)
        for source, images in zip(self._sources, self._images(cells), strict=True):
            source.data = cells.placed(**images)

    def _images(self, cells: Cells) -> list[dict[str, np.ndarray]]:
        old = sampled(self._old, cells.x, cells.z + self._lifts[0])
        new = sampled(self._new, cells.x, cells.z + self._lifts[1])
        change = 100 * (np.fmax(*new.values()) / np.fmax(*old.values()) - 1)
        both = np.isfinite(old["clear"] + new["clear"])
        parts = {"clear": np.where(both, change, np.nan), "pale": np.where(both, np.nan, change)}
        return [old, new, parts]

    def _values(self, x: float, z: float) -> str:
        velocities = []
        for model, lift in zip((self._old, self._new), self._lifts, strict=True):
            if reason := why_no_value(model, x, z + lift):
                return reason
            velocities.append(float(model(x, z + lift)))
        old, new = velocities
        return f"old {old:.0f} m/s, new {new:.0f} m/s, change {100 * (new / old - 1):+.2f} %"
