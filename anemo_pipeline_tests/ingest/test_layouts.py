"""Each family of loggers, and the untidiness that comes with them, on files made here."""

from datetime import date, datetime

import numpy as np
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import NoRowsError, NotLoggerDataError
from anemo_pipeline_tests.ingest.layouts import LAYOUTS, meteo_40, real_mast, understood, written
from anemo_pipeline_tests.ingest.samples import CLEAN, read, refusal, text, times, under, values
from anemo_pipeline_tests.masts import rows


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_its_sensors_and_nothing_else(layout):
    mast = real_mast()
    reading = read(layout(mast))
    assert understood(reading) == LAYOUTS[layout]
    assert times(reading) == list(mast.index)
    assert values(reading, reading.record.of_kind("anemometer")[0].name) == list(mast["Spd80mN"])
    assert not [note for note in reading.notes if "row" in note and "stamped" not in note]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_header_with_no_rows_is_empty(layout):
    refusal(layout(real_mast(0)), error=NoRowsError)


@pytest.mark.parametrize("layout", [one for one in LAYOUTS if one is not meteo_40])
def test_last_line_cut_in_the_middle_is_reported(layout):
    *lines, last = layout(real_mast(0.5)).splitlines(keepends=True)
    reading = read("".join(lines) + last[:14])
    assert len(reading.record) == 71
    assert any("cut short" in note for note in reading.notes)


def test_empty_month_is_listed_and_is_no_error(folder):
    (folder.raw / "ridge").mkdir()
    (folder.raw / "ridge/03.csv").write_text(CLEAN)
    (folder.raw / "ridge/04.csv").write_text(CLEAN.splitlines()[0])
    result = refresh_folder(folder)
    assert (result.problems, result.rejected) == ([], {})
    assert rows(folder, "SELECT status, row_count FROM files ORDER BY file") == [
        ("ok", 6),
        ("ok", 0),
    ]


def test_rows_short_of_their_last_cell_are_kept():
    columns = {"Average Speed": "Spd80mN", "Standard Deviation": "Spd80mNStd", "Dir": "Dir78mS"}
    mast = real_mast()
    lines = written(["Date/Time"], mast, columns).splitlines()
    lines[101:201] = [line.rpartition(",")[0] for line in lines[101:201]]
    reading = read(text(*lines))
    assert values(reading, "Average Speed", "std") == list(mast["Spd80mNStd"])
    assert np.flatnonzero(np.isnan(values(reading, "Dir"))).tolist() == list(range(100, 200))


def test_day_numbers_get_a_stated_origin():
    content = text("Day,Tmstamp,Wspd", "13,00:00,7.5", "13,00:10,7.6")
    reading = read(content)
    assert times(reading)[1] == datetime(2001, 1, 13, 0, 10)
    assert "day_one = 2001-01-01" in reading.notes[0]
    assert times(read(content, day_one=date(2020, 5, 1)))[0] == datetime(2020, 5, 13)


def test_symphonie_file_name_settles_the_order_of_its_dates():
    content = text("Date & Time Stamp\tSpd80m", "11/01/2007 00:00:00\t5.5")
    assert times(read(content, "ridge/006620071101015.txt")) == [datetime(2007, 11, 1)]


@pytest.mark.parametrize(
    ("speed", "direction", "others"),
    [
        ("wtc_AcWindSp_mean", "wtc_NacelPos_mean", "wtc_GenRpm_mean wtc_ActPower_mean"),
        ("Amb_WindSpeed_Avg", "Amb_WindDir_Abs_Avg", "Gen_RPM_Avg Grd_Prod_Pwr_Avg"),
        ("WMET_HorWdSpd", "WMET_HorWdDir", "WROT_RotSpd WTUR_W"),
        ("wind_speed", "wind_dir", "PCS_speed Rotor_speed Avg_wind_speed_30s active_power temp_1"),
    ],
)
def test_turbine_under_its_vendors_tags(speed, direction, others):
    columns = dict.fromkeys(others.split(), "Spd40mN") | {speed: "Spd80mN", direction: "Dir78mS"}
    mast = real_mast()
    reading = read(written(["Time"], mast, columns), "farm/north.csv")
    assert list(understood(reading)) == ["north", "north_power", "north_direction"]
    assert values(reading, "north") == list(mast["Spd80mN"])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("batch.log", "9/27/2017 1:43:45 PM\n" + "006620071026008 Wrote: C:\\a\\0066.txt\n" * 9),
        ("events.csv", "Timestamp,Event,Message\n2024-03-14 10:00,12,Battery low\n"),
        ("calibration 711.csv", "Reference,Frequency\n4.01,82.1\n6.02,125.7\n"),
        ("clean.csv", "Sensor,Start,Stop,Reason\n"),
        (
            "clean.csv",
            "Sensor,Start,Stop,Reason\nSpd80m,2024-03-14,,Ice\nAll,2024-03-15,2024-03-16,\n",
        ),
        ("flags.txt", "Data Column\tFlag Name\tStart Time\tEnd Time\tTime Steps\r\n"),
        (
            "flags.txt",
            "Data Column\tFlag Name\tStart Time\tEnd Time\tTime Steps\n"
            "Spd80m\tIcing\t2024-03-14 10:00\t2024-03-14 11:00\t6\n",
        ),
    ],
)
def test_paperwork_beside_the_data_is_ignored(name, content):
    assert "no rows" not in refusal(content, f"ridge/{name}", NotLoggerDataError)


def test_measurements_in_a_file_named_log_are_read():
    assert len(read(CLEAN, "ridge/mast.log").record) == 6


def test_refusal_holds_the_line_that_settles_it():
    assert '"A1" = { kind = "anemometer", height_m = 80 } under [input.columns]' in refusal(
        under("A1")
    )
