"""The final images, their gathers, and the checks' images."""

from typing import Any

import numpy as np

from macrovel.data import DepthImage, Report, Section, time_columns
from macrovel_drawing.images import draw_gathers, draw_image, draw_section
from macrovel_drawing.models import draw_over_image
from macrovel_drawing.records import clip_level
from macrovel_drawing.sheets import Panels, sheet
from macrovel_report.window import Window

_STACKS = {"stack-near": "Near", "stack-mid": "Mid", "stack-far": "Far"}
_IN_TIME = {
    "image-time": "The depth image, stretched to time",
    "time-migration": "Prestack time migration",
}
# In inches.
_GATHERS_HEIGHT, _TIME_HEIGHT = 4.2, 3.6


def images(report: Report) -> Panels:
    """The final image with what belongs to it, and the checks' images above the start model's."""
    window, products = Window(report), report.products
    if isinstance(image := products.get("image"), DepthImage):
        yield from _final(image, products, window)
    final = report.result.evidence if report.result else report.evidence
    start = report.result.start_evidence if report.result else {}
    for check, found in final.items():
        for name, image in found.images.items():
            before = start[check].images.get(name) if check in start else None
            shown = {"": image} if before is None else {"Final model": image, "Start model": before}
            if image.offsets is not None:
                text = (
                    "With automatic gain, and as the model leaves them. Events are flat where it "
                    "is right, bend up where it is too slow, and down where it is too fast."
                )
                yield f"Common-image {name}", text, _gathers(shown, window)
            elif name not in products:
                yield f"Depth {name}", "The line migrated to depth.", _sections(shown, window)
    in_time = {title: products[name] for name, title in _IN_TIME.items() if name in products}
    if in_time:
        text = (
            (
                "In two-way vertical time from the datum. Where the two differ, the velocity "
                "changes too much along the line for a time migration."
            )
            if len(in_time) > 1
            else "In two-way vertical time from the datum."
        )
        yield "Images in time", text, _in_time(in_time, window)


def _final(image: DepthImage, products: dict[str, Any], window: Window) -> Panels:
    notes, clip = image.notes, _clip(image, window)
    text = (
        "Relative amplitudes are kept, with no automatic gain. Dark is positive. "
        f"Polarity: {notes.get('polarity', 'as recorded')}. "
        f"Phase: {notes.get('phase', 'not known')}."
    )
    yield "Depth image", text, _sections({"": image}, window, **clip)

    figure, (axes,) = window.sheet(1)
    draw_over_image(axes, window.grid, image, clip["vmax"])
    window.frame(axes)
    text = "Changes of velocity should follow the beds. It is pale where the data do not fix it."
    yield "Velocity over the image", text, figure

    stacks = {
        f"{title}, {products[name].notes['angles']}": products[name]
        for name, title in _STACKS.items()
        if name in products
    }
    if stacks:
        text = "All are on the image's scale. Each is blank where the survey lacks its angles."
        yield "Angle stacks", text, _sections(stacks, window, **clip)
    if (gathers := products.get("angle-gathers")) is not None:
        text = "The image by angle of incidence, on its scale, so that amplitudes can be compared."
        yield "Angle gathers", text, _gathers({"": gathers}, window, **clip)


def _clip(image: DepthImage, window: Window) -> dict[str, float]:
    """Return the range of greys that suits the depths which are shown."""
    clip = clip_level(image.values[:, : int(window.z[1] / image.dz) + 1])
    return {"vmin": -clip, "vmax": clip}


def _sections(shown: dict[str, DepthImage], window: Window, **style: float) -> Any:
    figure, panels = window.images(len(shown))
    for axes, (title, image) in zip(panels, shown.items(), strict=True):
        draw_image(axes, image, window.grid, **style)
        window.frame(axes, title)
    return figure


def _gathers(shown: dict[str, DepthImage], window: Window, **style: float) -> Any:
    figure, panels = sheet(len(shown), 1, 1.1 + _GATHERS_HEIGHT * len(shown), same_x=True, top=0.55)
    for axes, (title, gathers) in zip(panels, shown.items(), strict=True):
        draw_gathers(axes, gathers, window.grid, cdps=window.cdps, named=axes is panels[0], **style)
        axes.set_ylim(window.z[::-1])
        axes.set_title(title, loc="left", pad=20 if axes is panels[0] else 6)
    return figure


def _in_time(shown: dict[str, Section], window: Window) -> Any:
    figure, panels = sheet(len(shown), 1, 1.1 + _TIME_HEIGHT * len(shown), same_x=True, top=0.55)
    middle = time_columns(window.grid.resampled(np.array(window.x), window.grid.z))
    latest = max(column.time_at(np.array(window.z[1:]))[0] for column in middle)
    for axes, (title, section) in zip(panels, shown.items(), strict=True):
        rows = min(int(latest / section.dt) + 2, section.values.shape[1])
        draw_section(axes, Section(section.x, section.dt, section.values[:, :rows]))
        axes.set_xlim(window.x)
        window.head(axes, title)
    return figure
