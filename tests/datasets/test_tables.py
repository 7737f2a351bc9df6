"""Tables as people save them give the clean file's readings, or a message that names the cause."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from wellposed.forward.errors import InputError

TIMES, VALUES = [30.0, 60.0, 300.0, 90000.0], [0.05, 0.125, 0.4, 1.75]
HEADER, BODY = "time (min),drawdown (m)\n", "0.5,0.05\n1,0.125\n5,0.4\n1500,1.75\n"
CLEAN = HEADER + BODY
ACCENTED = "Château d'eau\n" + CLEAN
START = datetime.datetime(2024, 5, 13, 23, 58)
MOMENTS = [START + datetime.timedelta(seconds=time) for time in TIMES]
MINUTES = {"time_unit": "min"}


def table(header, row, times=(0.5, 1, 5, 1500)):
    return "\n".join(
        [header, *(row.format(t=t, s=s, mm=s * 1000) for t, s in zip(times, VALUES, strict=True))]
    )


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def cells(times):
    return [["time", "drawdown"], *map(list, zip(times, VALUES, strict=True))]


SAME = {
    "clean": (CLEAN, {}),
    "no header": (BODY, MINUTES),
    "tabs": (CLEAN.replace(",", "\t"), {}),
    "bars": (CLEAN.replace(",", " | "), {}),
    "spaces": (CLEAN.replace(",", "   "), {}),
    "single spaces": (CLEAN.replace(",", " "), {}),
    "semicolons and decimal commas": (CLEAN.replace(",", ";").replace(".", ","), {}),
    "spaces and decimal commas": (CLEAN.replace(",", " ").replace(".", ","), {}),
    "quoted decimal commas": (table(HEADER, '"{t}","{s}"').replace(".", ","), {}),
    "thousands separator": (CLEAN.replace("1500", '"1,500.0"'), {}),
    "fortran exponents": (table("", "{t:.4E} {s:.4E}").replace("E", "D"), MINUTES),
    **{
        name: (ACCENTED.encode(name), {}) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "named code page": (
        table("мин,понижение", "{t},{s}").encode("cp1251"),
        {"encoding": "cp1251", "column": "понижение", **MINUTES},
    ),
    "stray byte": (table("t (min),x,é", "{t},0,{s}").encode() + b"\n\xb0C", {"column": "é"}),
    "windows line ends": (CLEAN.replace("\n", "\r\n"), {}),
    "old mac line ends": (CLEAN.replace("\n", "\r"), {}),
    "titles": ("Test 7, north field\nRate,788\n\n" + CLEAN, {}),
    "title that starts with a number": ("2024 test 3\n" + CLEAN.replace(",", "  "), {}),
    "small table above": ("rate,distance\n788,30\n\n" + CLEAN, {}),
    "commented header": ("# site A\n# " + CLEAN, {}),
    "remark below the header": (HEADER + "pump on,all well\n" + BODY, {}),
    "comments, blanks and closing lines": (
        HEADER + BODY.replace("5,0.4", '\n# 3" pump\n,\n5,0.4') + "End\nMean,0.58",
        {},
    ),
    "row of units": (table("time,drawdown\nmin,mm", "{t},{mm}"), {}),
    "units as suffixes": (table("t_min,dd_mm", "{t},{mm}"), {}),
    "units in camel case": (table("TimeMin,DrawdownMm", "{t},{mm}"), {}),
    "units in square brackets": (table("Zeit [min];Absenkung [mm]", "{t};{mm}"), {}),
    "units in the cells": (table("time,drawdown", "{t} min,{mm} mm"), {}),
    "wrong header overruled": (
        CLEAN.replace("(m)", "(ft)"),
        {"unit": "m", "ignore_header_units": True, **MINUTES},
    ),
    "well by column": (table("t (min),A (m),B (mm)", "{t},9,{mm}"), {"column": "B"}),
    "well by the observation's name": (table("t (min),P3 (m),P30 (m)", "{t},9,{s}"), {}),
    "wells named by numbers": (table("t (min),10,30", "{t},9,{s}"), {"column": "30"}),
    "well named like a unit": (table("t (min),PA", "{t},{s}"), {"quantity": "drawdown"}),
    "drawdown after the rate": (table("t (min),Q,drawdown", "{t},9,{s}"), {}),
    "row numbers": (table(",t (min),s", "7,{t},{s}"), {}),
    "long form": (table("well,t (min),s", "A,{t},9\nB,{t},{s}"), {"where": {"well": "B"}}),
    "blocks": ("Well A\n1 9\n2 9\n3 9\nWell B\n" + BODY.replace(",", " "), {"block": "Well B", **MINUTES}),
    "stopwatch": (table("t,s", "{t},{s}", ["0:00:30", "0:01:00", "0:05:00", "25:00:00"]), {}),
    "minutes and seconds": (
        table("t,s", "{t},{s}", ["0:30", "1:00", "5:00", "1500:00"]),
        {"time_format": "m:ss"},
    ),
    "own zero": (table("t (s),s", "{t},{s}", np.add(TIMES, 120)), {"start": "2 min"}),
    **{
        f"dates as {form}": (table("date,s", f"{{t:{form}}},{{s}}", MOMENTS), {"start": START})
        for form in ("%Y-%m-%dT%X", "%d/%m/%Y %X", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y %X", "%d-%b-%Y %X")
    },
    "date and time apart": (table("date,time,s", "{t:%Y/%m/%d,%X},{s}", MOMENTS), {"start": START}),
    "UTC offsets": (table("date,s", "{t}+02:00,{s}", MOMENTS), {"start": "2024-05-13 21:58:00Z"}),
    "day numbers": (table("t,s", "{t:.10f},{s}", 45425 + np.add(TIMES, 86280) / 86400), {"start": START}),
    "xlsx": (workbook(a=[["Site A"], [], *cells(TIMES)]), {}),
    "xlsx with dates": (workbook(a=cells(MOMENTS)), {"start": START}),
    "xlsx with durations": (workbook(a=cells([moment - START for moment in MOMENTS])), {}),
    "xlsx sheet": (workbook(a=cells([1, 2, 3, 4]), b=cells(TIMES)), {"sheet": "b"}),
    "frame": (None, {"data": pd.DataFrame({"t (s)": TIMES, "s": VALUES})}),
    "dated series": (None, {"data": pd.Series(VALUES, pd.DatetimeIndex(MOMENTS)), "start": START}),
    "lists": (None, {"times": [0.5, 1, "300 s", "25 h"], "values": VALUES, **MINUTES}),
}


@pytest.mark.parametrize("form", SAME)
def test_saved_form_gives_the_clean_readings(read, form):
    content, keys = SAME[form]
    observation = read(content, **keys).observations[0]
    assert_allclose(observation.times, TIMES)
    assert_allclose(observation.values, VALUES)


@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("3,", "1 row left out: no value"),
        ("3,n/a", "1 row left out: no value"),
        ("3,dry", "1 row left out: the value cannot be read (line"),
        ("3,-9999", "1 row left out: the no-data code -9999"),
        (",0.3", "1 row left out"),
        ("#DIV/0!,0.3", "1 row left out"),
        ("about 3,0.3", "1 row left out"),
        ("0,0", "1 row left out: at or before time zero"),
        ("-2,0.001", "1 row left out: at or before time zero"),
        ("5,0.4", "1 row left out: the same time and value"),
    ],
)
def test_unusable_row_is_counted_and_never_hides_the_header(read, row, note, at):
    rows = BODY.split()
    test = read(HEADER + "\n".join([*rows[:at], row, *rows[at:]]))
    assert_allclose(test.observations[0].times, TIMES)
    assert_allclose(test.observations[0].values, VALUES)
    assert note in "\n".join(test.notes)


def test_rows_are_sorted_and_a_repeated_time_is_averaged(read):
    test = read(HEADER + "5,0.3\n1500,1.75\n0.5,0.05\n5,0.5\n1,0.125\n")
    assert_allclose(test.observations[0].values, VALUES)
    assert test.notes == (
        "P30: the rows were sorted by time",
        "P30: 1 row left out: a repeated time, whose values are averaged",
    )


def test_times_of_day_run_past_midnight(read):
    test = read("time,s\n23:59,0.1\n00:03,0.2\n", start=datetime.time(23, 58))
    assert_allclose(test.observations[0].times, [60, 300])


@pytest.mark.parametrize(("order", "days"), [("day-first", 31), ("month-first", 1)])
def test_date_order_settles_day_and_month(read, order, days):
    test = read("t,s\n01/01/2024 1:00,0.1\n01/02/2024 0:00,0.2", start="2024-01-01", date_order=order)
    assert_allclose(test.observations[0].times, [3600, days * 86400])


REFUSED = {
    "day or the month": ("t,s\n01/02/2024 10:00,1\n01/02/2024 11:00,2", {"start": "2024-02-01"}),
    "time zero is needed": (table("t,s", "{t},{s}", MOMENTS), {}),
    "367 d from start": (table("t,s", "{t},{s}", MOMENTS), {"start": "2023-05-13"}),
    "is in m, but unit says ft": (CLEAN, {"unit": "ft"}),
    "is in min, but time_unit says s": (CLEAN, {"time_unit": "s"}),
    "speaks of 'minutes'": ("# times in minutes\n" + BODY, {}),
    "speaks of 'feet'": ("Readings are in feet\n" + BODY, MINUTES),
    "not a unit like m": (CLEAN.replace("drawdown (m)", "Q (L/s)"), {}),
    "thousands separator": ("t;s\n1;1,250\n2;1,375\n", {}),
    "one decimal mark": ("t;s\n1;0,25\n2;0.37\n", {}),
    "commas stood inside numbers": (CLEAN.replace(".", ","), {}),
    "hours or minutes": ("t,s\n0:30,1\n0:45,2\n", {}),
    "date stored as a number": ("t,s\n45425.1,1\n45425.2,2\n", {}),
    "several series": (table("t,s,well", "{t},9,A\n{t},{s},B"), {}),
    "time starts again": (BODY + "Well B\n" + BODY, {}),
    "time_column = 3": (table("time A,A,time B,B", "{t},9,{t}1,{s}"), {"column": "B"}),
    "seems to hold times": (table("t_s,t_min,dd", "{t},{t},{s}"), {}),
    "times seem to be in": (table("drawdown,time", "{s},{t}"), {}),
    "Did you mean 'drawdown": (CLEAN, {"column": "drawdwon"}),
    "'Water level' may not be drawdown": (table("t,Water level", "{t},{s}"), {}),
    "are 12 m, not 0": ("t,x\n0,12\n1,12.1\n2,12.2\n3,12.3\n4,12.4", {}),
    "'Head' may not be drawdown": ("t,Head\n1,12.4\n2,12.3\n", {}),
    "'1,0,05' reads as if commas": ("1,0,05\n2,0,125\n", {}),
    "'1.050' may have": ("t;s (mm)\n1;500\n2;900\n3;1.050\n", {}),
    "has a multiplier": (CLEAN.replace("(m)", "(m x 10^-2)"), {}),
    "line 6: this header brings another unit, h": (CLEAN + "time (h),drawdown (m)\n30,2\n", {}),
    "another unit, ft": (f"Well A\n{CLEAN}Well B\n{CLEAN.replace('(m)', '(ft)')}", {"block": "Well B"}),
    "Write afternoons": ("t,s\n2024-05-14 9:10,1\n2024-05-14 12:50,2\n2024-05-14 1:10,3", {"start": START}),
    "mixes the units": ("t,s\n1,5 cm\n2,0.1 m\n", {}),
    "which is missing": ("1 0.1 0.2\n2 0.3\n3 0.4 0.5\n", {}),
    "quotation mark": ('t,s\n1,"0.1\n2,0.2\n3,0.3\n', {}),
    "no rows with a time and a value": ("", {}),
    "not a text file": (bytes(range(20)) * 9, {}),
    "unknown encoding": (CLEAN, {"encoding": "klingon"}),
    "all hold tables": (workbook(a=cells(TIMES), b=cells(TIMES)), {}),
    "not a readable xlsx": (workbook(a=cells(TIMES))[:500], {}),
    "old xls": (b"\xd0\xcf\x11\xe0", {}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_ambiguous_or_damaged_table_is_refused(read, cause):
    content, keys = REFUSED[cause]
    with pytest.raises(InputError, match=cause):
        read(content, **keys)


REUSE = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@REUSE
@given(
    st.dictionaries(st.integers(1, 10**8), st.integers(-(10**6), 10**6), min_size=3, max_size=12),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_numbers_survive_being_saved(read, readings, marks, encoding):
    rows = "".join(f"{time / 100:.2f}|{value / 1e4:.4f}\n" for time, value in readings.items())
    text = "durée(s)|rabattement(m)\n" + rows
    observation = read(text.translate(str.maketrans("|.", marks)).encode(encoding)).observations[0]
    assert_allclose(observation.times * 100, sorted(readings))
    assert_allclose(observation.values * 1e4, [readings[time] for time in sorted(readings)])


PIECES = [
    *',;\t "#-.:/\n\n\n',
    "1",
    "25",
    "0.5",
    "1e999",
    "time",
    "(m)",
    "min",
    "2024-05-14",
    "9:30",
    "é",
    "\0",
]


@settings(REUSE, max_examples=300)
@given(
    st.lists(st.sampled_from(PIECES), max_size=30).map("".join),
    st.sampled_from(["", "\n7,1\n8,2", "\n7 1\n8 2"]),
)
def test_any_text_gives_ordered_finite_readings_or_a_message(read, text, rows):
    try:
        observation = read(text + rows, start=START).observations[0]
    except InputError:
        return
    assert np.isfinite([observation.times, observation.values]).all()
    assert (np.diff(observation.times, prepend=0) > 0).all()
