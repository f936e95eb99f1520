"""The vertical depth of a log's samples, and the elevation from which it counts."""

import numpy as np

from macrovel import InputError
from macrovel.io import length_unit
from macrovel_las.sections import Curve, Run, number_in
from macrovel_reading.units import LENGTH, parse_unit, to_si

_VERTICAL = ("TVD", "TVDKB", "TVDRKB", "TVDRT", "TVDDF", "TVDBRT")
_BELOW_SEA = ("TVDSS", "SSTVD", "TVDMSL", "TVD_SS", "TVDSUB")
# The elevations of what depths count from, by the words of the item that says which it is.
_BUSHING = ("EKB", "KB", "KBE", "ELKB", "KBELEV", "ELEV_KB")
_FLOOR, _GROUND = ("EDF", "DF", "DFE", "ERT"), ("EGL", "GL", "GLE")
_MEASURED_FROM = {"K": _BUSHING, "RKB": _BUSHING, "D": _FLOOR, "R": _FLOOR, "G": _GROUND}
_DEEPEST_WELL = 13_000.0  # m


def vertical_curve(run: Run) -> Curve | None:
    """Return the curve of true vertical depth, if there is one with samples."""
    return _first_of(run, _VERTICAL) or _first_of(run, _BELOW_SEA)


def depths(run: Run, units: str | None) -> tuple[np.ndarray, float | None]:
    """Return the samples' depths, and the elevation of their zero if the curves fix that, m."""
    measured = _in_metres(run.curves[0], run, units)
    vertical, below_sea = _first_of(run, _VERTICAL), _first_of(run, _BELOW_SEA)
    z = measured if vertical is None else _in_metres(vertical, run, units)
    if below_sea is None:
        return z, None
    subsea = _in_metres(below_sea, run, units)
    both = np.isfinite(subsea + measured)
    # Some programs write it as an elevation, which falls down the well.
    falls = np.sum(np.diff(subsea[both]) * np.diff(measured[both])) < 0
    if falls or (below_sea is run.curves[0] and np.nanmax(subsea) <= 0):
        subsea = -subsea
    if vertical is None:
        return subsea, 0.0
    return z, float(np.nanmedian(z - subsea))


def stated_elevation(run: Run, units: str | None) -> float:
    """Return the elevation of the depths' zero in m as the headers give it, or else NaN."""

    def height(name: str) -> float:
        if (item := run.items.get(name)) is None:
            return np.nan
        value = number_in(item.value)
        # Exporters fill what they do not know with zero, or with the null.
        if not value or value in (run.curves[0].null, -999.25) or np.isnan(value):
            return np.nan
        after_value = str(item.value).split()[1:2]
        unit = item.unit.rstrip(".") or "".join(after_value) or _unit_of(run.curves[0], run)
        return value * (to_si(name, unit, LENGTH) if unit else length_unit(units))

    reference = next((run.items[n].value for n in ("DREF", "LMF", "DMF") if n in run.items), "")
    word = str(reference).strip().upper()
    named = next((own for start, own in _MEASURED_FROM.items() if word.startswith(start)), ())
    heights = [height(name) for name in ("EREF", *named)]
    heights.append(np.nan_to_num(height("EPD")) + height("APD") if "EPD" in run.items else np.nan)
    if named is not _GROUND:
        heights += [height(name) for name in (*_BUSHING, *_FLOOR, *_GROUND)]
    return next((own for own in heights if np.isfinite(own)), np.nan)


def _first_of(run: Run, names: tuple[str, ...]) -> Curve | None:
    curves = (curve for curve in run.curves if curve.name in names)
    return next((curve for curve in curves if np.isfinite(curve.numbers()).any()), None)


def _unit_of(curve: Curve, run: Run) -> str:
    return curve.unit or (run.items["STRT"].unit.rstrip(".") if "STRT" in run.items else "")


def _in_metres(curve: Curve, run: Run, units: str | None) -> np.ndarray:
    index = run.curves[0]
    unit = curve.unit or _unit_of(index, run)
    if not unit and units is None:
        raise InputError("its depths have no unit; give --units, or add one, as in DEPT.M")
    if unit and parse_unit(curve.name, unit)[1] != LENGTH:
        raise InputError(f"its samples are listed by {curve.name} in {unit}, and not by depth")
    factor = to_si(curve.name, unit, LENGTH) if unit else length_unit(units)
    start = run.items["STRT"].unit.rstrip(".") if "STRT" in run.items else ""
    if curve is index and start and not np.isclose(to_si("STRT", start, LENGTH), factor):
        raise InputError(f"its depths are in {unit}, but STRT is in {start}; correct one of them")
    z = factor * curve.numbers()
    if (too_deep := np.abs(z) > _DEEPEST_WELL).any():
        row = curve.rows[int(too_deep.argmax())]
        raise InputError(f"row {row}, curve {curve.name}: no well is {z[too_deep][0]:g} m deep")
    return z
