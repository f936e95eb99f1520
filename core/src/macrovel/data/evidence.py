"""What checks return."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class DepthImage:
    """``values[x, z]``, or gathers ``values[x, offset, z]``, with `x` and `offsets` in m.

    The samples are `dz` m apart from z = 0.
    """

    x: np.ndarray
    dz: float
    values: np.ndarray
    offsets: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """Named numbers, and named images, which are drawn and written as ``NAME.sgy``."""

    figures: dict[str, float]
    images: dict[str, DepthImage] = field(default_factory=dict)
