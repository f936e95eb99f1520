"""Options of the method ``borehole``."""

from typing import ClassVar, Literal

from pydantic import Field

from macrovel.hooks import TomographyOptions


class BoreholeOptions(TomographyOptions):
    """The driver's options, on a grid that spans the stations."""

    loss: Literal["cauchy", "huber", "squares"] = Field(
        "huber", description="The penalty on a residual; the first two resist bad picks."
    )
    regulariser: str = Field(
        "smooth",
        description="What counts as rough: smooth, total-variation, or a prior by its name.",
    )
    stages: int = Field(
        3, ge=1, le=4, description="Number of grids, each twice as fine as the one before."
    )
    minimum_velocity: float = Field(80.0, gt=0, description="Lower bound, m/s.")
    fix_surface: bool = Field(True, description="Hold the ground to v0, if that is given.")

    regularisers: ClassVar[tuple[str, ...]] = ("smooth", "total-variation")
