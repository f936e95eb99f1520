"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import TomographyOptions


class CdrOptions(TomographyOptions):
    """Options of ``cdr``."""

    tolerance: float = Field(
        0.5, gt=0, description="Leave out picks whose own velocity is this share off the trend."
    )
    weighted: bool = Field(
        True, description="Weigh each miss by its spreading and its error. The paper does not."
    )
