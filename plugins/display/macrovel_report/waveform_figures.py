"""Recorded traces beside simulated ones, and the time shifts between them."""

import numpy as np
from matplotlib.axes import Axes

from macrovel.data import Report
from macrovel_drawing.conventions import BLUE, GREY
from macrovel_drawing.rasters import colour_bar
from macrovel_drawing.sheets import Panels, sheet

# The traces are interleaved in about so many strips.
_STRIPS = 12
# The picture has so many times the traces' samples, which are as few as their band allows.
_FINER = 4
_CLIP_PERCENTILE = 98
# In periods. The colours end at twice the shift at which a cycle is skipped.
_LONGEST_SHIFT = 1.0
_MODELS = {"start_": "In the start model", "": "After the inversion"}


def waveform_fit(report: Report) -> Panels:
    """A shot that was not fitted, and the first arrivals' shifts on all such shots."""
    if report.result is None or not (shown := report.result.inversion.waveforms):
        return
    outcome = "The start model was kept." if report.result.inversion.kept_start else ""
    figure, panels = sheet(1, 2, 6.0, same_y=True)
    for axes, (prefix, title) in zip(panels, _MODELS.items(), strict=True):
        _interleaved(axes, shown, shown[f"{prefix}simulated"])
        axes.set_title(title)
    text = (
        f"A shot that the inversion never saw, below {shown['band']:g} Hz and with the inversion's "
        "weights. The strips under a blue bar are simulated, and the others recorded. In a good "
        f"model the events run on from strip to strip. {outcome}"
    )
    yield "Recorded and simulated traces", text.strip(), figure

    figure, panels = sheet(2, 1, 5.5, same_x=True)
    for axes, (prefix, title) in zip(panels, _MODELS.items(), strict=True):
        _shifts(axes, shown, shown[f"{prefix}shift"])
        axes.set_title(title)
    text = (
        "For each trace of the shots that the inversion never saw, how much later its first "
        f"arrivals below {shown['lowest_band']:g} Hz were recorded than simulated. Beyond half a "
        "period, where the colours are dark, a cycle is skipped. Grey traces match at no shift."
    )
    yield "Time shifts", text, figure


def _interleaved(axes: Axes, shown: dict[str, np.ndarray], simulated: np.ndarray) -> None:
    from scipy.signal import resample

    recorded, offset, time = shown["recorded"], shown["offset"], shown["time"]
    count = len(recorded)
    is_simulated = np.arange(count) // max(count // _STRIPS, 1) % 2 == 1
    values = resample(
        np.where(is_simulated[:, None], simulated, recorded), _FINER * time.size, axis=1
    )
    clip = float(np.percentile(np.abs(recorded), _CLIP_PERCENTILE)) or 1.0
    extent = (-0.5, count - 0.5, time[-1] + time[1] - time[0], time[0])
    axes.imshow(
        values.T,
        cmap="gray_r",
        vmin=-clip,
        vmax=clip,
        aspect="auto",
        extent=extent,
        interpolation="nearest",
    )
    axes.bar(
        np.flatnonzero(is_simulated),
        0.015,
        1.0,
        0.985,
        color=BLUE,
        transform=axes.get_xaxis_transform(),
    )
    ticks = np.linspace(0, count - 1, 7)[1:-1].round().astype(int)
    axes.set_xticks(ticks, [f"{own:.0f}" for own in offset[ticks]])
    last = time[np.flatnonzero(recorded.any(axis=0)).max(initial=1)]
    axes.set(xlabel="Offset (m)", ylabel="Time (s)", xlim=extent[:2], ylim=(last, time[0] / 2))


def _shifts(axes: Axes, shown: dict[str, np.ndarray], shift: np.ndarray) -> None:
    from matplotlib.colors import BoundaryNorm, ListedColormap

    # Pale within half a period, and dark beyond.
    colours = ["#08306b", "#6baed6", "#c6dbef", "#ffffff", "#fdd0a2", "#fd8d3c", "#7f0000"]
    edges = [-_LONGEST_SHIFT, -0.5, -0.25, -0.1, 0.1, 0.25, 0.5, _LONGEST_SHIFT]
    x, shot = shown["receiver_x"], shown["shot_x"]
    matched = np.isfinite(shift)
    axes.set_facecolor("#eceff1")
    axes.scatter(x[~matched], shot[~matched], marker="s", s=30, linewidths=0, color=GREY)
    marks = axes.scatter(
        x[matched],
        shot[matched],
        c=shift[matched],
        marker="s",
        s=30,
        linewidths=0,
        cmap=ListedColormap(colours),
        norm=BoundaryNorm(edges, len(colours)),
    )
    colour_bar(axes, marks, "Shift (periods)")
    axes.set(xlabel="Receiver's x (m)", ylabel="Shot's x (m)")
