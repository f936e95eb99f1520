"""What a ray's state holds, and how it may end."""

from enum import IntEnum

from macrovel.kinematics import ray_kernels


class RayStatus(IntEnum):
    """How a ray ended."""

    OK = ray_kernels.OK
    TURNED = ray_kernels.TURNED
    """It became horizontal before its time was up."""
    LEFT_MODEL = ray_kernels.LEFT
    EVANESCENT = 3
    """It could not start: its horizontal slowness is too great for the surface velocity."""


class RayState(IntEnum):
    """The columns of a ray's state.

    Positions are in m. The angle is in radians from straight down, positive towards +x.
    (Q1, P1) starts as a plane wave, (1, 0), and (Q2, P2) as a point source, (0, 1).
    P / Q is the second derivative of traveltime across the ray, s/m^2. In a VTI model the angle is
    that of the wavefront's normal, and Q and P / Q are taken along the wavefront.

    Examples
    --------
    >>> from macrovel.kinematics import RayState
    >>> int(RayState.X), int(RayState.Z)
    (0, 1)
    """

    X = 0
    Z = 1
    ANGLE = 2
    Q1 = 3
    P1 = 4
    Q2 = 5
    P2 = 6
