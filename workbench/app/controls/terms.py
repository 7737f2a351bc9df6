"""The page's name for each key of the test file, and messages that speak of keys in those names."""

import re
from collections.abc import Mapping
from typing import Any

from wellposed.app import menus

LABELS = {
    "amplitude": "Amplitude of the rate",
    "angle": "Angle from x",
    "available_drawdown": "How far its level may fall",
    "average": "Readings to fit",
    "background_removed": "Trend, tides and weather",
    "budget": "Most evaluations",
    "casing_radius": "Radius of the casing",
    "column": "Column of the readings",
    "date_order": "Order of the date",
    "displacement": "Initial displacement",
    "drift": "Estimate a drift",
    "duration": "Shut in after",
    "ess": "Effective sample size",
    "exclude": "Strike out",
    "gauge_height": "Gauge above the static level",
    "ignore_header_units": "Overrule the headings' units",
    "interpolation": "Each rate holds",
    "jacob_correction": "Correct for thinning (Jacob)",
    "lag": "Time lag",
    "lower_thickness": "Thickness of the lower layer",
    "model_error": "Estimate a misfit of phasors",
    "offset": "Estimate an offset",
    "other_wells": "Other wells that pump",
    "outer_radius": "Radius of fixed head",
    "pack_radius": "Radius of the filter pack",
    "quantity": "The readings are",
    "radius": "Radius of the screen",
    "restarts": "Times restart at each rate",
    "robust": "Allow for outliers",
    "sensor": "The well's sensor",
    "shut_in_volume": "Volume shut in",
    "start": "Start of the test",
    "static_level": "Static level",
    "time_column": "Column of the times",
    "time_format": "Format of the times",
    "time_unit": "Unit of the times",
    "unit": "Unit of the readings",
    "unsaturated_thickness": "Unsaturated thickness",
    "unseen_boundaries": "Set their chances",
    "volume": "Volume of the slug",
    "well_radius": "Radius of the well",
    "window": "Window",
}
QUANTITIES = {
    "level": "Water level",
    "depth-to-water": "Depth to water",
    "pressure": "Pressure",
    "drawdown": "Drawdown, or a slug's displacement",
    "head-change": "Rise since the start",
    "recovery": "Rise since the pump stopped",
    "normalized": "H/H₀ of a slug",
    "rate": "Flow under a held head",
    "take": "Water taken since the last reading",
    "volume": "A flow meter's total",
}
INTERPOLATIONS = {
    None: "Until the next",
    "backward": "Up to its own time",
    "linear": "And runs straight to the next",
}
BACKGROUND = {None: "May be in the readings", True: "Were removed from the readings"}
_CHOICES: Mapping[str, Mapping[Any, str]] = {
    "quantity": QUANTITIES,
    "interpolation": INTERPOLATIONS,
    "background_removed": {"true": BACKGROUND[True]},
}
ALLOWANCES = "Allowances for the field"
PEAK = "Start at the peak"
WHOLE_FILE = "The test file as text"
_STEPS = {"noise": "Fit", "parameters": "Explore", "report": "Report", "project": "Report"}
_QUOTE = r'(?:"|&#34;|&quot;)'
_TABLES = "test|well|aquifer|site|noise|parameters|report|project"
_PLAIN_KEYS = "exclude|window|quantity|start|angle|duration|unit|column|sensor|displacement|average"


def label_of(key: str) -> str:
    return LABELS.get(key) or key.replace("_", " ").capitalize()


def _quoted(key: str) -> str:
    return f"“{label_of(key)}”"


def _series(match: re.Match[str]) -> str:
    well, key = match["well"], match["key"]
    return f"{well}, {_quoted(key)}" if key else well


def _setting(match: re.Match[str]) -> str:
    """Such as `offset = true`."""
    verb, key, value = match["verb"] or "", match["key"], re.sub(_QUOTE, "", match["value"])
    if key == "model":
        return f"{verb}“Noise” to {value}"
    if (key, value) == ("start", "peak"):
        return f"{verb}“{PEAK}”"
    if key in menus.noise_keys() and value == "false":
        return f"{verb}{_quoted(key)} to “off”"
    if key not in LABELS:
        return match[0]
    choice = _CHOICES.get(key, {}).get(value, value)
    chosen = _quoted(key) if choice == "true" else f"“{label_of(key)}: {choice}”"
    return f"{'Choose ' if verb.istitle() else 'choose ' if verb else ''}{chosen}"


def in_page_terms(message: str) -> str:
    """A message, or HTML, with each key and table of the test file named as the page names it."""
    message = re.sub(r"\bobservations\[(?P<well>[^\]]*)\](?:\.(?:\w+\.)*(?P<key>\w+))?", _series, message)
    message = re.sub(r"\bparameters\.(\w+)", r"\1", message)
    message = re.sub(
        r"\b(?:test|well|aquifer|noise|site|report)\.(?:record\.)?([a-z_]+)(?=[ :\[])",
        lambda match: _quoted(match[1]),
        message,
    )
    setting = (
        rf"(?P<verb>\b(?:[Ss]et|[Aa]dd) )?\b(?P<key>[a-z_]+) = (?P<value>true|false|{_QUOTE}[\w-]+{_QUOTE})"
    )
    message = re.sub(rf"\[({_TABLES})\] (\w+ = \w+|[a-z]+_[a-z_]+)", r"\2 in [\1]", message)
    message = re.sub(setting, _setting, message)
    message = message.replace(f"{PEAK}” in [test]", f"{PEAK}” on the Data step")
    message = re.sub(r"\bstart = (?=\d)", "the start, ", message)
    message = message.replace("Use --noise field", "Choose the default “Noise”")
    message = re.sub(r"--(budget|ess)\b", lambda match: _quoted(match[1]), message)
    message = re.sub(r"\[\[(\w+)\]\]", lambda match: _quoted(match[1]), message)
    message = re.sub(
        r"(?<![\w'\"./-])[a-z]+(?:_[a-z]+)+(?![\w'\"/-]|\.\w)",
        lambda match: _quoted(match[0]) if match[0] in LABELS else match[0],
        message,
    )
    advice = (
        rf"\b((?:with|or|[Ss]et|[Gg]ive|[Cc]orrect|[Cc]heck) )({_PLAIN_KEYS})\b(?=[.,;)]| or | in | against )"
    )
    message = re.sub(advice, lambda match: match[1] + _quoted(match[2]), message)
    message = re.sub(r"\b(in|to) steps\b", r"\1 the table of rates", message)
    return re.sub(
        rf"(?P<place>\b(?:in|under) )?(?<!\w)\[(?P<table>{_TABLES})\]",
        lambda match: f"{'on ' if match['place'] else ''}the {_STEPS.get(match['table'], 'Site')} step",
        message,
    )


def sentence(message: str) -> str:
    """The same, as a sentence of its own."""
    message = in_page_terms(message)
    return message[:1].upper() + message[1:] if re.match(r"[a-z]{2,} ", message) else message
