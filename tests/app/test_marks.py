"""What the marks show of a record is what the loader then uses."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wellposed as wp
from wellposed.app.steps.marks import Marks

SHEETS = Path(__file__).parent / "sheets"
DAY = datetime.datetime(2024, 5, 14)
MINUTE = 60.0
FORMS = {
    "minutes": ("Time (min)", None),
    "dated": ("Date and time", "%Y-%m-%d %H:%M:%S"),
    "zoned": ("Date and time", "%Y-%m-%dT%H:%M:%S+02:00"),
    "h:m:s": ("Time", "%H:%M:%S"),
    "h:m": ("Time", "%H:%M"),
    "am/pm": ("Time", "%I:%M %p"),
    "hhmm": ("Time", "%H%M"),
}


@dataclass
class Draft:
    """The content of a test file, which gestures change."""

    content: dict

    @classmethod
    def of(cls, *observations, **test):
        tables = [{"name": f"P{at}", "distance": 10, **own} for at, own in enumerate(observations)]
        return cls({"test": {"kind": "pumping", "rate": 0.01, **test}, "observations": tables})

    def marks(self, index=0):
        keys = {"start": self.content["test"].get("start")} | self.content["observations"][index]
        return Marks(wp.read_record(**keys), self.content, index)

    def change(self, changes):
        for (*way, last), value in changes.items():
            parent = self.content
            for part in way:
                parent = parent.setdefault(part, []) if isinstance(parent, dict) else parent[part]
            if value is None:
                parent.pop(last, None)
            elif isinstance(parent, list):
                parent.append(value)
            else:
                parent[last] = value

    def used(self, index=0):
        return wp.build_test(**self.content).observations[index].values.round(6).tolist()

    def shown_as_used(self, index=0):
        marks = self.marks(index)
        return marks.record.values[marks.states(marks.record.times) == 0].round(6).tolist()


def write(path, form, first, minutes):
    """A record whose readings are 1, 2, 3, ..., so that each tells its row."""
    heading, pattern = FORMS[form]
    moments = [DAY + datetime.timedelta(minutes=first + each) for each in minutes]
    times = (
        [f"{0.7 * each:.1f}" for each in minutes] if pattern is None else [f"{m:{pattern}}" for m in moments]
    )
    rows = [f"{time},{number}" for number, time in enumerate(times, start=1)]
    path.write_text("\n".join([f"{heading},Drawdown (m)", *rows]))
    return {"file": str(path), "quantity": "drawdown"}


def around(place):
    return place - 1, place + 1


ROW = st.integers(0, 11)
GESTURES = st.tuples(st.sampled_from(["click", "type", "strike", "restore", "keep"]), ROW, ROW)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    form=st.sampled_from(list(FORMS)),
    first=st.sampled_from([0, 20, 540, 720, 1380, 1435]),
    gaps=st.lists(st.sampled_from([1, 3, 30, 240, 660]), min_size=11, max_size=11),
    start=st.sampled_from(["shared", "own"]),
    has_date=st.booleans(),
    gestures=st.lists(GESTURES, min_size=3, max_size=7),
)
def test_marks_show_what_the_loader_uses(tmp_path_factory, form, first, gaps, start, has_date, gestures):
    minutes = np.cumsum([0, *gaps]).tolist()
    path = tmp_path_factory.getbasetemp() / "marked.csv"
    draft = Draft.of(write(path, form, first, minutes))
    if form == "hhmm" and first < 60:  # 0000, 0001, ... may as well count the time.
        draft.change({("observations", 0, "time_format"): "hhmm"})
    begins = DAY + datetime.timedelta(minutes=first)
    if form == "zoned":
        begins = begins.replace(tzinfo=datetime.timezone(datetime.timedelta(hours=2)))
    moment = (
        "0 s" if form == "minutes" else begins if has_date or form in ("dated", "zoned") else begins.time()
    )
    draft.change({("test", "start") if start == "shared" else ("observations", 0, "start"): moment})
    times = draft.marks().record.times
    assert times == pytest.approx(MINUTE * np.array(minutes) * (0.7 if form == "minutes" else 1))

    rows, strikes, kept = np.arange(len(times)), [], (0, 11)
    for gesture, one, other in gestures:
        marks, (low, high) = draft.marks(), sorted((one, other))
        drag = (times[low] - 1, times[high] + 1)
        if gesture == "click":
            draft.change(marks.start_at(times[one] + 1))
            assert draft.marks().zero == pytest.approx(times[one])
        elif gesture == "type":
            place = times[one] - 20 * other
            typed = begins + datetime.timedelta(seconds=place)
            draft.change(
                marks.moving_start(
                    f"{place} s" if form == "minutes" else typed if other % 2 else typed.time()
                )
            )
            assert (draft.marks().zero - place + 1) % 86400 == pytest.approx(1)
        elif gesture == "strike":
            draft.change(marks.striking(drag))
            strikes.append((low, high))
        elif gesture == "restore":
            draft.change(marks.restoring(drag))
            strikes = [(a, b) for a, b in strikes if b < low or a > high]
        elif low < high and times[high] > marks.zero + 1:
            draft.change(marks.keeping(drag))
            kept = (low if times[low] > marks.zero + 1 else 0, high)

        marks = draft.marks()
        expected = np.where((times > marks.zero + 1) & (rows >= kept[0]) & (rows <= kept[1]), 0, 1)
        for a, b in strikes:
            expected[a : b + 1] = 2
        assert marks.states(times).tolist() == expected.tolist()
        if (expected == 0).any():
            assert draft.used() == (rows[expected == 0] + 1).tolist()
        else:
            with pytest.raises(wp.InputError):
                draft.used()


def dips(name):
    return {"file": str(SHEETS / name), "quantity": "depth-to-water"}


def test_sheet_past_midnight_is_in_order_and_the_struck_dip_goes():
    draft = Draft.of(dips("midnight.xlsx"))
    record = draft.marks().record
    assert record.origin == datetime.time(23)
    assert record.times[-4:].tolist() == [3600, 5400, 7200, 10800]
    draft.change(draft.marks().start_at(0))
    draft.change(draft.marks().striking(around(5400)))
    assert draft.content["observations"][0]["exclude"] == [[datetime.time(0, 30)] * 2]
    assert draft.used()[-5:] == [0.63, 0.68, 0.72, 0.81, 0.86]


def test_spreadsheet_times_that_count_on_past_midnight(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "Drawdown (m)"])
    for hour in (22, 23, 24, 25, 26, 27, 28):
        book.active.append([hour / 24, hour])
        book.active.cell(book.active.max_row, 1).number_format = "hh:mm"
    book.save(tmp_path / "dips.xlsx")
    assert (wp.read_record(tmp_path, file="dips.xlsx").times / 3600).tolist() == list(range(7))


def test_struck_dip_and_the_shared_date_outlast_a_click_on_the_start():
    draft = Draft.of(dips("dips-clock.xlsx"), start=DAY.replace(hour=8, minute=55))
    draft.change(draft.marks().striking(around(65 * MINUTE)))
    draft.change(draft.marks().start_at(20 * MINUTE))
    assert draft.content["test"]["start"] == DAY.replace(hour=9)
    assert draft.used()[-6:] == [0.57, 0.63, 0.72, 0.77, 0.81, 0.86]


@pytest.mark.parametrize("place", [-20, 0, 10, 20])
def test_click_beside_the_reading_at_rest_takes_it(place):
    changes = Draft.of(dips("dips.xlsx")).marks().static_at(place, 112)
    assert list(changes.values()) == ["4.52 m"]


@pytest.mark.parametrize(
    ("forms", "start"), [(("minutes", "minutes"), "0 s"), (("dated", "h:m"), DAY.replace(hour=23))]
)
def test_marks_outlast_a_move_of_the_start_by_another_observation(tmp_path, forms, start):
    minutes = range(0, 240, 30)
    tables = [write(tmp_path / f"{at}.csv", form, 1380, minutes) for at, form in enumerate(forms)]
    draft = Draft.of(*tables, start=start)
    times = draft.marks(1).record.times
    draft.change(draft.marks(1).striking(around(times[5])))
    draft.change(draft.marks(1).keeping((times[4], times[6])))
    draft.change(draft.marks(0).start_at(times[3]))
    assert draft.used(1) == draft.shown_as_used(1) == [5, 7]


@pytest.mark.parametrize("form", ["dated", "h:m"])
def test_marks_outlast_a_start_that_is_cleared_and_given_again(tmp_path, form):
    draft = Draft.of(write(tmp_path / "a.csv", form, 540, range(0, 3000, 500)))
    draft.change(draft.marks().start_at(0))
    draft.change(draft.marks().striking(around(2000 * MINUTE)))
    draft.change(draft.marks().moving_start(None))
    draft.change(draft.marks().start_at(500 * MINUTE))
    assert draft.used() == draft.shown_as_used() == [3, 4, 6]


def test_recovery_is_used_from_a_stop_past_midnight(tmp_path):
    table = write(tmp_path / "a.csv", "h:m", 1380, range(0, 240, 30)) | {"quantity": "recovery"}
    steps = [[datetime.time(23), "5 L/s"], [datetime.time(0, 30), 0]]
    draft = Draft.of(table, start=datetime.time(23), steps=steps)
    draft.change({("test", "rate"): None})
    draft.change(draft.marks().striking(around(150 * MINUTE)))
    assert [-value for value in draft.used()] == draft.shown_as_used() == [5, 7, 8]
