"""The plugin's options."""

from typing import Literal

from pydantic import Field

from macrovel.hooks import TomographyOptions


class RaypathOptions(TomographyOptions):
    """Options of ``raypath``."""

    scheme: Literal["moving", "published"] = Field(
        "moving", description="Let the scatter points move and trace again, or keep the first rays."
    )
    background: Literal["gradient", "straight"] = Field(
        "gradient", description="The model in which the published scheme fixes its rays."
    )
