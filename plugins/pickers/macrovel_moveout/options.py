"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import FINEST_SPACING, Options


class MoveoutOptions(Options):
    """Options of ``moveout``. Those left at None are chosen from the data."""

    spacing: float | None = Field(
        None, ge=FINEST_SPACING, description="Distance between picked gathers, m."
    )
    maximum_angle: float = Field(
        60.0, gt=0, lt=80, description="Largest angle of reflection, degrees."
    )
    minimum_coherence: float = Field(
        0.45, ge=0, le=1, description="Least semblance of an event along its moveout."
    )
    reject_multiples: bool = Field(
        True, description="Drop events that are slower than those above."
    )
