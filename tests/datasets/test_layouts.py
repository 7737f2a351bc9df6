"""One synthetic record, written as people and loggers write it: the same readings or a refusal."""

import datetime
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from wellposed.datasets.loading import build_test
from wellposed.datasets.readings.raw import read_record
from wellposed.forward.errors import InputError

SAMPLES = Path(__file__).parent / "samples"
START = datetime.datetime(2024, 5, 14, 9)
MINUTES = [1, 2, 5, 10, 20, 45, 90, 180]
DRAWDOWN = [0.235, 0.369, 0.554, 0.715, 0.872, 1.056, 1.216, 1.372]
DATED = {"start": START}
LEVEL = {"start": START, "quantity": "level"}
DEPTH = {"start": START, "quantity": "depth-to-water"}


def fields(rest):
    """What a row may hold, from `rest` rows before the pump starts."""
    rows = [(-5, 0.0), (0, 0.0)][2 - rest :] + list(zip(MINUTES, DRAWDOWN, strict=True))
    for number, (minutes, fall) in enumerate(rows, start=1):
        moment, level = START + datetime.timedelta(minutes=minutes), 12.5 - fall
        yield {
            **{"n": number, "t": minutes, "sec": minutes * 60, "own": minutes * 60 + 300},
            **{
                "h": minutes // 60,
                "min": minutes % 60,
                "m": moment,
                "utc": moment - datetime.timedelta(hours=2),
            },
            **{"s": fall, "cm": round(fall * 100, 1), "ft": round(fall / 0.3048, 5), "other": 2 * fall},
            **{
                "level": round(level, 3),
                "level_ft": round(level / 0.3048, 5),
                "kpa": round(level * 9.80665, 4),
            },
            **{"depth": round(3.2 + fall, 3), "depth_ft": round((3.2 + fall) / 0.3048, 5)},
            **{"temp": round(11.2 + number % 3 / 100, 2), "ratio": round(fall / 2, 4)},
        }


def table(header, row, rest=0):
    return "\n".join([header, *(row.format(**each) for each in fields(rest))]) + "\n"


def as_workbook(text):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for line in text.split("\n"):
        book.active.append(
            [float(cell) if cell.replace(".", "", 1).isdigit() else cell for cell in line.split(",")]
        )
    book.save(stream)
    return stream.getvalue()


HERMIT = """In-Situ Inc.   Hermit 3000
Test defined on:   05/14/24  08:00:00

Channel number [1]
  Measurement type:  Pressure
  Channel name:  P10
  Mode:  TOC

Channel number [2]
  Measurement type:  Pressure
  Channel name:  P30
  Mode:  TOC

Channel number [0]
  Measurement type:  Barometric Pressure

                                    Chan[1]          Chan[2]          Chan[0]
  Date      Time      ET (min)     Feet H2O         Feet H2O         Inches Hg
--------  --------  ------------  ---------------  ---------------  ---------------"""
HERMIT_SHEET = table(
    "Channel number [1]\n,Mode:,Surface\nChannel number [0]\n,Measurement type:,Barometric Pressure\n\n"
    ",,,Chan[0],Chan[1]\nDate,Time,ET (min),Inches Hg,Feet H2O\n----,----,----,----,----",
    "{m:%m/%d/%Y,%X},{t},29.9,{level_ft}",
    1,
)
HOBO = (
    '"Plot Title: P30"\n"#","Date Time, GMT-05:00","Temp, °F (LGR S/N: 1, SEN S/N: 1)",'
    '"Abs Pres, kPa (LGR S/N: 1, SEN S/N: 1, LBL: P)","Coupler Detached (LGR S/N: 1)"'
)
VUSITU = (
    "Report Properties\nStart Time = 2024-05-14 08:55:00\n\nDevice Model = Level TROLL 500\n\n"
    '"Date Time","Pressure (psi) (123456)","Temperature (°C) (123456)","Depth (ft) (123456)","Marked"'
)
RDB = (
    "#   TS   parameter  Description\n#  69928   00010   Temperature, water, degrees Celsius\n"
    "#  69929   72019   Depth to water level, feet below land surface\n"
    "agency_cd\tsite_no\tdatetime\ttz_cd\t69928_00010\t69929_72019\t69929_72019_cd\n5s\t15s\t20d\t6s\t14n\t14n\t10s"
)
RDB_ROW = "USGS\t4344001\t{m:%Y-%m-%d %H:%M}\tCDT\t{temp}\t{depth_ft}\tP"
XLE = (
    "<Body_xle><Ch1_data_header><Identification>LEVEL</Identification><Unit>m</Unit></Ch1_data_header><Data>"
)

SAME = {
    "clock as 9.01": (table("Time;s", "{m:%H.%M};{s}"), DATED),
    "clock as 0901": (table("Time (hrs),s", "{m:%H%M},{s}"), DATED),
    "clock as 090100": (table("Time,s", "{m:%H%M%S},{s}"), DATED),
    "clock as 901 by its key": (table("t,s", "{m:%-H%M},{s}"), DATED | {"time_format": "hhmm"}),
    "date and clock as 0855": (table("Date,Time,Level", "{m:%F,%H%M},{level}", 2), LEVEL),
    "AM before the time": (table("Time,Level", "{m:%Y/%m/%d %p %I:%M:%S},{level}", 2), LEVEL),
    "PM before the time, spaced": (table("Date Time Level", "{m:%Y/%m/%d %p %I:%M:%S} {level}", 2), LEVEL),
    "unit joined to its datum": (
        table("t (min),DTW ftBTOC", "{t},{depth_ft}", 1),
        {"quantity": "depth-to-water"},
    ),
    "unit and datum apart": (table("t (min),Level_ft_amsl", "{t},{level_ft}", 1), {"quantity": "level"}),
    "German": (
        table(
            "Nr.;Uhrzeit;Zeit [min];Abstich [m u. POK];Absenkung [m];Q [l/s]", "{n};{m:%R};{t};{depth};{s};5"
        ),
        DATED,
    ),
    "German units": (table("Minuten;Absenkung in cm", "{t};{cm}").replace(".", ","), {}),
    "French": (
        table("Date;Heure;Température (°C);Niveau (m)", "{m:%d/%m/%Y;%Hh%M};{temp};{level}", 2),
        LEVEL,
    ),
    "Portuguese": (table("Leitura;Tempo (min);ND (m);Rebaixamento (m)", "{n};{t};{depth};{s}"), {}),
    "Italian": (table("Data;Ora;Batteria (V);Livello (m)", "14 mag 2024;{m:%R};3.6;{level}", 2), LEVEL),
    "Dutch": (table("Datum;Tijd;Luchtdruk (mH2O);Stand (m NAP)", "{m:%d-%m-%Y;%X};10.1;{level}", 2), LEVEL),
    "Russian": (table("№;Время, мин;Понижение, м", "{n};{t};{s}"), {}),
    "Chinese": (table("序号,时间(min),水温(℃),降深(m)", "{n},{t},{temp},{s}"), {}),
    "unnamed counter": (table("time (min),Zeile,value", "{t},{n},{s}"), {}),
    "well among its namesakes": (table("t (min),P30D (m),P30-S (m),P30 (m)", "{t},{other},{other},{s}"), {}),
    "wells over their columns": (
        table(
            ",P10,,P30,\nt (min),Level (m),Drawdown (m),Level (m),Drawdown (m)", "{t},9,{other},{level},{s}"
        ),
        {},
    ),
    "header in three rows": (
        table("Elapsed,Depth to,Draw-\ntime,water,down\n(min),(ft),(ft)", "{t},{depth_ft},{ft}"),
        {},
    ),
    "units above the names": (table("min,cm\nTime,Drawdown", "{t},{cm}"), {}),
    "a row below the units": (table("Time,Batt,Drawdown\nmin,V,cm\nSN1,SN1,SN2", "{t},3.6,{cm}"), {}),
    "a unit over several wells": (table("Time,Drawdown (cm),\n(min),P10,P30", "{t},9,{cm}"), {}),
    "units in columns": (table("Time,Unit,Drawdown,Unit", "{t},min,{cm},cm"), {}),
    "two clocks that agree": (table("Elapsed (s),Elapsed (min),Drawdown (m)", "{sec},{t},{s}"), {}),
    "hours and minutes apart": (table("Hours,Minutes,Drawdown (m)", "{h},{min},{s}"), {}),
    "a date in five columns": (
        table("Year,Month,Day,Hour,Minute,Level", "{m:%Y,%m,%d,%H,%M},{level}", 2),
        LEVEL,
    ),
    "a date beside elapsed times": (table("Date,Elapsed (min),Drawdown (m)", "{m:%F},{t},{s}"), DATED),
    "time before date in one cell": (table("Time,Level (m)", "{m:%X %d.%m.%Y},{level}", 2), LEVEL),
    "the date last": (table("Time,Level (m),Date", "{m:%X},{level},{m:%F}", 2), LEVEL),
    "UTC in the header": (
        table("Time (UTC),Level (m)", "{utc},{level}", 2),
        LEVEL | {"start": "2024-05-14 09:00:00+02:00"},
    ),
    "an offset that the response confirms": (table("Time,Level (m)", "{m}+02:00,{level}", 2), LEVEL),
    "the static level in a column": (
        table("t (min),Static level (m),Level (m)", "{t},12.5,{level}", 1),
        LEVEL,
    ),
    "the same in two units": (table("t (min),Drawdown (ft),Drawdown (m)", "{t},{ft},{s}"), {}),
    "beside H/H0 and a model": (table("t (min),H (m),H/H0,Simulated (m)", "{t},{s},{ratio},{other}"), {}),
    "no header, and a temperature": (table("", "{t} {s} {temp}"), {"time_unit": "min"}),
    "settings above the header": (table("Weather,rain\nMethod,constant rate\nt (min),obs", "{t},{s}"), {}),
    "units in a comment": (table("# distance (ft), rate (gpm)\nt (min),s", "{t},{s}"), {"unit": "m"}),
    "a well with a telling name": (table("t (min),Air Base SD-1 (m)", "{t},{s}"), {}),
    "beside its depth to water": (table("t (min),OW1 (m),DTW (m)", "{t},{s},{depth}"), {}),
    "a counter, newest first": (
        "t (min),Mittaus,Arvo\n" + "\n".join(table("", "{t},{n},{s}").split()[::-1]),
        {},
    ),
    "a bare unit stays with its column": (table("min,,cm\nTime,Mittaus,Arvo", "{t},{n},{cm}"), {}),
    "xls": ((SAMPLES / "synthetic.xls").read_bytes(), DATED),
    "ods": ((SAMPLES / "synthetic.ods").read_bytes(), DATED),
    "HTML": (table("<table><tr><th>t (min)<th>s (cm)", "<tr><td>{t}<td>{cm}"), {}),
    "Hermit text": (
        table(HERMIT, "{m:%m/%d/%y  %X}  {t:12.4f}  {other:15.4f}  {ft:15.4f}  29.900", 1),
        DATED,
    ),
    "Hermit CSV": (HERMIT_SHEET, DATED),
    "Hermit sheet": (as_workbook(HERMIT_SHEET), DATED),
    "Hermit without its preamble": (
        table(
            ",,,Chan[1],Chan[2]\nDate,Time,ET (sec),Celsius,Feet H2O",
            "{m:%m/%d/%Y,%X},{sec},{temp},{level_ft}",
            1,
        ),
        LEVEL,
    ),
    "Hermit SE1000": (
        table(
            "SE1000C\nType  Level (F)\nMode  TOC\n\nElapsed Time  INPUT 1\n------------  -------",
            "{t:9.4f} {ft:9.4f}",
            1,
        ),
        {},
    ),
    "HOBO": (
        table(HOBO, "{n},{m:%m/%d/%y %I:%M:%S %p},52.1,{kpa},", 2) + "11,05/14/24 12:00:10 PM,,,Logged",
        DATED,
    ),
    "HOBOconnect": (
        table(
            "#,Date-Time (CDT),Absolute Pressure (kPa),Water Level (m)",
            "{n},{m:%m/%d/%Y %X},{kpa},{level}",
            2,
        ),
        LEVEL,
    ),
    "VuSitu CSV": (
        table(VUSITU, '"{m}","9","{temp}","{level_ft}",""', 2) + 'Log Notes\n"2024-05-14 08:55:00","Started"',
        LEVEL,
    ),
    "USGS": (table(RDB, RDB_ROW, 2), DATED),
    "USGS against UTC": (table(RDB, RDB_ROW, 2), {"start": "2024-05-14 14:00:00Z"}),
    "Campbell": (
        table(
            '"TOA5","P"\nTIMESTAMP,RECORD,BattV,PTemp,Lvl\nTS,RN,Volts,Deg C,feet\n,,Min,Smp,Smp',
            "{m},{n},12.1,{temp},{level_ft}",
            2,
        ),
        DATED,
    ),
    "Diver head": (table("Data file for DataLogger.\nDate/time,Water head[m]", "{m},{level}", 2), DATED),
    **{
        f"XLE with {form}": (
            table(XLE, f"<Log><Date>{{m:{form}}}</Date><Time>{{m:%X}}</Time><ch1>{{level}}</ch1></Log>", 1)
            + "</Data></Body_xle>",
            DATED,
        )
        for form in (
            "%Y_%m_%d",
            "%Y.%m.%d",
            "%Y%m%d",
            "%Y %m %d",
            "%d/%m/%Y",
            "%m_%d_%Y",
            "%d. %m. %Y",
            "%Y-%b-%d",
        )
    },
}


def assert_is_the_record(test):
    assert_allclose(test.observations[0].times, np.multiply(MINUTES, 60))
    assert_allclose(test.observations[0].values, DRAWDOWN, atol=1e-4)


@pytest.mark.parametrize("layout", SAME)
def test_layout_gives_the_record(read, layout):
    content, keys = SAME[layout]
    test = read(content, **keys)
    assert_is_the_record(test)
    assert not test.observations[0].doubts


# Words of the message: the file, its keys, and the key and the choice that then give the record.
SETTLED = {
    "several columns of times": (table("", "{own},{other},{sec},{s}"), {"column": 4}, "time_column", 3),
    "goes with column 4": (table("x1,y1,x2,y2", "{own},{other},{sec},{s}"), {"column": 4}, "time_column", 3),
    "2 'MW1 .m.' or 3 'MW2": (table("t (min),MW1 (m),MW2 (m)", "{t},{other},{s}"), {}, "column", "MW2 (m)"),
    "no column is headed as times": (table("", "{n} {t} {s}"), {"time_unit": "min"}, "time_column", 2),
    "seems to hold times too": (table("t' (s),t (s),s", "{own},{sec},{s}"), {}, "time_column", "t (s)"),
    "count from 5 min before": (
        table("ET (s),Date,Level", "{own},{m},{level}", 2),
        LEVEL,
        "time_column",
        "Date",
    ),
    "line 1 speaks of 'cm'": (table("Messbereich: 0 - 1000 cm\nZeit (min),s", "{t},{cm}"), {}, "unit", "cm"),
    "line 10 speaks of 'cm'": (table("t (min),s", "{t},{cm}") + "All readings in cm", {}, "unit", "cm"),
    "states no unit": (table("TOA5,P\nTS,Lvl\nTS,\n,Smp", "{m},{level_ft}", 1), DATED, "unit", "ft"),
    "'Abstich .m.' may not": (
        table("Zeit [min];Abstich [m]", "{t};{depth}", 1),
        {},
        "quantity",
        "depth-to-water",
    ),
}


@pytest.mark.parametrize("cause", SETTLED)
def test_doubt_offers_the_choice_that_settles_it(read, cause):
    content, keys, key, choice = SETTLED[cause]
    with pytest.raises(InputError, match=cause) as refusal:
        read(content, **keys)
    assert refusal.value.key == f"observations[P30].{key}"
    assert choice in refusal.value.choices
    assert_is_the_record(read(content, **keys | {key: choice}))


REFUSED = {
    "2 'P10 .m.' or 3 'Niveau": (table("t (min),P10 (m),Niveau (m)", "{t},{other},{level}"), {}),
    "'Reading No.' is a counter": (table("t (min),Reading No.", "{t},{n}"), {}),
    "'Batt' is a voltage": (table("t (min),Batt", "{t},{temp}"), {"unit": "m"}),
    "times of day, such as 9.25": ("Time;s\n9.25;0.2\n9.5;0.4\n9.75;0.5\n10;0.6\n", DATED),
    "start cannot be applied": (table("Stamp,Seconds,Level", "{m:%F x %X},{own},{level}", 2), LEVEL),
    "UTC offset .00:00": (table("# All times are UTC\ntime,Level", "{utc},{level}", 2), LEVEL),
    "UTC offset .01:00": (table("time,Level", "{utc}+01:00,{level}", 2), LEVEL),
    "end of summer time": (
        "t,s\n"
        + "".join(
            f"2024-10-27 {clock},{n / 10}\n"
            for n, clock in enumerate(["1:30", "2:00", "2:30", "2:00", "2:30", "3:00"])
        ),
        {"start": "2024-10-27 01:00"},
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_layout_is_refused(read, cause):
    content, keys = REFUSED[cause]
    with pytest.raises(InputError, match=cause):
        read(content, **keys)


def test_column_of_another_observation_is_no_rival_and_no_evidence(tmp_path):
    (tmp_path / "wells.csv").write_text(table("t (min),A (m),B (m)", "{t},{s},{other}"))
    first = {"distance": 30, "file": tmp_path / "wells.csv"}
    pumping = {"kind": "pumping", "rate": 0.005}
    assert_is_the_record(build_test(test=pumping, observations=[first, first | {"column": "B"}]))
    with pytest.raises(InputError, match="could be in column 2"):
        build_test(test=pumping, observations=[first, first | {"column": "A"}])


def test_small_ods_that_stands_for_a_vast_table_is_refused(read):
    changed = io.BytesIO()
    with zipfile.ZipFile(SAMPLES / "synthetic.ods") as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            row = b'<table:table-row table:number-rows-repeated="3000000">'
            new.writestr(name, old.read(name).replace(b"<table:table-row>", row, 1))
    with pytest.raises(InputError, match="over the limit"):
        read(changed.getvalue(), **DATED)


def test_loggers_own_count_spaces_rounded_date_times_and_undoes_summer_time(read):
    rows = ["01:59:59,0,0", "01:59:59,0.5,1", "03:00:00,1,2", "03:00:00,1.5,3", "03:00:01,2,4"]
    text = "Date and Time,Seconds,Drawdown (m)\n" + "".join(f"2024-03-31 {row}\n" for row in rows)
    assert_allclose(read(text, start="2024-03-31 01:59:59").observations[0].times, [0.5, 1, 1.5, 2])


def test_date_that_is_written_once_runs_past_midnight(read):
    test = read("Date,Time,s\n2024-05-14,23:50,0.1\n,00:10,0.2\n", start="2024-05-14 23:40")
    assert_allclose(test.observations[0].times, [600, 1800])


@pytest.mark.parametrize(
    ("layout", "origin", "unit", "first", "quantity"),
    [
        ("HOBO", START.replace(hour=8, minute=55), "kPa", 122.5831, "pressure"),
        ("German", datetime.time(9, 1), "m", 0.235, "drawdown"),
        ("German units", None, "cm", 23.5, "drawdown"),
        (
            "an offset that the response confirms",
            datetime.datetime.fromisoformat("2024-05-14 08:55+02:00"),
            "m",
            12.5,
            None,
        ),
    ],
)
def test_raw_record_needs_no_start_and_no_static_level(tmp_path, layout, origin, unit, first, quantity):
    (tmp_path / "well.csv").write_text(SAME[layout][0], encoding="utf-8")
    record = read_record(tmp_path, file="well.csv", distance="30 m")
    assert (record.origin, record.unit, record.quantity) == (origin, unit, quantity)
    assert (record.times[0], record.values[0]) == pytest.approx((0 if origin else 60, first))
    assert record.label in record.columns


# Each column is a name, a unit and a cell.
CLOCKS = [
    [("Time", "min", "{t}")],
    [("Elapsed", "s", "{sec}")],
    [("Zeit", "min", "{t}"), ("Uhrzeit", "", "{m:%R}")],
    [("Date", "", "{m:%F}"), ("Time", "", "{m:%X}")],
    [("Datum", "", "{m:%d.%m.%Y}"), ("Tijd", "", "{m:%R}")],
    [("Timestamp", "", "{m:%m/%d/%Y %I:%M:%S %p}"), ("Seconds", "", "{own}")],
    [("Date time", "", "{utc:%FT%XZ}")],
    [("Fecha", "", "{m:%d/%m/%Y %R}"), ("Tiempo", "s", "{own}")],
]
READINGS = [
    (("Drawdown", "m", "{s}"), None),
    (("Absenkung", "cm", "{cm}"), None),
    (("P30", "ft", "{ft}"), None),
    (("Value", "cm", "{cm}"), "drawdown"),
    (("Water level", "ft", "{level_ft}"), "level"),
    (("Niveau", "m", "{level}"), None),
    (("DTW", "ft", "{depth_ft}"), "depth-to-water"),
    (("Pressure", "kPa", "{kpa}"), "pressure"),
]
CHANNELS = [
    ("Record", "", "{n}"),
    ("Mittaus", "", "{n}"),
    ("Temperature", "°C", "{temp}"),
    ("Battery", "V", "3.6"),
    ("EC", "µS/cm", "{own}"),
    ("Baro", "kPa", "101.3"),
    ("Q", "L/s", "5"),
    ("P10", "m", "{other}"),
    ("Aux", "", "{temp}"),
    ("Remarks", "", "fine"),
]


def header_rows(columns, style):
    names, units = [name for name, *_ in columns], [unit for _, unit, _ in columns]
    if style in ("()", "[]"):
        return [[f"{name} {style[0]}{unit}{style[1]}" if unit else name for name, unit, _ in columns]]
    return {
        "below": [names, units],
        "above": [units, names],
        "between": [names, units, ["Smp"] * len(names)],
        "bracketed below": [["Site A"], names, [unit and f"({unit})" for unit in units]],
    }[style]


@st.composite
def layouts(draw):
    reading, quantity = draw(st.sampled_from(READINGS))
    clock, channels = (
        draw(st.sampled_from(CLOCKS)),
        draw(st.lists(st.sampled_from(CHANNELS), max_size=4, unique=True)),
    )
    columns = [*draw(st.permutations(clock)), *draw(st.permutations([reading, *channels]))]
    columns = draw(st.sampled_from([columns, columns, draw(st.permutations(columns))]))
    rows = header_rows(
        columns, draw(st.sampled_from(["()", "[]", "below", "above", "between", "bracketed below"]))
    )
    body = [[cell.format(**each) for *_, cell in columns] for each in fields(2)]
    separator = draw(st.sampled_from(",;\t"))
    text = "\n".join(separator.join(row) for row in [*rows, *body[:: draw(st.sampled_from([1, 1, -1]))]])
    return draw(st.sampled_from(["", "Pumping test, well 7\nRate: 5 L/s\n\n"])) + text, quantity


def test_any_layout_gives_the_record_or_a_refusal(read):
    outcomes = []

    @settings(max_examples=250, suppress_health_check=[HealthCheck.function_scoped_fixture])
    @given(layouts())
    def check(layout):
        try:
            test = read(layout[0], start=START, quantity=layout[1])
        except InputError:
            outcomes.append(False)
        else:
            assert_is_the_record(test)
            outcomes.append(True)

    check()
    assert np.mean(outcomes) > 0.35  # Refusing everything would be no reading at all.
