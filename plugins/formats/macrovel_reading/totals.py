"""A spreadsheet's rows of totals and statistics, which are no data."""

import re
from collections import Counter

from macrovel import InputError
from macrovel_reading.numerals import is_number, plain_numbers

_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|sums?|summe|gesamt)\s*:?|.* total", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(mean|average|avg|median|count|std|stdev|min|max|minimum|maximum)\s*:?", re.IGNORECASE
)
# Round numbers add up by chance, as 0, 400, 800 and 1200 do, but not in so many rows or columns.
_ROWS_BEYOND_CHANCE, _COLUMNS_BEYOND_CHANCE = 8, 3


def labelled_totals(records: dict[int, list[str]]) -> list[int]:
    """Return the rows whose first filled cell calls them a total, or a statistic of those above.

    A name such as Max is data if it labels several rows, or if data follow it.
    """
    labels = {row: next(filter(None, record)) for row, record in records.items()}
    words = {row: label for row, label in labels.items() if label[-1] > "9"}
    counts = Counter(words.values())
    found = {
        row
        for row, label in words.items()
        if _TOTAL.fullmatch(label) and label not in (words.get(row - 1), words.get(row + 1))
    }
    for row in reversed(labels):
        is_statistic = _STATISTIC.fullmatch(labels[row]) and counts[labels[row]] == 1
        if row not in found and not is_statistic:
            break
        found.add(row)
    return sorted(found) if len(found) < len(records) else []


def refuse_unlabelled_total(records: dict[int, list[str]]) -> None:
    """Refuse a last row that is the sum of those above: nothing says whether it is data."""
    if len(records) < 4:
        return
    are_sums = []
    for column in zip(*records.values(), strict=True):
        values = plain_numbers(column)
        if values is None and all(map(is_number, column)):
            values = plain_numbers([cell.replace(",", ".") for cell in column])
        if values is not None and values[-1]:
            are_sums.append(abs(values[:-1].sum() - values[-1]) < 1e-5 * abs(values[-1]))
    fewest = 2 if len(records) > _ROWS_BEYOND_CHANCE else _COLUMNS_BEYOND_CHANCE
    if sum(are_sums) >= max(fewest, len(are_sums) - 1):
        raise InputError(
            f"row {max(records)} is the sum of the rows above. If it is a total, take it out; if "
            "it is data, move it up"
        )
