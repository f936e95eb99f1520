"""Where the ticks of a page's figures go. Making and drawing ticks is half the time of a page."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

# Ticks stand about so many inches apart. An axis has at least and at most so many steps.
_APART, _FEWEST_STEPS, _MOST_STEPS = 0.55, 4, 6


class FewTicks(MaxNLocator):
    """Ticks where ``datum - value`` is a round number, on an axis that is so many `inches` long.

    matplotlib's own locator has twice as many, and also makes one beyond each end of the axis.
    """

    def __init__(self, inches: float, datum: float = 0.0) -> None:
        steps = int(np.clip(inches / _APART, _FEWEST_STEPS, _MOST_STEPS))
        super().__init__(steps, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3)
        self._datum = datum

    def tick_values(self, vmin: float, vmax: float) -> Any:
        values = self._datum - np.array(super().tick_values(self._datum - vmax, self._datum - vmin))
        # The margin keeps a tick that rounding has put just beyond an end.
        return np.sort(values[np.abs(values - (vmin + vmax) / 2) <= 0.5001 * abs(vmax - vmin)])
