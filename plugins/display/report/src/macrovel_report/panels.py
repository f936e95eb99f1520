"""The built-in panels of the reports, each with its caption."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from macrovel import Result
from macrovel.data import Report, VelocityGrid
from macrovel_report import arrival_figures, figures, image_figures

Panels = Iterator[tuple[str, str, Figure]]


def _result(report: Report) -> Result:
    assert report.result is not None
    return report.result


def _of_first_arrivals(result: Result) -> bool:
    return result.picks is not None and result.picks.family == "first-arrivals"


def _model(result: Result) -> VelocityGrid:
    """First arrivals reach only part of the way down their model, and say nothing of the rest."""
    return figures.lit_part(result.velocity) if _of_first_arrivals(result) else result.velocity


def velocity_model(report: Report) -> Panels:
    """The velocity, and its error if the truth is known."""
    if report.result is None:
        for grid in report.models.values():
            yield "Velocity model", "The model that was checked.", figures.model(grid, None)
        return
    grid, inversion, truth = _model(report.result), report.result.inversion, report.truth
    text, blank = "Interval velocity against depth.", _of_first_arrivals(report.result)
    if np.any(grid.arrays.get("surface", 0.0)):
        text = "Interval velocity under the ground, which is the black line."
    if inversion.reflectors is not None:
        text += " Each bar is one pick's reflector element, at its dip; a dot is a point source."
    if grid.sources is not None:
        text += " Stars are the sources of the passive events."
    if blank:
        text += " It is blank where no ray has passed."
    elif grid.coverage is not None:
        text += " No ray has passed through the pale parts, which only continue the rest."
    yield "Velocity model", text, figures.model(grid, inversion.reflectors, blank=blank)
    if truth is not None:
        text = "The inversion never sees the true model. The error is shown where it is scored."
        yield "Against the truth", text, figures.against_truth(grid, truth, inversion.reflectors)


def images(report: Report) -> Panels:
    """The checks' images and gathers, beside those of the start model."""
    final = report.result.evidence if report.result else report.evidence
    start = report.result.start_evidence if report.result else {}
    model = report.result.velocity if report.result else next(iter(report.models.values()))
    for check, found in final.items():
        for name, image in found.images.items():
            before = start[check].images.get(name) if check in start else None
            shown = {"": image} if before is None else {"Start model": before, "Final model": image}
            if image.offsets is None:
                text = "The line migrated to depth."
                yield f"Depth {name}", text, image_figures.images(shown, model)
            else:
                text = (
                    "Offset grows to the right in each gather. Events are flat where the model is "
                    "right, bend up where it is too slow, and down where it is too fast."
                )
                yield f"Common-image {name}", text, image_figures.gathers(shown, model)


def profiles(report: Report) -> Panels:
    """The standard error, and the velocity against depth."""
    grid, inversion = _model(_result(report)), _result(report).inversion
    if grid.std is not None:
        text = "How far the picks' errors leave the smooth model in doubt. Bias is not in it."
        yield "Uncertainty", text, figures.uncertainty(grid)
    text = "At three places" + ("." if grid.coverage is None else ", down to the deepest ray.")
    yield "Profiles", text, figures.profiles(grid, inversion.start)


def sections(report: Report) -> Panels:
    """The picks on the pickers' stack and coherence."""
    result = _result(report)
    picks = result.picks
    if "stack" in result.sections:
        text = "The picks, in red, should follow primary reflections."
        yield "Stack", text, figures.section(result.sections["stack"], picks, signed=True)
    if "coherence" in result.sections:
        text = "Dark where the traces agree along the stacking surface."
        yield "Coherence", text, figures.section(result.sections["coherence"], picks, signed=False)


def fit(report: Report) -> Panels:
    """The coverage, the convergence and the residuals."""
    result = _result(report)
    grid, inversion, picks = _model(result), result.inversion, result.picks
    if grid.coverage is not None:
        text = "The more rays, the better the model is fixed."
        yield "Ray coverage", text, figures.coverage(grid)
    if len(inversion.history) > 1:
        text = "The robust RMS of the residuals. A dotted line marks the step to the next stage."
        yield "Convergence", text, figures.convergence(inversion)
    if picks is not None and inversion.residuals is not None and not _of_first_arrivals(result):
        text = (
            "Bands of one colour are events that the model does not explain, such as multiples. "
            "A cross is a pick whose ray failed. The end bins hold all larger residuals."
        )
        yield "Residuals", text, figures.residuals(inversion, picks)


def traveltimes(report: Report) -> Panels:
    """First arrivals beside the model's times."""
    result = _result(report)
    if _of_first_arrivals(result) and "t_model" in result.inversion.columns:
        picks, modelled = result.picks, result.inversion.columns["t_model"]
        text = (
            "Dots are picks and lines are the model's times, in one colour for each shot. Above, "
            "some shots along the line, with a star at each; below, all picks against offset."
        )
        yield "Traveltimes", text, arrival_figures.curves(picks, modelled)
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
