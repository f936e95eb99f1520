"""Wavefront picks as tables hold them: their kinds in words, and angles and radii."""

from collections.abc import Mapping

import numpy as np
from macrovel.kinematics.wavefronts.picks import KINDS

from macrovel.errors import InputError
from macrovel.hooks import Context, RowError


def converted(
    columns: dict[str, np.ndarray], units: Mapping[str, str], context: Context
) -> dict[str, np.ndarray]:
    """Return the columns as `WavefrontPicks` takes them."""
    if "kind" in columns:
        kinds = [cell.lower() or KINDS[0] for cell in columns["kind"].tolist()]
        for index, kind in enumerate(kinds):
            if kind not in KINDS:
                raise RowError(index, "kind", f"{kind[:40]!r} is not one of {', '.join(KINDS)}")
        columns = columns | {"kind": np.array(kinds)}
    if {"p", "m_nip"} - set(columns) and "beta0" in columns:
        columns = columns | _from_angles(columns, units, context)
    return columns


def _from_angles(
    columns: dict[str, np.ndarray], units: Mapping[str, str], context: Context
) -> dict[str, np.ndarray]:
    """``p = sin(beta0) / v0`` and ``m = cos(beta0)**2 k / v0``, with ``k = 1 / r``."""
    if context.v0 is None:
        raise InputError(
            "a table with beta0 needs the surface velocity that it was made with: --v0"
        )
    for name in {"beta0", "r_nip", "k_nip"} & set(columns):
        if np.isnan(columns[name]).any():
            raise RowError(int(np.isnan(columns[name]).argmax()), name, "the cell is empty")
    angle = columns["beta0"]
    steepest = np.abs(angle).max(initial=0.0)
    if not units.get("beta0") and steepest > np.pi / 2:
        context.assume("The column beta0 is in degrees, as no ray emerges at so many radians.")
        angle = np.radians(angle)
    elif not units.get("beta0") and steepest:
        raise InputError(
            "the column beta0 may be in degrees or in radians; head it 'beta0 [deg]' or "
            "'beta0 [rad]'"
        )
    if (flat := np.abs(angle) >= np.pi / 2).any():
        raise RowError(int(flat.argmax()), "beta0", "no ray emerges at that angle")
    slopes = {"p": np.sin(angle) / context.v0}
    for wave in ("nip", "n"):
        if f"r_{wave}" in columns and (columns[f"r_{wave}"] == 0).any():
            raise RowError(int(np.argmax(columns[f"r_{wave}"] == 0)), f"r_{wave}", "it is zero")
        if f"k_{wave}" in columns or f"r_{wave}" in columns:
            curvature = columns[f"k_{wave}"] if f"k_{wave}" in columns else 1 / columns[f"r_{wave}"]
            slopes[f"m_{wave}"] = np.cos(angle) ** 2 * curvature / context.v0
    return slopes
