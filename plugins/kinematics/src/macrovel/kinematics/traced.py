"""What the operators that follow each pick's rays share."""

import numpy as np

from macrovel.interfaces import ForwardOperator


class TracedOperator(ForwardOperator):
    """It traces as it is made, and has equally many data for each pick, pick by pick.

    A subclass sets ``_predicted``, and ``_ok``, which is false for each pick whose rays fail.
    """

    _predicted: np.ndarray
    _ok: np.ndarray

    @property
    def predicted(self) -> np.ndarray:
        return self._predicted

    @property
    def valid(self) -> np.ndarray:
        return np.repeat(self._ok, self.shape[0] // max(self._ok.size, 1))
