"""Means, spreads and ranks of a study's trials. A trial that failed counts in all of them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata, t

Row = dict[str, Any]

ERROR = "rms_error_percent"
# A failure is scored as a model of zero velocity would be, and as having no coherent image.
FAILED_ERROR, FAILED_FIGURE = 100.0, 0.0
# Errors below this, in per cent, are rounding: their ratios mean nothing.
_LEAST_ERROR = 1e-3
CONFIDENCE = 0.95
# The further figures of a trial, whose means are taken over the trials that have finished.
FIGURES = (
    "depth_error_m",
    "covered_percent",
    "misfit",
    "iterations",
    "seconds",
    "processor_seconds",
)


class Measure(NamedTuple):
    """The column that an input's trials are judged by, and its label."""

    column: str
    label: str

    def of(self, row: Row) -> float:
        """Return a trial's value, or that which stands for a failure."""
        if row["status"] != "ok" or row[self.column] is None:
            return FAILED_ERROR if self.column == ERROR else FAILED_FIGURE
        return row[self.column]


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """Return the rows that share their values of these columns, in the order of the first."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return dict(groups)


def measures(rows: list[Row], headlines: dict[str, str]) -> dict[str, Measure]:
    """Judge each input by the error if it has a truth, or else by the first check's figure."""
    known = [Measure(*item) for item in {ERROR: "Error (%)", **headlines}.items()]
    return {
        name: next((m for m in known if any(row[m.column] is not None for row in own)), known[0])
        for (name,), own in grouped(rows, "input").items()
    }


def add_ranks(rows: list[Row], judged: dict[str, Measure]) -> None:
    """Rank the variants on each input, noise and seed. Ties share a rank; failures come last."""
    for (name, _, _), rivals in grouped(rows, "input", "noise", "seed").items():
        measure = judged[name]
        sign = 1 if measure.column == ERROR else -1
        costs = [sign * measure.of(r) if r["status"] == "ok" else np.inf for r in rivals]
        for row, rank in zip(rivals, rankdata(costs), strict=True):
            row["rank"] = float(rank if row["status"] == "ok" else len(rivals))


def summarise(rows: list[Row], judged: dict[str, Measure]) -> list[Row]:
    """Return the mean and the sample standard deviation over seeds."""
    summary = []
    for (name, noise, variant), trials in grouped(rows, "input", "noise", "variant").items():
        measure = judged[name]
        # With no truth and no line, a finished trial has nothing to be measured by.
        unmeasured = any(r["status"] == "ok" and r[ERROR] is None for r in trials)
        values = [] if unmeasured and measure.column == ERROR else [measure.of(r) for r in trials]
        summary.append(
            {
                "input": name,
                "noise": noise,
                "variant": variant,
                "measure": measure.column,
                "mean": float(np.mean(values)) if values else None,
                "spread": _spread(values),
                "least": min(values, default=None),
                "most": max(values, default=None),
                **_counts(trials),
            }
        )
    return summary


def rank_variants(rows: list[Row]) -> list[Row]:
    """Return a row for each variant, that of the lowest mean rank first.

    `over_best` is the geometric mean of its error over the lowest error on the same data, and
    `over_best_spread` the standard deviation of that mean from seed to seed.
    """
    error, logarithms = Measure(ERROR, ""), defaultdict(list)
    for rivals in grouped(rows, "input", "noise", "seed").values():
        if any(row[ERROR] is not None for row in rivals):
            errors = np.maximum([error.of(row) for row in rivals], _LEAST_ERROR)
            for row, ratio in zip(rivals, np.log(errors / errors.min()), strict=True):
                logarithms[row["variant"]].append({"seed": row["seed"], "ratio": ratio})
    ranking = []
    for (variant,), trials in grouped(rows, "variant").items():
        ratios = logarithms[variant]
        seeds = [own for (seed,), own in grouped(ratios, "seed").items() if seed is not None]
        ranking.append(
            {
                "variant": variant,
                "over_best": _geometric_mean(ratios) if ratios else None,
                "over_best_spread": _spread([_geometric_mean(own) for own in seeds]),
                **_counts(trials),
            }
        )
    return sorted(ranking, key=lambda row: (row["mean_rank"], row["over_best"] or 0))


def paired(rows: list[Row], judged: dict[str, Measure], baseline: str) -> list[Row]:
    """Return by how much each variant's measure exceeds the baseline's on the same data.

    The mean difference has Student's interval, from `low` to `high`. Pairing takes out how hard
    each earth is, which the spreads of the two means hold.
    """
    differences = defaultdict(list)
    for (name, _, _), rivals in grouped(rows, "input", "noise", "seed").items():
        measure = judged[name]
        base = next((row for row in rivals if row["variant"] == baseline), None)
        if base is None or all(row[measure.column] is None for row in rivals):
            continue
        for row in rivals:
            if row is not base:
                difference = measure.of(row) - measure.of(base)
                differences[row["variant"], measure.column].append(difference)
    table = []
    for (variant, column), values in differences.items():
        mean, spread, half = float(np.mean(values)), _spread(values), None
        if spread is not None:
            half = float(t.ppf((1 + CONFIDENCE) / 2, len(values) - 1)) * spread / len(values) ** 0.5
        table.append(
            {
                "variant": variant,
                "baseline": baseline,
                "measure": column,
                "pairs": len(values),
                "difference": mean,
                "low": None if half is None else mean - half,
                "high": None if half is None else mean + half,
            }
        )
    return sorted(table, key=lambda row: (row["measure"], row["difference"]))


def _geometric_mean(rows: list[Row]) -> float:
    return float(np.exp(np.mean([row["ratio"] for row in rows])))


def _spread(values: list[float]) -> float | None:
    return float(np.std(values, ddof=1)) if len(values) > 1 else None


def _counts(trials: list[Row]) -> Row:
    means = {}
    for name in FIGURES:
        known = [row[name] for row in trials if row.get(name) is not None]
        means[name] = float(np.mean(known)) if known else None
    return {
        "mean_rank": float(np.mean([row["rank"] for row in trials])),
        "trials": len(trials),
        "failed": sum(row["status"] != "ok" for row in trials),
        "good": sum(row.get("verdict") == "good" for row in trials),
        **means,
    }
