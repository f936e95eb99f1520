"""What a SEG-Y text header says in words."""

import re
from pathlib import Path

from macrovel.io import leading_bytes
from macrovel_segy.cards import statements
from macrovel_segy.layout import TEXT

_CARD = 80
_METRES, _FEET = r"MET(?:ER|RE)S?|METRIC", r"FEET|FOOT|FT"
# A form's list of choices, and the record of a conversion, state no unit.
_NO_STATEMENT = re.compile(
    rf"\b({_METRES}|M)\W*(OR\W*)?(2\W*)?({_FEET})\b|\b2 ?[=:] ?({_FEET})\b"
    rf"|\b({_FEET}) ?(/|,|OR|TO|INTO|->) ?({_METRES}|M)\b"
    rf"|\b(FROM|NOT|NOT IN|CU\.?|CUBIC) ({_FEET})\b"
)
_QUANTITY = re.compile(rf"\d ?-?({_FEET})\b")
_UNIT = re.compile(r"\bFEET\b|\bFTUS\b|(\bIN|\bUNITS?|\bSURVEY|\bUS|[:=(\[]) ?(FT|FOOT)\b")
_TIME_DOMAIN = re.compile(r"DOMAIN\W*(TWO.WAY )?(TIME|TWT)|(TIME|TWT).DOMAIN(?! TO)")
_TIME = re.compile(
    r"TWO.WAY|\bTWTT?\b|\b(IN|AGAINST|VERSUS|VS\.?) TIME|\bV?RMS\b|\bSTACKING\b|\bV?NMO\b|\bPSTM\b"
    r"|TIME MIGRATION|(SAMPLE|SAMPLING|\bDT\b)[^\d\n]*[\d.]+ ?(MS|MSEC|MILLISEC\w*)\b"
)
_DEPTH = re.compile(
    r"DOMAIN\W*DEPTH|\b(IN|TO|AGAINST|VERSUS|VS\.?) DEPTH|\bDZ\b"
    r"|DEPTH.(DOMAIN|STEP|INTERVAL|SAMPL|INCREMENT|MODEL|VELOCIT)"
    r"|(SAMPLE|SAMPLING)[^\d\n]*[\d.]+ ?(M|MM|MET(ER|RE)S?|FT|FEET)\b"
)
_SHEAR = re.compile(r"\b(SHEAR|S)(.WAVE)?.VELOCIT|\bVS MODEL|DENSITY MODEL")
_COMPRESSIONAL = re.compile(r"\bVP\b|\bP.(WAVE|VELOCIT)|COMPRESSIONAL")


def read_cards(path: Path) -> list[str]:
    """Return the lines of the header, in EBCDIC or ASCII, as capitals with single blanks."""
    raw = leading_bytes(path, TEXT)
    readings = [raw.decode(code).upper() for code in ("cp037", "latin-1")]
    text = max(readings, key=lambda own: len(re.findall(r"[A-Z0-9 ]", own)))
    cards = [text[start : start + _CARD] for start in range(0, len(text), _CARD)]
    return [" ".join(card.replace("\0", " ").split()) for card in cards]


def domain(cards: list[str]) -> str:
    """Return ``"time"`` or ``"depth"`` for a header of velocities, or "" if it does not say."""
    text = "\n".join(statements(cards))
    if _TIME_DOMAIN.search(text):
        return "time"
    if _DEPTH.search(text):
        return "depth"
    if _TIME.search(text):
        return "time"
    return "depth" if "DEPTH" in text else ""


def is_other_quantity(cards: list[str]) -> bool:
    """Whether the header names a model of shear velocity or density, and no P waves."""
    text = "\n".join(statements(cards))
    return bool(_SHEAR.search(text) and not _COMPRESSIONAL.search(text))


def doubt_of_feet(cards: list[str]) -> str:
    """Return a sentence that quotes where the header gives lengths in feet, or "" for nowhere.

    A single length in feet, such as that of a cable, does not count if metres are named too.
    """
    cards = statements(cards)
    stated = [_NO_STATEMENT.sub("", card) for card in cards]
    metric = any(re.search(rf"\b({_METRES})\b", statement) for statement in stated)
    for card, statement in zip(cards, stated, strict=True):
        if _UNIT.search(_QUANTITY.sub("", statement)) or (
            _QUANTITY.search(statement) and not metric
        ):
            return f"the text header has {card!r}, but the binary header does not say feet"
    return ""
