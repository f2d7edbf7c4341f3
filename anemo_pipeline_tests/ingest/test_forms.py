import codecs
from datetime import timedelta
from math import isnan

import pytest

from anemo_pipeline_tests.ingest.samples import (
    CLEAN,
    HEADER,
    LOWER,
    ROWS,
    START,
    TIMES,
    UPPER,
    assert_clean,
    read,
    refusal,
    text,
    times,
    under,
    values,
)

SEMICOLONS = CLEAN.replace(",", ";")
SWAPPED = [f"{time},{b},{a}" for time, a, b in zip(TIMES, UPPER, LOWER, strict=True)]
SAME = {
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.replace("Spd80m", "Vitesse Côté 80m").encode("cp1252"),
    "chinese": CLEAN.replace("Spd", "风速").encode("gb18030"),
    "russian": CLEAN.replace("Spd", "Скорость ").encode("cp1251"),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "power cut": CLEAN + "\0" * 500,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": text(
        *(
            '"' + '","'.join(line.split(";")) + '"'
            for line in SEMICOLONS.replace(".", ",").splitlines()
        )
    ),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "spaces with date and time": CLEAN.replace(",", " ").replace("Timestamp", "Date Time"),
    "spaces with AM and PM": text(
        "Date Time Spd80m Spd60m",
        *(f"{t:%m/%d/%Y %I:%M %p} {a} {b}" for t, a, b in zip(TIMES, UPPER, LOWER, strict=True)),
    ),
    "remark on one row only": text(f"{HEADER},Comment", f"{ROWS[0]},iced", *ROWS[1:]),
    "title": text("Wind speed report,,", "", "Exported,2024-05-01,17") + CLEAN,
    "comments": text("# made 2024-05-01, 12, 13", f"# {HEADER}", *ROWS[:2], "# 1,2,3", *ROWS[2:]),
    "blank rows": text(HEADER, "", *ROWS[:2], "  ", ",,", *ROWS[2:], ""),
    "repeated header": text(HEADER, *ROWS[:3], HEADER, *ROWS[3:]),
    "repeated header in another order": text(
        HEADER, *ROWS[:3], "Timestamp,Spd60m,Spd80m", *SWAPPED[3:]
    ),
    "joined with marks": (
        text(HEADER, *ROWS[:3]).encode("utf-8-sig") + text(HEADER, *ROWS[3:]).encode("utf-8-sig")
    ),
    "unsorted": text(HEADER, *ROWS[::-1]),
    "identical repeats": text(HEADER, *ROWS, *ROWS),
    "spare delimiter on rows": text(HEADER, *(f"{row}," for row in ROWS)),
    "spare delimiter on header": text(f"{HEADER},", *ROWS),
    "index column": text(f",{HEADER}", *(f"{n},{row}" for n, row in enumerate(ROWS))),
    "unnamed time": CLEAN.replace("Timestamp", ""),
    "remarks column": text(f"{HEADER},Comment", *(f'{row},"iced, maybe"' for row in ROWS)),
    "remark over two lines": text(
        f"{HEADER},Comment", f'{ROWS[0]},"iced', 'or not"', *(f"{row}," for row in ROWS[1:])
    ),
    "heights row": text("Timestamp,WS1,WS2", "Height (m),80,60", *ROWS),
    "heights above": text(",80 m,60 m", "Timestamp,Speed,Speed", *ROWS),
    "names over statistics": text(
        "Timestamp,Spd80m,,Spd60m",
        ",Avg,Std,Avg",
        *(f"{t},{a},1,{b}" for t, a, b in zip(TIMES, UPPER, LOWER, strict=True)),
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_form_reads_as_the_clean_file(form):
    reading = read(SAME[form])
    assert_clean(reading)
    assert reading.notes == ()


@pytest.mark.parametrize(
    "cell", ["9999", "-999", "-9999.0", "-99.9", "NAN", '"NAN"', "", "INF", "n/a"]
)
def test_code_for_missing_is_missing(cell):
    reading = read(CLEAN.replace("8.25", cell))
    assert isnan(values(reading, "Spd80m")[1])
    assert values(reading, "Spd60m") == LOWER
    assert reading.notes == ()


def test_own_code_for_missing_is_a_setting():
    assert isnan(values(read(CLEAN, missing_values=[0.4]), "Spd80m")[-1])


def test_text_in_a_cell_is_missing_and_reported():
    reading = read(CLEAN.replace("8.25", "#DIV/0!"))
    assert isnan(values(reading, "Spd80m")[1])
    assert '"#DIV/0!" at line 3' in reading.notes[0]


@pytest.mark.parametrize(
    ("speed", "power", "kw"),
    [
        ("7.5", "1,234", 1234),
        ("7,5", "1.234", 1234),
        ("7,5", "1,234", 1.234),
        ("7,5", "1 234,5", 1234.5),
        ("7.5", "(3.5)", -3.5),
        ("7.5", "3.5-", -3.5),
        ("7.5", "−3.5", -3.5),
        ("7.5", "999", 999),
    ],
)
def test_power_is_read_by_the_files_decimal_mark(speed, power, kw):
    reading = read(text("Time;Wind speed;Power", f"{TIMES[0]};{speed};{power}"), "farm/T01.csv")
    assert values(reading, "T01_power") == [kw]


@pytest.mark.parametrize(
    ("unit", "m_s"), [("mph", 4.4704), ("km/h", 2.77778), ("knots", 5.14444), ("m/s", 10)]
)
@pytest.mark.parametrize(
    "lines",
    [
        ["Time,Spd80m [{}]", "2024-01-01 00:00,10"],
        ["Time,Spd80m_{}", "2024-01-01 00:00,10"],
        ["Time,Spd80m", ",{}", "2024-01-01 00:00,10"],
        ["Time,Spd80m", "-,({})", "2024-01-01 00:00,10"],
        ["Wind speeds ({})", "Peak speed 45 kph", "Time,Spd80m", "2024-01-01 00:00,10"],
        ["Time,Spd80m,Unit", "2024-01-01 00:00,10,{}"],
        ["Units: {}", "Time,Spd80m", "2024-01-01 00:00,10"],
        ["Time,Spd80m", "2024-01-01 00:00,10 {}"],
    ],
)
def test_speed_unit_is_converted_wherever_it_is_stated(lines, unit, m_s):
    (speeds,) = read(text(*lines).format(unit)).record.channels.values()
    assert speeds == pytest.approx([m_s], abs=1e-5)


@pytest.mark.parametrize("unit", ["miles per hour", "(miles/hr)", "in MPH"])
def test_unit_may_be_spelt_out(unit):
    (speeds,) = read(under(f"Spd80m {unit}", value=10)).record.channels.values()
    assert speeds[0] == pytest.approx(4.4704)


def test_unit_setting_yields_to_a_unit_in_the_file():
    reading = read(under("Spd80m", "Spd60m (m/s)", "Spd80mMax", value=10), speed_unit="mph")
    assert [v[0] for v in reading.record.channels.values()] == pytest.approx([4.4704, 5.36448, 11])


@pytest.mark.parametrize("between", ["", "Page 2"])
def test_repeated_header_keeps_the_units_of_the_first(between):
    reading = read(text(HEADER, ",km/h,km/h", *ROWS[:3], between, HEADER, *ROWS[3:]))
    assert values(reading, "Spd80m")[4] == pytest.approx(10 / 3.6)


def test_new_units_under_a_repeated_header_hold_from_there():
    reading = read(text(HEADER, ",m/s,m/s", *ROWS[:3], HEADER, ",km/h,km/h", *ROWS[3:]))
    assert values(reading, "Spd80m")[2:5] == pytest.approx([7.652, 7.5 / 3.6, 10 / 3.6])


def test_units_that_first_come_under_a_repeated_header_hold_from_there():
    reading = read(text("Ridge", "Mast 2", HEADER, *ROWS[:3], HEADER, ",km/h,km/h", *ROWS[3:]))
    assert values(reading, "Spd80m")[2:4] == pytest.approx([7.652, 7.5 / 3.6])


@pytest.mark.parametrize("content", [under("Spd80m [Bft]"), text(HEADER, ",yd/min,m/s", *ROWS)])
def test_unknown_speed_unit_is_refused(content):
    assert "Set its unit" in refusal(content)


def test_fahrenheit_shifts_the_mean_but_not_the_spread():
    reading = read(under("Spd80m", "T2m [°F]", "T2mStd", value=49).encode("cp1252"))
    assert values(reading, "T2m")[0] == pytest.approx(10)
    assert values(reading, "T2m", "std")[0] == pytest.approx(51 / 1.8)


def test_temperature_too_high_for_celsius_is_converted_and_reported():
    reading = read(text("Time,Spd80m,T2m", "2024-01-01 00:00,5,68"))
    assert values(reading, "T2m") == pytest.approx([20])
    assert "temperature_unit" in reading.notes[0]


def test_last_line_cut_short_is_left_out_and_reported():
    reading = read(CLEAN + "2024-03-15 00:30:00,1")
    assert_clean(reading)
    assert reading.notes == ("The last row (line 8) is cut short and was left out.",)


@pytest.mark.parametrize("cut", range(1, 30))
def test_no_cut_changes_an_earlier_row(cut):
    reading = read(CLEAN[:-cut])
    assert times(reading)[:5] == TIMES[:5]
    assert values(reading, "Spd80m")[:5] == UPPER[:5]


def test_last_value_cut_short_shows_where_decimals_are_fixed():
    stamps = (START + timedelta(minutes=10 * row) for row in range(60))
    content = text(HEADER, *(f"{time},12.50,11.{row:02}" for row, time in enumerate(stamps)))
    assert len(read(content[:-1]).record) == 60
    reading = read(content[:-5])
    assert len(reading.record) == 59
    assert "cut short" in reading.notes[0]


def test_row_that_lost_a_cell_is_not_shifted():
    reading = read(CLEAN.replace("8.25,", ""))
    assert times(reading) == TIMES[:1] + TIMES[2:]
    assert "line 3" in reading.notes[0]


def test_unquoted_decimal_commas_between_commas_are_refused():
    assert "5 cells where 3 are expected" in refusal(CLEAN.replace(".", ","))


def test_columns_may_come_and_go_within_a_file():
    later = [f"{time},{a},3.5,1.5" for time, a in zip(TIMES[3:], UPPER[3:], strict=True)]
    reading = read(text(HEADER, *ROWS[:3], "Timestamp,Spd80m,Spd40m,T2m", *later))
    assert values(reading, "Spd80m") == UPPER
    assert [isnan(v) for v in values(reading, "Spd60m")] == [False] * 3 + [True] * 3
    assert values(reading, "Spd40m")[3:] == [3.5] * 3


def test_of_conflicting_rows_the_last_wins_but_never_a_blank():
    reading = read(text(HEADER, *ROWS, f"{TIMES[1]},1.5,"))
    assert (values(reading, "Spd80m")[1], values(reading, "Spd60m")[1]) == (1.5, LOWER[1])
    assert "1 repeated time, first 2024-03-14 23:40:00" in reading.notes[0]


def test_conflicts_at_every_time_are_refused():
    assert "turbine_column" in refusal(text(HEADER, *ROWS, *SWAPPED).replace("0.4\n", "0.5\n", 1))


def test_file_without_a_header_is_named_by_a_setting():
    content = text("101,2024,74,2350,8.5,7.5", "101,2024,74,2400,9.5,x")
    assert "column_names" in refusal(content)
    reading = read(content, column_names=["array", "year", "day", "hhmm", "Spd80m", "Spd60m"])
    assert times(reading) == TIMES[2:4]
    assert values(reading, "Spd80m") == [8.5, 9.5]
    assert "line 2" in reading.notes[0]
