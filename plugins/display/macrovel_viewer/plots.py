"""What the panes share: plots, rasters on them, and text."""

from typing import Any

import numpy as np
from bokeh.events import DoubleTap, PressUp, Tap
from bokeh.layouts import row
from bokeh.models import (
    BasicTickFormatter,
    ColorBar,
    ColumnDataSource,
    CustomJSHover,
    Div,
    HoverTool,
    LinearColorMapper,
    Range1d,
    SaveTool,
    WheelZoomTool,
)
from bokeh.palettes import Greys256
from bokeh.plotting import figure

from macrovel.cli import printable
from macrovel_drawing.records import clip_level, with_gaps

# A screen has no more pixels across a pane. When the user zooms in, the data are read again.
MOST_COLUMNS, _MOST_ROWS = 1200, 4000
# In pixels.
_PLOT_HEIGHT = 340
CLEAR, CURSOR = "#00000000", "#ffb000"


def text(words: object = "", name: str | None = None, **styles: str) -> Div:
    """Return text that is never read as markup."""
    styles = {key.replace("_", "-"): value for key, value in styles.items()}
    styles = {"overflow-wrap": "anywhere", "max-width": "calc(100% - 10px)"} | styles
    return Div(
        text=printable(words), render_as_text=True, disable_math=True, name=name, styles=styles
    )


def on_click(own: Any, callback: Any) -> None:
    """Call back for each click on a plot, also one that is long or soon follows another."""
    for event in (Tap, DoubleTap, PressUp):
        own.on_event(event, callback)


def wrapping(*parts: Any, align: str = "center", **more: Any) -> Any:
    """Return a row that goes on in a further line where the window is too narrow."""
    styles = {"flex-wrap": "wrap", "align-items": align}
    return row(*parts, sizing_mode="stretch_width", styles=styles, **more)


def side_by_side(*panes: tuple[Any, int], **more: Any) -> Any:
    """Return panes in a row, or under each other if they would get less than their pixels."""
    for pane, pixels in panes:
        pane.styles = {"flex": f"{pixels} 1 {pixels}px", "min-width": "0"}
    return wrapping(*(pane for pane, _ in panes), align="flex-start", **more)


def legend(marks: list[tuple[str, str, str]], name: str) -> Div:
    """Return a line that explains a plot's marks, each given as its symbol, colour and meaning."""
    entries = [
        f'<span style="white-space: nowrap; margin-right: 8px"><b style="color: {colour}">'
        f"{symbol}</b> {meaning}</span>"
        for symbol, colour, meaning in marks
    ]
    style = {"font-size": "12px"}
    return Div(text=" ".join(entries), name=name, styles=style, margin=(0, 5, 8, 5))


def tooltip(own: Any, marks: Any, lines: list[tuple[str, str, int]]) -> None:
    """Tell of the mark under the cursor. Each line has a label, a column and its decimals."""
    # It is given the mark's row, since Bokeh would print a missing value as NaN without asking.
    code = """
        const [name, decimals] = format.split(" "), number = source.data[name][value]
        return Number.isFinite(number) ? number.toFixed(decimals) : "none"
    """
    tool = HoverTool(
        renderers=[marks],
        tooltips=[(label, f"$index{{{name} {decimals}}}") for label, name, decimals in lines],
        formatters={"$index": CustomJSHover(args={"source": marks.data_source}, code=code)},
        visible=False,
        limit=2,
    )
    own.add_tools(tool)


def colour_bar(own: Any, colours: Any, title: str) -> None:
    """Put a colour bar right of a plot. All take the same room, so that x axes line up."""
    style: dict[str, Any] = {"title_text_font_style": "normal", "width": 12, "padding": 6}
    own.add_layout(ColorBar(color_mapper=colours, title=title, **style), "right")
    own.min_border_right = 96


def span(start: float, end: float) -> Range1d:
    """Return the range of an axis, which may run downwards."""
    return Range1d(float(start), float(end if end != start else start + 1))


def plot(name: str, x: Range1d, y: Range1d, labels: tuple[str, str], **more: Any) -> Any:
    """Return an empty plot, which is dragged to pan and scrolled to zoom."""
    wheel = WheelZoomTool()
    # Bokeh leaves no room for a toolbar's dividers, and would fold Reset away. This gives some.
    room = SaveTool(visible=False)
    own: Any = figure(
        name=name,
        x_range=x,
        y_range=y,
        tools=["pan", "box_zoom", wheel, "reset", room],
        toolbar_location="above",
        sizing_mode="stretch_width",
        height=_PLOT_HEIGHT,
        min_border_left=78,
        **more,
    )
    own.toolbar.logo, own.toolbar.active_scroll, own.grid.visible = None, wheel, False
    own.xaxis.axis_label, own.yaxis.axis_label = labels
    own.axis.axis_label_text_font_style = "normal"
    own.axis.formatter = BasicTickFormatter(use_scientific=False)
    return own


def placed(
    across: tuple[float, float], down: tuple[float, float], **images: np.ndarray
) -> dict[str, Any]:
    """Return the data of images ``[x, y]`` whose outer edges lie at `across` and `down`."""
    rows = slice(None, None, 1 if down[1] > down[0] else -1)
    data = {name: [np.ascontiguousarray(values.T[rows])] for name, values in images.items()}
    box = {
        "x": across[0],
        "dw": across[1] - across[0],
        "y": min(down),
        "dh": abs(down[1] - down[0]),
    }
    return data | {name: [float(value)] for name, value in box.items()}


class Grey:
    """Traces in grey on a plot. They are sent as bytes, of which 0 stands for a missing trace."""

    def __init__(self, plot: Any, name: str) -> None:
        self.source = ColumnDataSource(
            {key: [] for key in ("image", "x", "y", "dw", "dh")}, name=name
        )
        colours = LinearColorMapper(palette=Greys256[::-1], low=1, high=255, low_color=CLEAR)
        plot.image("image", "x", "y", "dw", "dh", source=self.source, color_mapper=colours)

    def show(self, x: np.ndarray, values: np.ndarray, start: float, step: float) -> None:
        """Show ``values[x, sample]``, whose first sample lies at y = `start`."""
        every = 1 + values.shape[1] // _MOST_ROWS
        edges, values = with_gaps(x, values[:, ::every])
        # A browser draws even columns only, so each takes the trace that lies under it.
        count = int(np.clip(2 * np.ptp(edges) / np.diff(edges).min(), len(values), MOST_COLUMNS))
        count = len(values) if np.allclose(np.diff(edges), edges[1] - edges[0], 0.01) else count
        middles = edges[0] + np.ptp(edges) * (np.arange(count) + 0.5) / count
        levels = np.nan_to_num(128.5 + 127 * np.clip(values / clip_level(values), -1, 1))
        image = levels.astype(np.uint8)[np.searchsorted(edges, middles) - 1]
        down = (start - step * every / 2, start + step * every * (values.shape[1] - 0.5))
        self.source.data = placed((edges[0], edges[-1]), down, image=image)

    def clear(self) -> None:
        """Show nothing."""
        self.source.data = {key: [] for key in self.source.data}
