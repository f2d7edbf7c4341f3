"""What a file says of its own values: quality, stand-ins, stamps, and what is no measurement."""

from datetime import timedelta

import numpy as np
import pytest

from anemo_pipeline_tests.ingest.layouts import real_mast, written
from anemo_pipeline_tests.ingest.samples import (
    CLEAN,
    HEADER,
    ROWS,
    TIMES,
    assert_clean,
    heights,
    read,
    refusal,
    text,
    times,
    values,
)

SENSORS = {"Spd80mN": "Spd80mN", "Spd80mS": "Spd80mS", "Spd60mN": "Spd60mN", "Dir80m": "Dir78mS"}
COLUMNS = SENSORS | {"Spd80mNStd": "Spd80mNStd"}
FIRST_CUP = {"Spd80mN", "Spd80mN std"}
AT_80_M = {*FIRST_CUP, "Spd80mS", "Dir80m"}
ALL = {*AT_80_M, "Spd60mN"}
MARKED = [3, 4, 20]


def marked(name, good, bad, columns=COLUMNS, head=()):
    mast = real_mast(1 / 6)
    mast["mark"] = [bad if row in MARKED else good for row in range(len(mast))]
    return written([*head, "Timestamp"], mast, columns | {name: "mark"}, gap="\t")


def blanked(reading):
    """The channels that lack just the marked rows. No other may lack any."""
    missing = {
        f"{name} {statistic}".removesuffix(" mean"): np.flatnonzero(np.isnan(one)).tolist()
        for (name, statistic), one in reading.record.channels.items()
    }
    assert all(rows in ([], MARKED) for rows in missing.values())
    return {name for name, rows in missing.items() if rows}


@pytest.mark.parametrize(
    ("name", "good", "bad", "expected"),
    [
        ("Disabled", "", 1, ALL),
        ("Status", "OK", "Maintenance", ALL),
        ("is_valid", "True", "False", ALL),
        ("Data quality", 192, 0, ALL),
        ("Recovery rate (%)", 100, 10, ALL),
        ("Logger status", 0, 1, ALL),
        ("GPS status", 0, 0, set()),
        ("80m Quality", 97, 35, AT_80_M),
        ("Availability 80.0 m (%)", 100, 0.5, AT_80_M),
        ("avail_80", "0,98", "0,2", AT_80_M),
        ("Spd80mN_QC", 0, 4, FIRST_CUP),
        ("SPD80MN FLAGS", "", "Icing", FIRST_CUP),
        ("Spd80mN quality", 0, 2, FIRST_CUP),
        ("Spd80mNStd_flag", 0, 1, {"Spd80mN std"}),
        ("Direction status", "Good", "Bad Input", {"Dir80m"}),
        ("Spd80mN_OK", 1, 0, FIRST_CUP),
        ("80m Quality (Station Height 80)", 95, 20, AT_80_M),
        ("80m Turbulence Quality", 95, 20, set()),
        ("Heater status", 0, 1, set()),
        ("Battery flag", 0, 1, set()),
        ("Spd80mN error", 0, 0.25, set()),
    ],
)
def test_column_of_quality_blanks_what_it_speaks_of(name, good, bad, expected):
    reading = read(marked(name, good, bad))
    assert blanked(reading) == expected
    assert len(reading.record.sensors) == len(SENSORS)
    assert [name in note for note in reading.notes] == [True] * bool(expected)
    assert not blanked(read(marked(name, good, bad), columns={name: {"kind": "ignored"}}))


def test_limit_of_quality_is_a_setting():
    content = marked("80m Quality", 97, 85)
    assert not blanked(read(content))
    strict = read(content, min_quality_pct=90)
    assert blanked(strict) == AT_80_M
    assert "min_quality_pct = 90" in strict.notes[0]


def test_codes_whose_meaning_is_unclear_are_asked_for():
    content = marked("Status", 60, 4)
    assert not blanked(read(content))
    assert '"Status" = { good_values' in read(content).notes[0]
    assert blanked(read(content, columns={"Status": {"good_values": [0, 60]}})) == ALL
    told = {"Q7": {"kind": "quality", "sensor": "Spd60mN", "good_values": ["A"]}}
    assert blanked(read(marked("Q7", "a", "V"), columns=told)) == {"Spd60mN"}


@pytest.mark.parametrize("name", ["Sonic status", "Icing flag"])
def test_quality_of_an_unknown_sensor_is_asked_for(name):
    content = marked(name, 0, 1)
    assert not blanked(read(content))
    assert f'Did not apply "{name}"' in read(content).notes[0]
    assert blanked(read(content, columns={name: {"kind": "quality"}})) == ALL


def test_status_after_each_sensor_is_that_sensors():
    content = marked("b", 0, 1, {"Spd80m": "Spd80mN", "a": 0, "Spd60m": "Spd60mN"})
    content = content.replace("\ta\t", "\tStatus\t").replace("\tb\n", "\tStatus\n")
    assert blanked(read(content)) == {"Spd60m"}


def test_turbines_state_is_no_word_on_its_anemometer():
    signals = {"Turbine": "T01", "Wind speed": "Spd80mN", "Power (kW)": "Dir78mS"}
    for name in ("Status", "Availability (%)", "Error code"):
        assert not blanked(read(marked(name, 0, 1, signals)))
    assert blanked(read(marked("Wind speed status", 0, 1, signals))) == {"T01"}


def test_windpro_statuses_hold_however_many_rows_they_mark():
    speed, vane = (f"{one}UID_80.0m_A" for one in ("MeanWindSpeed", "Direction"))
    columns = {f"{speed}|Mean wind speed|L-1.00|U75.00": "Spd80mN", f"{vane}|Direction": "Dir78mS"}
    columns |= {f"DataStatus_{vane}": 1}
    reading = read(marked("SampleStatus_80.0m_A", 0, 2, columns))
    cup, direction = (np.isnan(one) for one in reading.record.channels.values())
    assert (np.flatnonzero(cup).tolist(), direction.all()) == (MARKED, True)


def test_windpro_series_has_its_height_above_the_table():
    head = ["WindPRO time series export version 1", "40,5m - Ridge", "40,5"]
    reading = read(marked("Disabled", "", 1, {"Mean wind speed": "Spd40mN"}, head))
    assert (heights(reading), blanked(reading)) == ({"Mean wind speed": 40.5}, {"Mean wind speed"})


def test_zx_heights_count_from_its_window():
    head = ["Unit: 1,ZephIR window height above ground: 1.5m", "Time and Date"]
    columns = {"Air Temp. (C)": "T2m", "Horizontal Wind Speed (m/s) at 38m": "Spd40mN"}
    sensors = read(written(head, real_mast(1 / 6), columns)).record.sensors
    assert [(one.kind, one.height_m) for one in sensors] == [
        ("thermometer", None),
        ("anemometer", 39.5),
    ]


@pytest.mark.parametrize("names", ["WS_WVc(1),WS_WVc(2),WS_WVc(3)", "WS,Dir,Dir_SD"])
def test_campbells_zero_for_an_unknown_direction_is_missing(names):
    rows = ["NAN,0,0", "5.1,0,0", "5.2,0,4.5", "5.3,10,0", "NAN,12,3"]
    head = ["TOA5,ridge", f"TIMESTAMP,{names}", "TS,m/s,Deg,Deg", ",WVc,WVc,WVc"]
    reading = read(text(*head, *(f"{time},{row}" for time, row in zip(TIMES, rows, strict=False))))
    np.testing.assert_equal(values(reading, names.split(",")[1]), [np.nan, np.nan, 0, 10, 12])
    assert "2 directions of 0" in reading.notes[0]


@pytest.mark.parametrize(("remark", "code"), [("# Missing value: -888", "-888"), ("", "99.99")])
def test_stated_or_usual_code_is_missing(remark, code):
    speeds = values(read(text(remark) + CLEAN.replace("8.25", code)), "Spd80m")
    assert np.isnan(speeds).tolist() == [False, True, False, False, False, False]


@pytest.mark.parametrize(
    ("remark", "name", "settings", "minutes"),
    [
        ("Time stamps indicate the middle of the time step.", "Timestamp", {}, 5),
        ("# Timestamps refer to the centre of each interval", "Timestamp", {}, 5),
        ("Timestamp: end of period", "Timestamp", {}, 10),
        ("Timestamps are period-ending.", "Timestamp", {}, 10),
        ("Timestamp convention: middle", "Timestamp", {}, 5),
        ("The timestamp is relative to the end of the average", "Timestamp", {}, 10),
        ("Timestamp end: 2024-03-31", "Timestamp", {}, 0),
        ("", "TIMESTAMP_END", {}, 10),
        ("", "Interval ending", {}, 10),
        ("", "Start time", {}, 0),
        ("Time at the end of the campaign: 12:00", "Timestamp", {}, 0),
        ("", "Timestamp", {"stamped_at": "middle"}, 5),
        ("", "End time", {"stamped_at": "start"}, 0),
    ],
)
def test_rows_are_moved_to_the_start_of_their_interval(remark, name, settings, minutes):
    reading = read(text(remark) + CLEAN.replace("Timestamp", name), **settings)
    assert times(reading) == [time - timedelta(minutes=minutes) for time in TIMES]


def test_name_of_a_time_column_that_is_not_used_says_nothing():
    rows = (f"{row},{time + timedelta(minutes=10)}" for row, time in zip(ROWS, TIMES, strict=True))
    assert times(read(text(f"{HEADER},Timestamp end", *rows))) == TIMES


def test_offset_with_one_digit_of_hours_is_a_zone():
    reading = read(CLEAN.replace(":00,", ":00+5:30,"))
    assert times(reading)[0] == TIMES[0] - timedelta(hours=5.5)
    assert reading.stretches[0].setups[0].stamp_offset_s == 19_800


@pytest.mark.parametrize("header", ["\0\0" + HEADER, "Ridge\0\0\0\n" + HEADER, HEADER + "\0\0"])
def test_zero_bytes_in_a_header_are_passed_over(header):
    assert_clean(read(text(header, *ROWS)))


@pytest.mark.parametrize(("step_ms", "digits"), [(250, 26), (500, 26), (100, 19)])
def test_rows_under_a_second_apart_are_refused_for_that(step_ms, digits):
    stamps = (TIMES[0] + timedelta(milliseconds=step_ms * row) for row in range(200))
    rows = (f"{f'{time:%F %T.%f}'[:digits]},{5 + row % 7},5" for row, time in enumerate(stamps))
    assert "less than a second apart" in refusal(text(HEADER, *rows))


def test_unit_is_advised_only_for_speeds_that_are_too_high():
    mast = real_mast(1).assign(vertical=lambda m: m.Spd80mN.diff(), fast=lambda m: m.Spd80mN * 100)
    for column, advised in (("fast", True), ("vertical", False)):
        assert ("speed_unit" in refusal(written(["Time"], mast, {"WS": column}))) == advised


def test_variance_stands_in_for_a_deviation():
    mast = real_mast(1 / 6).assign(variance=lambda mast: mast["Spd80mNStd"] ** 2)
    columns = {"WS1": "Spd80mN", "Var_WS1 (m²/s²)": "variance", "WS2": "Spd80mS"}
    reading = read(written(["Time"], mast, columns | {"WS2_var": 9, "WS2_sd": "Spd80mNStd"}))
    for cup in ("WS1", "WS2"):
        np.testing.assert_allclose(values(reading, cup, "std"), mast["Spd80mNStd"])


COMPUTED = {
    "mean of a pair": lambda m: (m.Spd80mN + m.Spd80mS) / 2,
    "higher of a pair": lambda m: np.maximum(m.Spd80mN, m.Spd80mS),
    "by sector": lambda m: m.Spd80mN.where(m.Dir78mS.rank() % 2 < 1, m.Spd80mS),
    "fixed shear": lambda m: m.Spd80mN * (100 / 80) ** 0.2,
    "shear of each row": lambda m: m.Spd80mN * (m.Spd80mN / m.Spd60mN) ** 0.776,
    "new slope and offset": lambda m: 1.02 * m.Spd60mN + 0.1,
    "flag": lambda m: (m.Spd80mN > m.Spd80mS).astype(int),
    "gain": lambda m: 1.0 + 0 * m.Spd80mN,
}


@pytest.mark.parametrize("formula", COMPUTED)
def test_computed_column_is_told_by_its_values(formula):
    mast = real_mast(1).assign(made=lambda mast: COMPUTED[formula](mast).round(2))
    content = written(["Time"], mast, SENSORS | {"Spd100m": "made"})
    reading = read(content)
    assert list(heights(reading)) == ["Spd80mN", "Spd80mS", "Spd60mN"]
    assert 'Left out "Spd100m"' in reading.notes[0]
    assert "Spd100m" in heights(read(content, columns={"Spd100m": {"kind": "anemometer"}}))


def test_mean_of_a_pair_is_found_before_its_parts_too():
    mast = real_mast(1).assign(made=lambda mast: COMPUTED["mean of a pair"](mast).round(2))
    assert "Spd80m" not in heights(read(written(["Time"], mast, {"Spd80m": "made"} | SENSORS)))


def test_multiple_of_the_only_cup_is_noted():
    mast = real_mast(1).assign(made=lambda mast: COMPUTED["fixed shear"](mast).round(2))
    (note,) = read(written(["Time"], mast, {"Spd80m": "Spd80mN", "Spd100m": "made"})).notes
    assert note.startswith('"Spd100m" can be computed')


def test_corrected_speed_counts_only_without_its_original():
    mast, corrected = real_mast(1 / 6), {"Spd80mN_corrected": "Spd40mS"}
    reading = read(written(["Time"], mast, corrected | SENSORS | {"Cup1_Serial": 12345}))
    assert [one.name for one in reading.record.sensors] == list(SENSORS)
    assert "Spd80mN_corrected" in reading.notes[0]
    assert list(heights(read(written(["Time"], mast, corrected)))) == list(corrected)


def test_setting_is_no_sensor_but_a_cup_at_rest_is():
    columns = {"Spd80mN_Gain": 2, "Spd80mN_k": 0.046, "Dir80m_Mount": 180, "Spd40mN": 0.35}
    columns |= {"Speed 80 m Combined": "Spd40mS", "Speed 120 m Synth": "Spd60mS"}
    columns |= {"Vane_Deadband": 8, "WindSpeed_CutIn": 3}
    sensors = read(written(["Time"], real_mast(1), SENSORS | columns)).record.sensors
    assert [one.name for one in sensors] == [*SENSORS, "Spd40mN"]
