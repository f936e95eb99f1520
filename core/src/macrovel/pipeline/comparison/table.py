"""A comparison as a table of text."""

from typing import Any

import numpy as np


def columns_of(rows: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    """Return rows as the columns of a file, without their warnings."""
    names = [name for name in rows[0] if name != "warnings"]
    return {name: np.array([row[name] for row in rows], object) for name in names}


def comparison_table(rows: list[dict[str, Any]], headlines: dict[str, str]) -> list[list[str]]:
    """Return the headings, and then the cells of each row, of a comparison."""
    columns = {
        "method": ("Method", ""),
        "status": ("Status", ""),
        "verdict": ("Verdict", ""),
        "rms_error_percent": ("Error (%)", ".2f"),
        **{name: (label, ".3f") for name, label in headlines.items()},
        "seconds": ("Seconds", ".1f"),
        "peak_mb": ("Peak MB", "d"),
        "reason": ("Reason", ""),
    }
    shown = {key: own for key, own in columns.items() if any(row[key] for row in rows)}
    cells = [
        ["" if row[k] is None else format(row[k], f) for k, (_, f) in shown.items()] for row in rows
    ]
    return [[heading for heading, _ in shown.values()], *cells]


def study_tables(
    summary: list[dict[str, Any]], ranking: list[dict[str, Any]]
) -> list[list[list[str]]]:
    """Return a study's means and spreads, and its ranking, each as headings and rows."""
    return [_summary_table(summary, [row["variant"] for row in ranking]), ranking_table(ranking)]


def ranking_table(ranking: list[dict[str, Any]]) -> list[list[str]]:
    """Return the headings, and then the cells of each variant, of a study's ranking."""
    cells = [
        [
            row["variant"],
            f"{row['mean_rank']:.2f}",
            _with_spread(row["over_best"], row["over_best_spread"]),
            f"{row['failed']} of {row['trials']}",
            "" if row["seconds"] is None else f"{row['seconds']:.1f}",
        ]
        for row in ranking
    ]
    return [["Variant", "Mean rank", "Error over the best", "Failed", "Seconds"], *cells]


def _summary_table(summary: list[dict[str, Any]], variants: list[str]) -> list[list[str]]:
    """Return a study's means and spreads, with a row for each input and level of noise."""
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for row in summary:
        name = row["input"] if row["noise"] is None else f"{row['input']}, noise {row['noise']:g}"
        measure = "error (%)" if row["measure"] == "rms_error_percent" else row["measure"]
        text = _with_spread(row["mean"], row["spread"])
        if row["failed"]:
            text = "failed" if row["failed"] == row["trials"] else f"{text}, {row['failed']} failed"
        cells.setdefault((name, measure), {})[row["variant"]] = text
    rows = [[*names, *(own[variant] for variant in variants)] for names, own in cells.items()]
    return [["Input", "Measure", *variants], *rows]


def _with_spread(mean: float | None, spread: float | None) -> str:
    if mean is None:
        return ""
    return f"{mean:.2f}" if spread is None else f"{mean:.2f} ± {spread:.2f}"
