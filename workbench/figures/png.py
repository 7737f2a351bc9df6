"""PNG files with no filter on their rows (W3C 2003).

Pillow tries five filters on each row. A plot is mostly flat colour, so that takes far longer for a file of
about the same size.
"""

import io
import struct
import zlib
from typing import Any

import numpy as np
from matplotlib.figure import Figure

_METRES_PER_INCH = 0.0254
_NO_FILTER = b"\0"


class _Pixels(io.BytesIO):
    """Keeps the shape of what matplotlib writes: (row, column, channel)."""

    def write(self, buffer: Any) -> int:
        self.array = np.asarray(buffer)
        return self.array.size


def _chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


def png_bytes(figure: Figure, dots_per_inch: int) -> bytes:
    figure.savefig(pixels := _Pixels(), format="rgba", dpi=dots_per_inch)
    (height, width, _), dots_per_metre = pixels.array.shape, round(dots_per_inch / _METRES_PER_INCH)
    packer = zlib.compressobj(1)
    rows = [packer.compress(_NO_FILTER + row.tobytes()) for row in pixels.array]
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),  # 8 bits each of RGBA
        b"pHYs": struct.pack(">IIB", dots_per_metre, dots_per_metre, 1),
        b"IDAT": b"".join([*rows, packer.flush()]),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(_chunk(kind, content) for kind, content in chunks.items())
