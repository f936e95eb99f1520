"""Options of the method ``refraction``."""

from typing import ClassVar, Literal

from pydantic import Field

from macrovel.hooks import FINEST_SPACING, TomographyOptions


class RefractionOptions(TomographyOptions):
    """The driver's options, on a lattice that hangs from the ground and widens with depth."""

    loss: Literal["cauchy", "huber", "squares"] = Field(
        "huber", description="The penalty on a residual; the first two resist bad picks."
    )
    spacing_x: float | None = Field(
        None, ge=FINEST_SPACING, le=1e6, description="Node spacing along the ground, m."
    )
    spacing_z: float | None = Field(
        None, ge=FINEST_SPACING, le=1e6, description="Thickness of the top cell, m."
    )
    depth: float | None = Field(
        None, gt=0, le=1e6, description="Depth of the model below the ground, m."
    )
    regulariser: str = Field(
        "smooth",
        description="What counts as rough: smooth, total-variation, or a prior by its name.",
    )
    stages: int = Field(
        2, ge=1, le=4, description="Number of grids, each twice as fine as the one before."
    )
    iterations: int | None = Field(
        None,
        ge=1,
        description="Most iterations on each grid: 6 for Gauss-Newton, 800 for L-BFGS-B.",
    )
    correct_triggers: bool = Field(
        True, description="Take the error of a shot's trigger off its picks, where one is found."
    )
    minimum_velocity: float = Field(80.0, gt=0, description="Lower bound, m/s.")
    fix_surface: bool = Field(True, description="Hold the ground to v0, if that is given.")

    regularisers: ClassVar[tuple[str, ...]] = ("smooth", "total-variation")
