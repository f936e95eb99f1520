"""The standard suite: one fixed study, in which the built-in methods' trials are stored."""

from pathlib import Path
from typing import Any

from macrovel import InputError, Registry
from macrovel.data import Picks
from macrovel.hooks import LINE, Kind, kinds_taken

NAME = "standard"
STORED = Path(__file__).with_name("standard.json")
"""The trials of the full size, each with the command that made it."""

# The quick size is a part of the full one, so that one stored study serves both.
_SCENARIOS = {
    "quick": ("lenses", "gradient-layers"),
    "full": ("lenses", "gradient-layers", "beds", "thrust"),
}
_SEEDS = {"quick": [1, 2], "full": [1, 2, 3]}
# Picks have one standard error of noise, and this share of them is wild.
_OUTLIERS = 0.1
# Traces take minutes to simulate and invert, so methods that need them get one small earth.
_OF_TRACES = "gradient"


def study(methods: str | None, size: str, registry: Registry) -> dict[str, Any]:
    """Return the study of these methods, as `macrovel.compare` takes it.

    Methods for reflection picks get exact ones of the scenarios. One that takes a line gets a
    simulated one, and one of any other kind of data gets that kind's `case`.
    """
    chains = [chain.strip() for chain in methods.split(",")] if methods else []
    scenarios = _SCENARIOS[size]
    inputs: dict[str, dict[str, Any]] = {}
    for chain in chains:
        takes = [kinds_taken(registry.get("method", name)) for name in chain.split("+")]
        names = sorted({name for own in takes for name in own})
        if LINE in names:
            fitting: dict[str, Any] = {f"{_OF_TRACES} line": {"scenario": _OF_TRACES}}
        elif all(_has_exact_picks(registry.get("data", name)) for name in names):
            fitting = _of_exact_picks(scenarios)
        else:
            fitting = {" and ".join(names): _case_of(names, registry)}
        for label, given in fitting.items():
            inputs.setdefault(label, given | {"variants": []})["variants"].append(chain)
    return {
        "inputs": inputs or _of_exact_picks(scenarios),
        "methods": chains,
        "seeds": _SEEDS[size],
        "noise": [1.0],
        "outliers": _OUTLIERS,
        "include": [STORED],
        "baseline": chains[0] if chains else None,
    }


def _of_exact_picks(scenarios: tuple[str, ...]) -> dict[str, Any]:
    return {name: {"scenario": name, "exact_picks": True} for name in scenarios}


def _has_exact_picks(kind: Kind) -> bool:
    return type(kind).exact_picks is not Kind.exact_picks


def _case_of(names: list[str], registry: Registry) -> dict[str, Any]:
    cases = [registry.get("data", name).case() for name in names]
    if len(cases) > 1 or cases[0] is None or not isinstance(cases[0].data, Picks):
        raise InputError(
            f"the standard suite has no data of {' and '.join(names)}; give the kind "
            "`exact_picks`, or a `case` if the method takes it alone"
        )
    return {"source": cases[0].data, "truth": cases[0].truth}
