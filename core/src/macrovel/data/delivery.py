"""What is handed over with a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from macrovel.data.adapted import Brief
from macrovel.data.conditioned import ConditionedLine
from macrovel.data.evidence import Evidence
from macrovel.data.grid import VelocityGrid
from macrovel.data.line import MapFrame
from macrovel.data.picks import Picks
from macrovel.data.regions import Interpretation
from macrovel.data.results import Inversion


@dataclass(frozen=True, eq=False, kw_only=True)
class Delivery(Brief):
    """A model that has been judged, and the products that have been made with it so far.

    Attributes
    ----------
    velocity : VelocityGrid
        The model, as the result holds it.
    frame : MapFrame
        Its `cdp` are the columns on which images and sections are written.
    picks, inversion : Picks, Inversion or None
        The picks that were inverted last, and all that the method returned.
    evidence : dict of Evidence
        What each check found.
    line, stripped : ConditionedLine, VelocityGrid or None
        If there are checks: the processed line, and the earth that its traces have seen.
    interpretation : Interpretation
        The horizons and the bodies that a run has found.
    products : mapping
        By the name of its file: a `DepthImage`, a `Section`, or a table as a dictionary of columns.

    Examples
    --------
    >>> model, frame = macrovel.read_model("model.npz"), macrovel.data.MapFrame()
    >>> delivery = macrovel.data.Delivery(velocity=model, frame=frame)
    >>> list(delivery.adding({"columns": {"x": model.x}}).products)
    ['columns']
    """

    velocity: VelocityGrid
    frame: MapFrame
    picks: Picks | None = None
    inversion: Inversion | None = None
    evidence: Mapping[str, Evidence] = field(default_factory=dict)
    line: ConditionedLine | None = None
    stripped: VelocityGrid | None = None
    interpretation: Interpretation = field(default_factory=Interpretation)
    products: Mapping[str, Any] = field(default_factory=dict)

    def adding(self, products: Mapping[str, Any]) -> Self:
        """Return the delivery with more products."""
        return replace(self, products={**self.products, **products})
