"""How the velocity depends on direction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrovel.data.adapted import Brief
from macrovel.errors import InputError

THOMSEN = ("epsilon", "delta")
"""The arrays that make a model anisotropic."""

# At -0.5 the horizontal or the NMO velocity vanishes. No rock comes near 2, but a percentage does.
_LEAST, _GREATEST = -0.5, 2.0
# Below this, the wavefront of a point source folds into cusps.
_LEAST_ETA = -3 / 8


@dataclass(frozen=True, eq=False)
class Medium(Brief):
    """Thomsen's parameters of an acoustic medium with a vertical axis of symmetry (VTI).

    Attributes
    ----------
    epsilon, delta : float or array
        With v the vertical velocity, the horizontal one is ``v sqrt(1 + 2 epsilon)``, and the NMO
        velocity ``v sqrt(1 + 2 delta)``. The default is isotropic.
    """

    epsilon: np.ndarray | float = 0.0
    delta: np.ndarray | float = 0.0

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            values = np.asarray(given, float)
            if (odd := ~((values > _LEAST) & (values < _GREATEST))).any():
                raise InputError(
                    f"{name} = {values[odd][0]:g} is unphysical: it must lie between {_LEAST:g} "
                    f"and {_GREATEST:g}, as a fraction and not in per cent"
                )
        if (eta := np.min(self.eta, initial=0.0)) <= _LEAST_ETA:
            raise InputError(
                f"eta = (epsilon - delta) / (1 + 2 delta) is {eta:.3g}, which is unphysical: "
                f"wavefronts fold below {_LEAST_ETA:g}"
            )

    @classmethod
    def from_eta(cls, eta: np.ndarray | float, delta: np.ndarray | float) -> Medium:
        """Return the medium of this anellipticity and this delta."""
        return cls(delta + eta * (1 + 2 * delta), delta)

    @property
    def isotropic(self) -> bool:
        """Whether epsilon and delta are zero everywhere."""
        return not (np.any(self.epsilon) or np.any(self.delta))

    @property
    def eta(self) -> np.ndarray:
        """The anellipticity, ``(epsilon - delta) / (1 + 2 delta)``, which long offsets measure."""
        return np.subtract(self.epsilon, self.delta) / self.nmo_ratio**2

    @property
    def nmo_ratio(self) -> np.ndarray:
        """The NMO velocity over the vertical one."""
        return np.sqrt(1 + 2 * np.asarray(self.delta, float))
