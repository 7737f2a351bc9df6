"""What the author adds to a report, in `[report]`: paragraphs, a logo, and depths for the well's diagram."""

import io
from collections.abc import Callable
from pathlib import Path

from wellposed.datasets.files import read_bytes
from wellposed.datasets.testfile.bare import bare_number
from wellposed.datasets.testfile.faults import fault, keyed
from wellposed.datasets.testfile.schema import ReportKeys
from wellposed.datasets.units import to_si
from wellposed.datasets.welltest import Authorship
from wellposed.forward.errors import InputError

PARAGRAPHS = ("introduction", "site", "analysis", "conclusions")
DEPTHS = ("aquifer_top", "rest_level", "pump_intake")
_LOGO_PIXELS = 800
_MOST_PIXELS = 50_000_000


def _logo(path: Path) -> bytes:
    """The picture as a small PNG. Only its pixels are kept."""
    from PIL import Image, ImageOps

    try:
        content = read_bytes(path)
    except InputError as error:
        raise fault("report.logo", str(error)) from None
    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG")) as opened:
            if opened.width * opened.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            picture = ImageOps.exif_transpose(opened).convert("RGBA")
    except Image.DecompressionBombError:
        raise fault("report.logo", f"{path} is too large a picture. Save it at a smaller size.") from None
    except (OSError, ValueError, SyntaxError):
        raise fault("report.logo", f"{path} is not a whole PNG or JPEG picture. Save it as one.") from None
    picture.thumbnail((_LOGO_PIXELS, _LOGO_PIXELS))
    picture.info.clear()
    file = io.BytesIO()
    picture.save(file, "PNG")
    return file.getvalue()


def _depths(keys: ReportKeys) -> dict[str, float]:
    depths = {}
    for name in keys.given(*DEPTHS):
        place = f"report.{name}"
        if bare_number(getattr(keys, name)):
            raise fault(place, 'needs a unit, like "12 m" or "40 ft".')
        with keyed(place):
            depths[name] = to_si(getattr(keys, name), "m", place)
    if depths and "aquifer_top" not in depths:
        raise fault("report.aquifer_top", "is missing, and the other depths are drawn against it. Add it.")
    if depths.get("aquifer_top", 0.0) < 0:
        raise fault("report.aquifer_top", "is a depth below the ground, and cannot be negative.")
    if depths.get("pump_intake", float("inf")) <= depths.get("rest_level", 0.0):
        raise fault("report.pump_intake", "must lie below the rest level. Give both as depths below ground.")
    return depths


def read_authorship(keys: ReportKeys, locate: Callable[[str], Path]) -> Authorship:
    """None of it affects a fit."""
    paragraphs = {name: getattr(keys, name) for name in PARAGRAPHS if getattr(keys, name)}
    logo = _logo(locate(keys.logo)) if keys.logo else b""
    return Authorship(paragraphs, logo, _depths(keys))
