"""Figures as PNG pictures within a page."""

import base64
import io
import struct
import zlib
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from macrovel_drawing.sheets import Sheet
from macrovel_report.ticks import hasten

_DPI = 110
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
# Eight bits for each of red, green, blue and alpha, and no interlacing.
_RGBA = bytes([8, 6, 0, 0, 0])


def drawn(figure: Any) -> np.ndarray | bytes:
    """Return the pixels ``[row, column, RGBA]`` of a figure; or its PNG, if it can only save."""
    if not isinstance(figure, Figure):
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=_DPI)
        return buffer.getvalue()
    figure.set_dpi(_DPI)
    if isinstance(figure, Sheet):
        hasten(figure)
    (canvas := FigureCanvasAgg(figure)).draw()
    return np.asarray(canvas.buffer_rgba())


def encoded(picture: np.ndarray | bytes) -> Markup:
    """Return a picture as a PNG in base64."""
    return Markup(
        base64.b64encode(picture if isinstance(picture, bytes) else _png(picture)).decode()
    )


def _png(pixels: np.ndarray) -> bytes:
    """Pillow tries five filters on each row, which doubles the time and makes traces no smaller."""
    rows = np.pad(pixels.reshape(len(pixels), -1), ((0, 0), (1, 0)))  # 0 names no filter
    chunks = [b"IHDR" + struct.pack(">II", *pixels.shape[1::-1]) + _RGBA]
    chunks += [b"IDAT" + zlib.compress(rows.data, 2), b"IEND"]
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(own) - 4) + own + struct.pack(">I", zlib.crc32(own)) for own in chunks
    )
