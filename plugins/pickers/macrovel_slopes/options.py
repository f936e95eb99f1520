"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import FINEST_SPACING, Options


class SlopesOptions(Options):
    """Options of ``slopes``. Those left at None are chosen from the data."""

    width: float | None = Field(
        None,
        ge=FINEST_SPACING,
        description="Half width of a window, in midpoint and in half offset, m.",
    )
    maximum_angle: float = Field(55.0, gt=0, lt=85, description="Largest emergence angle, degrees.")
    rho: bool = Field(
        False, description="Search with the rho filter, which sharpens peaks but lifts noise."
    )
    minimum_coherence: float | None = Field(None, ge=0, le=1, description="Least semblance.")
    reject_multiples: bool = Field(
        True, description="Drop events that are slower than those above."
    )
    family: bool = Field(
        False, description="Give each event a family of five rays across its peak."
    )
    remove_reflections: bool = Field(
        False, description="Subtract continuous reflections first, to bring out diffractions."
    )
