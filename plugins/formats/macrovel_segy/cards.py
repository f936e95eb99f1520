"""The text header of the files that macrovel writes."""

import re
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np

from macrovel.data import VERDICT

SIGNATURE = "WRITTEN BY MACROVEL"
VERDICT_LABEL = "VERDICT OF THE RUN THAT MADE THE MODEL"
# A card has 80 characters, of which its number takes four. The last two cards are the standard's.
_WIDTH, _CARDS = 75, 38
_LABELS = {"line_name": "LINE", "crs": "COORDINATE SYSTEM", "history": "HISTORY"}
_UNKNOWN_SYSTEM = "THAT OF THE INPUT, WHICH DOES NOT NAME IT"
# No label or note takes more cards than this, so that all of them fit.
_LONGEST = {"LINE": 1, "COORDINATE SYSTEM": 2, "HISTORY": 7}
_LONGEST_NOTE = 2
_NOTES = ("POLARITY", "PHASE", "GAIN", "MIGRATION", "ANGLES")
_NUMBER = re.compile(r"C ?\d+ ")
_CONTINUED = "+ "


def described(arrays: Mapping[str, np.ndarray], notes: Mapping[str, str] = {}) -> list[str]:
    """Return the cards that say which line a file is of, how it was made, and how it was judged."""
    texts = {label: str(arrays.get(name, "")) for name, label in _LABELS.items()}
    system = _UNKNOWN_SYSTEM if "map_x" in arrays else "NONE: X IS THE DISTANCE ALONG THE LINE"
    texts["COORDINATE SYSTEM"] = texts["COORDINATE SYSTEM"] or system
    texts |= {name.upper(): text for name, text in notes.items()}
    cards = []
    for label, text in texts.items():
        if text:
            cards += _wrapped(f"{label}: {text}", _LONGEST.get(label, _LONGEST_NOTE))
    if VERDICT in arrays:
        cards.insert(0, f"{VERDICT_LABEL}: {str(arrays[VERDICT]).upper()}")
    return cards


def _wrapped(text: str, most: int) -> list[str]:
    printable = re.sub(r"[^ -~]", "?", " ".join(text.split())).upper()
    return textwrap.wrap(
        printable, _WIDTH, subsequent_indent=_CONTINUED, max_lines=most, break_on_hyphens=False
    )


def numbered(text: Sequence[str], revision: int) -> dict[int, str]:
    """Return the cards of a header by their numbers."""
    lines = [f"{SIGNATURE}, FORMAT VERSION 1", *text][:_CARDS]
    cards = {number: line[:_WIDTH] for number, line in enumerate(lines, 1)}
    return cards | {39: "SEG Y REV1" if revision == 1 else "SEG-Y_REV2.0", 40: "END TEXTUAL HEADER"}


def _entries(cards: Sequence[str]) -> list[str]:
    """Return the cards without their numbers, each with those that continue it."""
    entries: list[str] = []
    for card in cards:
        text = _NUMBER.sub("", card + " ", 1).strip()
        if text.startswith(_CONTINUED) and entries:
            entries[-1] += " " + text.removeprefix(_CONTINUED)
        else:
            entries.append(text)
    return entries


def statements(cards: list[str]) -> list[str]:
    """Return a header without macrovel's free text, in which a line may be called anything."""
    if not any(SIGNATURE in card for card in cards):
        return cards
    free = tuple(f"{label}: " for label in (*_LABELS.values(), *_NOTES))
    return [entry for entry in _entries(cards) if not entry.startswith(free)]


def read_labels(cards: Sequence[str]) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """Return the `arrays` and the `notes` from which `described` has made a header."""
    if not any(SIGNATURE in card for card in cards):
        return {}, {}
    texts = dict(entry.split(": ", 1) for entry in _entries(cards) if ": " in entry)
    if texts.get("COORDINATE SYSTEM", "").startswith(("NONE:", _UNKNOWN_SYSTEM)):
        del texts["COORDINATE SYSTEM"]
    arrays = {name: np.array(texts[label]) for name, label in _LABELS.items() if label in texts}
    return arrays, {label.lower(): texts[label] for label in _NOTES if label in texts}


def stated_system(cards: Sequence[str]) -> str:
    """Return the coordinate system that any header gives by its EPSG code, or ours by name."""
    if (own := read_labels(cards)[0].get("crs")) is not None:
        return str(own)
    codes = set(re.findall(r"EPSG\W{0,3}(?:CODE\W{0,3})?(\d{4,5})\b", " ".join(cards)))
    # Of several, as of a datum, a projection and a height, none is sure to be the coordinates'.
    return f"EPSG:{codes.pop()}" if len(codes) == 1 else ""
