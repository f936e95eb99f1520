"""The dispersion of the surface waves on some shots of a land line."""

import numpy as np

from macrovel.data import ConditionedLine, Report, Traces
from macrovel_drawing.conventions import MUTE
from macrovel_drawing.records import shot_name, some_shots
from macrovel_drawing.sheets import Panels, sheet
from macrovel_picking.dispersion import fastest_surface_wave, spreads_of, strongest_mode

# Noise has a beam of about a tenth. Below this one, no curve is drawn.
_CLEAR = 0.3


def panels(line: ConditionedLine, report: Report) -> Panels:
    """Yield the panel for ``qc``, if the line is on land and any shot has surface waves."""
    raw = line.line
    if report.command != "qc" or raw.passive or "sea" in line.facts or line.first_arrivals is None:
        return
    fastest, shown = fastest_surface_wave(line), []
    for numbers in some_shots(raw):
        traces = Traces(numbers, raw.read(numbers), raw.dt, np.full(numbers.size, raw.t_start))
        spreads = spreads_of(traces, raw.offset[numbers], fastest, line.band, line.period)
        if spreads:
            spread = max(spreads, key=lambda own: own.rows.size)
            shown.append(
                (numbers, spread, spread.image(spread.spectra, spread.beams(spread.spectra)))
            )
    if not any(image.max() > 2 * _CLEAR for _, _, image in shown):
        return
    figure, axes = sheet(1, len(shown), 3.4, same_y=True)
    for panel, (numbers, spread, image) in zip(axes, shown, strict=True):
        velocity, curve = 1 / spread.slowness, strongest_mode(image)
        panel.pcolormesh(
            spread.frequency, velocity, image.T, cmap="Greys", vmin=0, vmax=1, rasterized=True
        )
        clear = image[np.arange(curve.size), curve] > _CLEAR
        panel.plot(spread.frequency, np.where(clear, velocity[curve], np.nan), color=MUTE)
        alias = raw.geometry.station_spacing * spread.frequency
        panel.plot(spread.frequency, alias, color="0.4", linestyle=":", linewidth=1)
        panel.set(xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)")
        panel.set(xlim=spread.frequency[[0, -1]], ylim=(velocity.min(), velocity.max()))
        panel.set_title(shot_name(raw, numbers), loc="left")
        panel.locator_params(axis="x", nbins=4, prune="upper")
    caption = (
        "The slow waves of the recorded shots, by their phase velocity. Dark is coherent, and the "
        "coloured curve is the strongest mode. On the dotted line a wave is as long as the "
        "stations are apart, and cannot be told from a reflection; bands that rise beneath it "
        "are aliases."
    )
    yield "Dispersion", caption, figure
