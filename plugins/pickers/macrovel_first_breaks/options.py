"""The plugin's options."""

from typing import Literal

from pydantic import Field

from macrovel.hooks import Options


class FirstBreaksOptions(Options):
    """Options of ``first-breaks``. Those left at None are chosen from the data."""

    frequency: float | None = Field(
        None, gt=0, description="Dominant frequency of the first arrivals, Hz."
    )
    wavelet: Literal["auto", "causal", "zero-phase"] = Field(
        "auto", description="A causal wavelet is picked at its onset, a zero-phase one at its peak."
    )
    correct_triggers: bool = Field(
        True, description="Take the error of a shot's trigger off its traces, where one is found."
    )
    tomography: bool = Field(
        True, description="Pick again near the times of a tomography, where many traces are left."
    )
