"""The weights of traces in an aperture."""

from macrovel.kernels import kernel


@kernel(inline=True, allocates=False)
def taper(share: float, flat: float) -> float:
    """Return the weight of a trace in an aperture.

    Parameters
    ----------
    share : float
        The distance from the aperture's centre, as a share of that to its edge, of either sign.
    flat : float
        The share up to which the weight is one. It must be below 1.

    Returns
    -------
    float
        It falls smoothly from one at `flat` to zero at the edge.
    """
    rest = min(max((1.0 - abs(share)) / (1.0 - flat), 0.0), 1.0)
    return rest * rest * (3.0 - 2.0 * rest)
