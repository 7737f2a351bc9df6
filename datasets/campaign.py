"""A campaign of slug tests: the record in each logger's file, the tests in it, and each as a `WellTest`."""

import datetime
import hashlib
import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy.ndimage import median_filter

from wellposed.datasets.files import beside_test
from wellposed.datasets.keys import UPWARD, ReadingKeys
from wellposed.datasets.loading import build_test
from wellposed.datasets.readings.jumps import FEWEST_READINGS, LevelRecord, hydrograph_of
from wellposed.datasets.readings.raw import own_clock
from wellposed.datasets.readings.series import RawSeries
from wellposed.datasets.readings.slugs import Recovery
from wellposed.datasets.readings.sources import Sources, read_series
from wellposed.datasets.readings.swings import oscillates
from wellposed.datasets.tables import words
from wellposed.datasets.units import factor, scale
from wellposed.datasets.well_table import ListedWell, LoggerFile
from wellposed.datasets.welltest import Prior, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError

_PER_DECADE, _MOST_IN_A_SWING = 20, 60
_STRAY_SHARE, _STRAY_SCATTERS = 0.03, 6.0
_INSIDE_THE_PACK = 0.999
"""The flow into the aquifer begins at the pack's outer face, but a test's radius must lie within its pack."""
_DOWNWARD = ("drawdown", "depth-to-water")


@dataclass(frozen=True, eq=False)
class LoggedRecord:
    """One file of a well. The `hydrograph` counts from its first reading, which was made at `origin`.

    A height of water in m, upward, is `size` times a reading in `unit`. `quantity` is None where nothing
    says what the readings are, and they are then taken as levels.
    """

    well: ListedWell
    file: str
    hydrograph: LevelRecord
    origin: datetime.datetime | datetime.time | None
    quantity: str | None
    unit: str
    size: float
    spikes: int
    notes: tuple[str, ...]

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.hydrograph.times.tobytes() + self.hydrograph.levels.tobytes()).hexdigest()

    def clock(self, seconds: float) -> str:
        """What the logger's clock showed, if it has one."""
        if self.origin is None:
            return ""
        if isinstance(self.origin, datetime.datetime):
            return f"{self.origin + datetime.timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S}"
        first = datetime.datetime.combine(datetime.date.min, self.origin)
        return f"{first + datetime.timedelta(seconds=seconds):%H:%M:%S}"


@dataclass(frozen=True, eq=False)
class ListedSlug:
    """One row of the list of tests. Its `recovery` has the times and levels, in s and in m upward."""

    name: str
    record: LoggedRecord
    recovery: Recovery
    use: bool
    remark: str = ""

    @property
    def well(self) -> ListedWell:
        return self.record.well

    @property
    def direction(self) -> str:
        """A falling-head test raises the level, which then falls."""
        return "falling" if self.recovery.size > 0 else "rising"

    @property
    def displacements(self) -> tuple[Floats, Floats]:
        """The times since the start, and the displacement that remains, which begins positive."""
        found, record = self.recovery, self.record.hydrograph
        since = record.times - found.start
        rows = (since > 0) & (since >= found.skip - 1e-3) & (record.times <= found.end + 1e-3)
        return since[rows], math.copysign(1, found.size) * (record.levels[rows] - found.static_level)

    @property
    def oscillates(self) -> bool:
        times, heads = self.displacements
        return len(times) >= FEWEST_READINGS and oscillates(times, heads, self.record.hydrograph.noise)


def _quantity(keys: ReadingKeys, series: RawSeries) -> str | None:
    """A displacement, or a change, may be counted either way."""
    if keys.quantity is not None:
        return keys.quantity
    label = words.spoken(series.label)
    if series.measure != "normalized" and (words.CHANGE.search(label) or "displacement" in label):
        return None
    return series.measure or ("level" if series.logger or words.HEAD.search(label) else None)


def read_logged(well: ListedWell, file: LoggerFile, folder: Path) -> LoggedRecord:
    """Its path is relative to the `folder`."""
    try:
        keys = ReadingKeys.model_validate({"file": file.file, "name": well.name, **file.keys})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]}: {fault['msg']}.") from None
    sources = Sources(partial(beside_test, folder))
    origin = own_clock(keys, sources)[0]
    series = read_series(keys.model_copy(update={"start": origin}), "m", sources)
    quantity = _quantity(keys, series)
    if quantity not in (None, *UPWARD, *_DOWNWARD):
        raise InputError(f"{file.file} holds '{quantity}' readings. Give levels, depths or pressures.")
    if len(series.times) <= FEWEST_READINGS:
        raise InputError(f"{file.file} has only {len(series.times)} readings, which cannot show a test.")
    sign = -1.0 if quantity in _DOWNWARD else 1.0
    hydrograph = hydrograph_of(series.times - series.times[0], sign * series.values)
    if isinstance(origin, datetime.datetime):
        origin += datetime.timedelta(seconds=float(series.times[0]))
    return LoggedRecord(
        well=well,
        file=file.label,
        hydrograph=hydrograph,
        origin=origin if isinstance(origin, datetime.datetime | datetime.time) else None,
        quantity=quantity,
        unit=series.unit,
        size=sign * scale(series.unit, "m", "unit", pressure=True),
        spikes=len(series.times) - len(hydrograph.times),
        notes=series.notes,
    )


def well_test(test: ListedSlug, model: str, casing: Prior | None = None) -> WellTest:
    """The test as a test file would give it. A dense record is averaged, or if it oscillates, thinned.

    `casing` is the log-normal prior of a radius that stands for the casing and its pack together.
    """
    well = test.well
    times, heads = test.displacements
    if len(times) < FEWEST_READINGS:
        raise InputError(f"it has only {len(times)} readings. Check its start, skip and end.")

    def length(metres: float) -> str:
        return f"{metres / factor(well.unit)!r} {well.unit}"

    series: dict[str, Any] = {"average": {"per_decade": _PER_DECADE}}
    if test.oscillates:
        every = math.ceil(len(times) / _MOST_IN_A_SWING)
        times, heads, series = times[::every], heads[::every], {}
    else:
        # A recovery is its own running median, but for what is left of spikes.
        allowed = max(_STRAY_SHARE * abs(test.recovery.size), _STRAY_SCATTERS * test.record.hydrograph.noise)
        kept = np.abs(heads - median_filter(heads, 7, mode="nearest")) <= allowed
        times, heads = times[kept], heads[kept]
    geometry: dict[str, Any] = {
        "radius": length(well.radius),
        "casing_radius": length(well.casing_radius),
        "screen": [length(depth) for depth in well.screen],
    }
    if casing is not None and casing.median is not None:
        median = length(casing.median)
        geometry["casing_radius"] = {"prior": casing.prior, "median": median, "sigma": casing.sigma}
    elif well.drains:
        geometry |= {"radius": length(_INSIDE_THE_PACK * well.radius), "pack_radius": length(well.radius)}
    values = np.round(heads / factor(well.unit), 9)
    return build_test(
        name=test.name,
        model=model,
        synthetic=well.synthetic,
        site={"aquifer": well.aquifer} if well.aquifer else {},
        test={"kind": "slug", "displacement": length(abs(test.recovery.size))},
        aquifer={"thickness": length(well.thickness)},
        well={"name": well.name, **geometry},
        parameters={"anisotropy": well.anisotropy},
        observations=[{"name": well.name, "times": times, "values": values, "unit": well.unit, **series}],
    )
