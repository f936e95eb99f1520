"""The judge of cycle skipping."""

from collections.abc import Iterator

import numpy as np

from macrovel import Result
from macrovel.hooks import Verdict

TOO_MANY = 0.2
"""With more than this share of the far traces cycle-skipped, a model is in doubt."""


class CycleSkipping(Verdict):
    """It reads the first arrivals' time shifts, which ``fwi`` and ``waveforms`` measure."""

    name = "cycle-skipping"
    summary = "Doubts a model whose simulated first arrivals miss by more than half a period"
    commands = ("run", "check")
    priority = 45

    def findings(self, result: Result) -> Iterator[tuple[str, str]]:
        shown = result.inversion.waveforms
        if shown and shown["skipped"] > TOO_MANY:
            yield "doubtful", _skips("in fwi", shown["skipped"], shown["lowest_band"])
        elif (found := result.evidence.get("waveforms")) is not None:
            share, band = found.figures["cycle_skipped"], found.figures["waveform_frequency"]
            if share > TOO_MANY:
                yield "doubtful", _skips("in this model", share, band)


def _skips(where: str, share: float | np.ndarray, band: float | np.ndarray) -> str:
    return (
        f"Cycle skipping: {where}, {100 * share:.0f} % of the far traces are cycle-skipped "
        f"below {band:g} Hz, as their first arrivals miss by more than half a period. Start fwi "
        "from a better model, or with fwi.misfit=transport."
    )
