"""The plugin's options."""

from typing import Literal

from pydantic import Field

from macrovel.hooks import TomographyOptions


class FocusingOptions(TomographyOptions):
    """Options of ``focusing``."""

    gradient: Literal["adjoint", "frechet"] = Field(
        "adjoint", description="How L-BFGS-B gets its gradient; the two agree to rounding."
    )
    weighted: bool = Field(
        True, description="Weigh each pick's spreading by its error. The paper does not."
    )
