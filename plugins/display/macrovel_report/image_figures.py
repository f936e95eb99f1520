"""Depth images and common-image gathers."""

from macrovel.data import Report
from macrovel_drawing.images import draw_gathers, draw_image
from macrovel_drawing.sheets import Panels, sheet
from macrovel_report.window import Window


def images(report: Report) -> Panels:
    """The checks' images and gathers, above those of the start model."""
    final = report.result.evidence if report.result else report.evidence
    start = report.result.start_evidence if report.result else {}
    window = Window(report)
    height = min(window.height, 4.4)
    for check, found in final.items():
        for name, image in found.images.items():
            before = start[check].images.get(name) if check in start else None
            shown = {"": image} if before is None else {"Final model": image, "Start model": before}
            heading, text = f"Depth {name}", "The line migrated to depth."
            if image.offsets is not None:
                heading = f"Common-image {name}"
                text = (
                    "Offset grows to the right in each gather. Events are flat where the model is "
                    "right, bend up where it is too slow, and down where it is too fast."
                )
            total = height + (height - 0.4) * (len(shown) - 1)
            figure, panels = sheet(len(shown), 1, total, same_x=True)
            draw = draw_image if image.offsets is None else draw_gathers
            for axes, (title, own) in zip(panels, shown.items(), strict=True):
                draw(axes, own, window.grid)
                axes.set_title(title, loc="left")
                if own.x.size > 1:
                    window.frame(axes)
            yield heading, text, figure
