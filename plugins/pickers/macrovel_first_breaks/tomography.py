"""Picking again near the times of a tomography, which carries the picks into faint traces."""

import numpy as np
from macrovel.kinematics.first_arrivals.near_surface import METHOD, quick_model

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import Context
from macrovel.solvers import robust_spread
from macrovel_first_breaks.onsets import Onsets, measure
from macrovel_first_breaks.records import PERIOD, Records
from macrovel_first_breaks.table import table_of
from macrovel_picking.measures import median_polish

# With fewer traces left than this share, a tomography costs more than it can bring.
_WORTHWHILE = 0.05
# No earth explains a pick that misses the model by this many periods and standard deviations.
_OUTLYING_PERIODS, _OUTLYING_DEVIATIONS = 0.75, 5.0


def picked_again(
    records: Records, signs: np.ndarray, found: Onsets, context: Context
) -> tuple[Onsets, VelocityGrid | None]:
    """Return the onsets after another look, and the model; or `found`, if that is not needed."""
    registry, known = context.registry, np.isfinite(found.peak)
    if registry is None or METHOD not in registry.names("method") or np.mean(~known) < _WORTHWHILE:
        return found, None
    times = np.nan_to_num(records.time_at(found.onset))
    errors = np.where(known, found.error, PERIOD) * records.dt
    try:
        model = quick_model(table_of(records.line, times, errors), context)
    except InputError:  # too few picks, which then stand as they are
        return found, None
    expected = records.sample_at(model.times)
    # The rise time, the triggers and the stations' own delays are not in a smooth earth.
    late = found.peak - expected
    shots, stations = median_polish(late, [records.shot, records.station], 1)
    expected += np.median(late[known]) + shots[records.shot] + stations[records.station]
    miss = np.abs(found.peak - expected)
    limit = max(_OUTLYING_PERIODS * PERIOD, _OUTLYING_DEVIATIONS * robust_spread(miss[known]))
    again = measure(records, signs, expected, found.peak, zero_phase=False)
    return Onsets(*np.where(np.isnan(again.peak) & (miss < limit), found, again)), model.velocity
