"""Shots that lie far from the rest of their line, with all their receivers."""

import numpy as np

from macrovel.hooks import Context

# A gap parts the line if it is longer than half its main part, and than so many spreads.
_SPREADS = 2.0
# Strays hold at most this share of the traces. More are a line of their own.
_MOST_STRAY = 0.2
# Shots are evenly spaced if their steps differ by less than this share.
_EVEN = 0.1
_MOST_NAMED = 5


def without_strays(
    coordinates: np.ndarray, headers: np.ndarray, name: str, context: Context
) -> tuple[np.ndarray, np.ndarray]:
    """Put each stray shot between those before and after it in number, or else leave it out.

    `coordinates` holds each trace's source and receiver as (east, north) in m. Returns those of
    the traces that are kept, and True for each of them.
    """
    stray = _strays(coordinates)
    if not stray.any():
        return coordinates, ~stray
    coordinates, shots, fates = coordinates.copy(), headers["shot"], []
    numbers, first = np.unique(shots[~stray], return_index=True)
    sources = dict(zip(numbers.tolist(), coordinates[~stray][first, :2], strict=True))
    kept = ~stray
    for shot in np.unique(shots[stray]).tolist():
        own = stray & (shots == shot)
        east, north = coordinates[own.argmax(), :2]
        place = None if np.ptp(coordinates[own, :2], axis=0).any() else _place(shot, sources)
        fate = "is left out"
        if place is not None:
            coordinates[own] += np.tile(place - (east, north), 2)
            kept |= own
            fate = f"is put between its neighbours, at ({place[0]:.10g}, {place[1]:.10g}) m"
        fates.append(f"shot {shot:.0f}, at ({east:.10g}, {north:.10g}) m, {fate}")
    more = f"; and {len(fates) - _MOST_NAMED} more" if len(fates) > _MOST_NAMED else ""
    context.warn(
        f"{name}: shots lie far from the line, with their receivers: "
        f"{'; '.join(fates[:_MOST_NAMED])}{more}.",
        harmless=True,
    )
    return coordinates[kept], kept


def _strays(coordinates: np.ndarray) -> np.ndarray:
    """Return True for the few traces whose sources a long gap parts from the others."""
    sources = coordinates[:, :2]
    reach = np.hypot(*(coordinates[:, 2:] - sources).T).max(initial=0.0)
    if not reach:
        return np.zeros(len(sources), bool)
    away = np.hypot(*(sources - np.median(sources, axis=0)).T)
    ordered = np.sort(away)[int((1 - _MOST_STRAY) * away.size) :]
    gaps = np.diff(ordered) > np.maximum(_SPREADS * reach, ordered[:-1])
    return away > (ordered[gaps.argmax()] if gaps.any() else np.inf)


def _place(shot: int, sources: dict[int, np.ndarray]) -> np.ndarray | None:
    """Return the place that evenly spaced neighbours leave open for a shot, if they do."""
    if shot in sources or any(shot + step not in sources for step in (-2, -1, 1, 2)):
        return None
    first, before, after, last = (sources[shot + step] for step in (-2, -1, 1, 2))
    step = (after - before) / 2
    uneven = np.abs([before - first - step, last - after - step]).max()
    return before + step if uneven <= _EVEN * np.hypot(*step) else None
