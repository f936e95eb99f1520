"""The built-in panels of the reports, each with its caption."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from macrovel import Result
from macrovel.data import Reflectors, Report, VelocityGrid
from macrovel_report import arrival_figures, figures, image_figures
from macrovel_report.figures import Window

Panels = Iterator[tuple[str, str, Figure]]


def _result(report: Report) -> Result:
    assert report.result is not None
    return report.result


def _of_first_arrivals(result: Result) -> bool:
    return result.picks is not None and result.picks.family == "first-arrivals"


def _pale(grid: VelocityGrid) -> str:
    if "trusted" in grid.arrays:
        line = ", such as those below the dotted line" * ("trusted_depth" in grid.arrays)
        return f" Do not rely on the pale parts{line}: the data do not fix them."
    if grid.coverage is not None:
        return " No ray has passed through the pale parts, which only continue the rest."
    return ""


def velocity_model(report: Report) -> Panels:
    """The velocity, and its error if the truth is known."""
    window = Window.of(report)
    if report.result is None:
        for grid in report.models.values():
            text = f"The model that was checked.{_pale(grid)}"
            yield "Velocity model", text, figures.model(grid, None, window)
        return
    grid, reflectors = report.result.velocity, report.result.inversion.reflectors
    text, blank = "Interval velocity against depth.", _of_first_arrivals(report.result)
    if np.any(grid.arrays.get("surface", 0.0)):
        text = "Interval velocity under the ground, which is the black line."
    if np.any(grid.arrays.get("sea_floor", 0.0)):
        text += " The white line is the sea floor."
    if reflectors is not None:
        text += " Each black dash is a piece of a reflector, found from one pick."
    if grid.sources is not None:
        text += " Stars are the sources of the passive events."
    if blank:
        text += " It is blank where no ray has passed."
    if not blank or "trusted" in grid.arrays:
        text += _pale(grid)
    yield "Velocity model", text, figures.model(grid, _used(report.result), window, blank=blank)
    if (truth := report.truth) is not None:
        text = "The inversion never sees the true model. The error is shown where it is scored."
        yield (
            "Against the truth",
            text,
            figures.against_truth(grid, truth, _used(report.result), window),
        )


def _used(result: Result) -> Reflectors | None:
    """Return the reflector elements, without those of picks that were left out."""
    reflectors, picks = result.inversion.reflectors, result.picks
    if reflectors is None or picks is None or len(picks) != reflectors.x.size:
        return reflectors
    return Reflectors(*(part[picks.used] for part in (reflectors.x, reflectors.z, reflectors.dip)))


def images(report: Report) -> Panels:
    """The checks' images and gathers, above those of the start model."""
    final = report.result.evidence if report.result else report.evidence
    start = report.result.start_evidence if report.result else {}
    model = report.result.velocity if report.result else next(iter(report.models.values()))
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
            yield heading, text, image_figures.images(shown, model, Window.of(report))


def profiles(report: Report) -> Panels:
    """The standard error, and the velocity against depth."""
    result, window = _result(report), Window.of(report)
    grid = result.velocity
    if grid.std is not None:
        text = "One standard error of the velocity, in per cent of the velocity."
        yield "Uncertainty", text, figures.uncertainty(grid, window)
    text = "The velocity at three places"
    text += "." if grid.coverage is None else ", down to the deepest ray."
    yield "Profiles", text, figures.profiles(grid, result.inversion.start, window)


def sections(report: Report) -> Panels:
    """The picks on the pickers' stack, and its coherence."""
    result, window = _result(report), Window.of(report)
    picks = None if _of_first_arrivals(result) else result.picks
    if (stack := result.sections.get("stack")) is not None:
        text = "The picker's stack. The picks should follow primary reflections."
        yield "Stack", text, figures.section(stack, picks, window, signed=True)
    if (coherence := result.sections.get("coherence")) is not None:
        text = "Dark where the traces of that stack agree, which is where picks can be made."
        yield "Coherence", text, figures.section(coherence, None, window, signed=False)


def fit(report: Report) -> Panels:
    """The residuals, the coverage and the convergence."""
    result, window = _result(report), Window.of(report)
    grid, inversion, picks = result.velocity, result.inversion, result.picks
    if picks is None or inversion.residuals is None or _of_first_arrivals(result):
        picks = None
    else:
        text = (
            "How far the model misses each pick, in units of the pick's own error. A band of one "
            "strong colour is an event that the model does not explain, such as a multiple."
        )
        yield "Residuals", text, figures.residuals(inversion.residuals, picks, window)
    if grid.coverage is not None:
        text = "The more rays pass through a place, the better the data fix its velocity."
        yield "Ray coverage", text, figures.coverage(grid, window)
    if len(inversion.history) > 1 or picks is not None:
        text = (
            "How the typical residual fell. A dotted line marks the step to the next stage, and a "
            "larger roughness weight makes a smoother model. "
        ) * (len(inversion.history) > 1)
        text += "The end bins of the histogram hold all larger residuals." * (picks is not None)
        yield "Convergence", text, figures.convergence(inversion, picks)


def traveltimes(report: Report) -> Panels:
    """First arrivals beside the model's times."""
    result = _result(report)
    if _of_first_arrivals(result) and "t_model" in result.inversion.columns:
        picks, modelled = result.picks, result.inversion.columns["t_model"]
        text = (
            "Dots are picks and lines are the model's times, in one colour for each shot. Above, "
            "some shots along the line, with a star at each; below, all picks against offset."
        )
        yield "Traveltimes", text, arrival_figures.curves(picks, modelled, Window.of(report).x)
        text = (
            "The pick minus the model's time. A whole shot of one colour has its trigger off, and "
            "a whole receiver has a delay of its own. The bars span the middle half of the picks."
        )
        yield "Traveltime residuals", text, arrival_figures.residuals(picks, modelled)


def comparison(report: Report) -> Panels:
    """The models of a comparison, side by side."""
    text = "All are on one colour scale. No ray has passed through the pale parts. "
    if report.truth is None:
        text += "There is no true model, so each is shown against the median of them all."
    else:
        text += "The error is shown where it is scored."
    if report.models:
        yield "Models", text, image_figures.side_by_side(report.models, report.truth)
