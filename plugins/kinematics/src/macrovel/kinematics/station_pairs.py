"""What tables with a source and a receiver for each pick share."""

import numpy as np

from macrovel.data import Picks


class PairPicks(Picks):
    """Picks from `xs` to `xr`, whose `weight`, scaled to a median of one, divides their errors."""

    xs: np.ndarray
    xr: np.ndarray
    weight: np.ndarray | None

    @property
    def used(self) -> np.ndarray:
        return super().used if self.weight is None else self.weight != 0

    def error(self, name: str) -> np.ndarray:
        errors = super().error(name)
        if self.weight is not None and (given := self.weight > 0).any():
            errors[given] *= np.median(self.weight[given]) / self.weight[given]
        return errors

    @property
    def stations(self) -> np.ndarray:
        return np.column_stack([self.xs, self.xr])
