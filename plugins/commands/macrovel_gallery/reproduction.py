"""What an experiment is given, and what it returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import macrovel
from macrovel.data import Experiment, VelocityGrid

# Of each panel.
_INCHES = (5.6, 3.1)


class Size(NamedTuple):
    """Whether the `quick` form is asked for, and the paper's `model` if the user has it."""

    quick: bool = False
    model: VelocityGrid | None = None


class Claim(NamedTuple):
    """What the `paper` says, what is `found` here, and whether the two agree."""

    paper: str
    found: str
    agrees: Any


@dataclass(frozen=True, kw_only=True)
class Reproduction:
    """An experiment's outcome. `given` is what the paper states of it, and `assumed` all else."""

    given: str
    assumed: list[str]
    figure: Figure
    caption: str
    claims: list[Claim]
    numbers: dict[str, Any]


def panels(rows: int, columns: int) -> tuple[Figure, Any]:
    """Return a figure and its axes, in reading order."""
    figure = Figure(figsize=(_INCHES[0] * columns, _INCHES[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def scenario(name: str) -> Experiment:
    """Build an installed scenario with its default seed."""
    own = macrovel.Registry().get("scenario", name)
    return own.build(own.options())


def show_model(axes: Any, model: Any, truth: VelocityGrid, title: str, **style: Any) -> None:
    """Draw a model or a result in the frame and the colours of the true one."""
    if isinstance(model, macrovel.Result):
        model, style = model.velocity, {"reflectors": model.inversion.reflectors} | style
    # The papers' figures do not veil what is untrusted.
    plain = VelocityGrid(model.x, model.z, model.v, interfaces=model.interfaces)
    plain.plot(axes, vmin=truth.v.min(), vmax=truth.v.max(), **style)
    axes.set(title=title, xlim=truth.x[[0, -1]], ylim=truth.z[[-1, 0]])


def show_values(axes: Any, x: Any, down: Any, values: Any, title: str, label: str) -> None:
    """Draw signed ``values[x, down]`` in colours that are white at zero."""
    limit = np.percentile(np.abs(values), 99.7) or np.abs(values).max()
    extent = (x[0], x[-1], down[-1], down[0])
    axes.imshow(values.T, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", extent=extent)
    axes.set(title=title, xlabel="x (m)", ylabel=label)
