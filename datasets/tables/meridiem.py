"""Dates and times as East Asian locales write them, with the half of the day before the time."""

import re
from functools import cache

from wellposed.datasets.files import decode

_HALVES = {"上午": "AM", "下午": "PM", "午前": "AM", "午後": "PM", "오전": "AM", "오후": "PM"}
_CODE_PAGES = ("gbk", "big5", "shift_jis", "cp949")
_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?(?:\.\d+)?"
_SPELT_CLOCK = re.compile(r"(\d{1,2})[時时시] ?(\d{1,2})[分분](?: ?(\d{1,2})[秒초])?")
_HALF_FIRST = re.compile(r"M(?<=[AP]M) ?\d{1,2}:")
_PIECE = re.compile(r"(?s).{1,200000}[^\n]*")
"""Whole lines, few enough that a search through them keeps no other thread waiting."""
_SPELT_DATE = re.compile(r"\b(\d{4})(?:년|\.) (\d{1,2})(?:월|\.) (\d{1,2})(?:일|\.)")


@cache
def _halves() -> dict[str, str]:
    """With the letters that each becomes when its code page is read as Windows-1252."""
    halves = {"AM": "AM", "PM": "PM"} | _HALVES
    for word, half in _HALVES.items():
        for code_page in _CODE_PAGES:
            if b"?" not in (content := word.encode(code_page, errors="replace")):
                halves[decode(content, "")] = half
    return halves


@cache
def _pattern() -> re.Pattern[str]:
    """A half that follows a time belongs to that one, and not to the next."""
    half = "|".join(map(re.escape, _halves()))
    return re.compile(
        rf"({_CLOCK}) ?({half})(?! ?{_CLOCK}(?![\d:.]| ?(?:{half})))|(?<![A-Za-z])({half}) ?({_CLOCK})"
    )


def _reordered(found: re.Match[str]) -> str:
    if found[1]:
        return found[0] if found[2] in ("AM", "PM") else f"{found[1]} {_halves()[found[2]]}"
    return f"{found[4]} {_halves()[found[3]]}"


def _western(text: str) -> str:
    if text.isascii():
        return _pattern().sub(_reordered, text) if _HALF_FIRST.search(text) else text
    text = _SPELT_DATE.sub(r"\1-\2-\3", text)
    text = _SPELT_CLOCK.sub(lambda at: f"{at[1]}:{int(at[2]):02}:{int(at[3] or 0):02}", text)
    has_half = _HALF_FIRST.search(text) or any(word in text for word in _halves() if not word.isascii())
    return _pattern().sub(_reordered, text) if has_half else text


def with_western_times(text: str) -> str:
    """The text with `2024. 5. 14. 오전 8:52` as `2024-5-14 8:52 AM`, and the like."""
    return "".join(map(_western, _PIECE.findall(text))) if "\n" in text else _western(text)
