"""The plugin's options."""

from typing import Literal

from pydantic import Field

from macrovel.hooks import FINEST_SPACING, Options


class CrsOptions(Options):
    """Options of ``crs``. Those left at None are chosen from the data."""

    events: Literal["auto", "all", "reflections", "diffractions", "passive"] = Field(
        "auto", description="What to pick; auto is all that the line's geometry allows."
    )
    operator: Literal["hyperbolic", "non-hyperbolic"] = Field(
        "hyperbolic", description="The stacking surface."
    )
    offset_aperture: float = Field(
        1.0, gt=0, le=4, description="Largest offset, in reflector depths; wider at low fold."
    )
    midpoint_aperture: float = Field(
        0.6, gt=0, le=4, description="Half width, in Fresnel radii; wider at low fold."
    )
    maximum_angle: float = Field(55.0, gt=0, lt=85, description="Largest emergence angle, degrees.")
    quartic: float = Field(
        0.03, ge=0, le=1, description="Expected share of the moveout that is of fourth order."
    )
    dips: int = Field(3, ge=1, le=5, description="Most events that may cross at one point.")
    reject_multiples: bool = Field(
        True, description="Drop events that are slower than those above."
    )
    spacing: float | None = Field(
        None, ge=FINEST_SPACING, description="Trace spacing of the sections, m."
    )
    pick_spacing: float | None = Field(
        None, ge=FINEST_SPACING, description="Distance between picks, m."
    )
    minimum_coherence: float | None = Field(
        None, ge=0, le=1, description="Least semblance of a pick."
    )
