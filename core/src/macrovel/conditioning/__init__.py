"""Band-pass, statics, first-arrival mute and gain, chosen from the data."""

from macrovel.conditioning.design import condition
from macrovel.options import ConditioningOptions

__all__ = ["ConditioningOptions", "condition"]
