"""A comparison as a table of text."""

from typing import Any


def comparison_table(rows: list[dict[str, Any]], headlines: dict[str, str]) -> list[list[str]]:
    """Return the headings, and then the cells of each row, of a comparison."""
    columns = {
        "method": ("Method", ""),
        "status": ("Status", ""),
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
