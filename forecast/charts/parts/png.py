"""Pixels as a PNG file.

Pillow tries five filters on each row, and then takes a third as long as the drawing did. Charts are
mostly runs of one colour, which pack as small with no filter in a tenth of that time.
"""

import struct

import numpy as np
from isal import isal_zlib

from forecast.arrays import Array

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_RGBA, _INCH = 6, 0.0254  # the format's code for the colours; metres


def png_of(pixels: Array, dpi: float) -> bytes:
    """From (row, column, RGBA) bytes."""
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), [(0, 0), (1, 0)])  # each starts with its filter
    chunks = {
        b"IHDR": struct.pack(">IIBB3x", width, height, 8, _RGBA),
        b"pHYs": struct.pack(">IIB", *[round(dpi / _INCH)] * 2, 1),
        b"IDAT": isal_zlib.compress(rows.data, 1),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(
        len(body).to_bytes(4) + kind + body + isal_zlib.crc32(kind + body).to_bytes(4)
        for kind, body in chunks.items()
    )
