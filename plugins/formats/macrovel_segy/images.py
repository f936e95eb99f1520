"""Reading a stacked section or a depth image, to convert it to the other domain."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.data import DepthImage, Section, TimeZero
from macrovel.hooks import Context, InputOptions
from macrovel.io import FOOT
from macrovel_reading.stored import require_size
from macrovel_segy import cards, place
from macrovel_segy.models import MORE_WORDS, depth_step
from macrovel_segy.output import FROM_DATUM, IN_DEPTH, IN_TIME
from macrovel_segy.text import domain
from macrovel_segy.traces import TraceFile


def read_image(
    path: Path, in_time: bool | None, context: Context
) -> tuple[Section | DepthImage, dict[str, np.ndarray]]:
    """Return the traces from time or depth zero, and their place. It has x if the file does."""
    file = TraceFile(path, Context(), InputOptions(), MORE_WORDS)
    require_size(len(file) * file.layout.samples)
    text = "\n".join(cards.statements(file.cards))
    in_time = _is_in_time(text, domain(file.cards), in_time)
    if file.unit_doubt:
        raise InputError(f"{file.unit_doubt}; correct one of the two")
    unit = FOOT if file.layout.feet else 1.0
    x, arrays = place.read_place(file.headers, text, unit, file.layout.kind == "SU")
    labels, notes = cards.read_labels(file.cards)
    arrays |= labels | ({} if x is None else {"x": x})
    if np.ptp(file.headers["cmp"]):
        arrays["cdp"] = file.headers["cmp"].astype(np.int64)
    step = file.dt if in_time else depth_step(file, text, unit, context)
    if not step or (in_time and file.doubt):
        raise InputError("its headers give no usable sample interval")
    first = file.seconds("delay") * (1 if in_time else 1000 * unit) / step
    if np.ptp(first) or abs(first[0] - round(first[0])) > 0.01:
        raise InputError("its traces must all start at one whole number of samples from zero")
    lag = round(first[0])
    require_size(len(file) * (file.layout.samples + lag))
    values = np.nan_to_num(file.read(np.arange(len(file))))
    values = np.pad(values[:, max(-lag, 0) :], ((0, 0), (max(lag, 0), 0)))
    columns = np.arange(len(file), dtype=float) if x is None else x
    if not in_time:
        return DepthImage(columns, step, values, notes=notes), arrays
    zeros: list[TimeZero] = [zero for zero, card in FROM_DATUM.items() if card in text]
    if not zeros and place.TIME_DATUM in text:
        zeros = ["floating"]
    return Section(columns, step, values, notes=notes, time_zero=[*zeros, "datum"][0]), arrays


def _is_in_time(text: str, stated: str, told: bool | None) -> bool:
    """Settle the domain. The user's word counts, unless macrovel's own header contradicts it."""
    if cards.SIGNATURE in text and (IN_TIME in text or IN_DEPTH in text):
        if told is not None and told != (IN_TIME in text):
            raise InputError(f"it is in {'time' if IN_TIME in text else 'depth'} already")
        return IN_TIME in text
    if told is None and not stated:
        raise InputError("its header does not say whether it is in time or in depth; give --to")
    return stated == "time" if told is None else told
