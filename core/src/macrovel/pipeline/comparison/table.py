"""A comparison as a table of text."""

from typing import Any

import numpy as np


def columns_of(rows: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    """Return rows as the columns of a file, without their warnings."""
    names = [name for name in rows[0] if name != "warnings"]
    return {name: np.array([row.get(name) for row in rows], object) for name in names}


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


def study_tables(study: Any) -> dict[str, list[list[str]]]:
    """Return a `Study`'s tables by their captions, each as headings and rows."""
    variants = [row["variant"] for row in study.ranking]
    tables = {
        "Mean and standard deviation over the seeds": _summary_table(study.summary, variants),
        "Ranking": ranking_table(study.ranking),
        "Means over all trials": _figures_table(study.ranking),
    }
    if study.paired:
        caption = f"Paired differences from {study.paired[0]['baseline']}, with 95 % intervals"
        tables[caption] = _paired_table(study.paired)
    return tables


def _figures_table(ranking: list[dict[str, Any]]) -> list[list[str]]:
    columns = {
        "depth_error_m": ("Depth error (m)", ".1f"),
        "covered_percent": ("Within 2 std (%)", ".0f"),
        "misfit": ("Misfit", ".2f"),
        "iterations": ("Iterations", ".0f"),
        "processor_seconds": ("Processor time (s)", ".1f"),
    }
    table = [["Variant", *(heading for heading, _ in columns.values()), "Judged good"]]
    for row in ranking:
        cells = [
            "" if row[key] is None else format(row[key], own[1]) for key, own in columns.items()
        ]
        table.append([row["variant"], *cells, f"{row['good']} of {row['trials']}"])
    return table


def _paired_table(paired: list[dict[str, Any]]) -> list[list[str]]:
    table = [["Variant", "Measure", "Difference", "Interval", "Pairs"]]
    for row in paired:
        interval = "" if row["low"] is None else f"{row['low']:+.2f} to {row['high']:+.2f}"
        difference = f"{row['difference']:+.2f}"
        table.append([row["variant"], _label(row), difference, interval, str(row["pairs"])])
    return table


def _label(row: dict[str, Any]) -> str:
    return "error (%)" if row["measure"] == "rms_error_percent" else row["measure"]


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
        text = _with_spread(row["mean"], row["spread"])
        if row["failed"]:
            text = "failed" if row["failed"] == row["trials"] else f"{text}, {row['failed']} failed"
        cells.setdefault((name, _label(row)), {})[row["variant"]] = text
    rows = [
        [*names, *(own.get(variant, "") for variant in variants)] for names, own in cells.items()
    ]
    return [["Input", "Measure", *variants], *rows]


def _with_spread(mean: float | None, spread: float | None) -> str:
    if mean is None:
        return ""
    return f"{mean:.2f}" if spread is None else f"{mean:.2f} ± {spread:.2f}"
