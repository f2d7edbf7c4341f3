"""Each family of loggers, and the untidiness that comes with them, on files made here."""

from datetime import date, datetime
from itertools import zip_longest

import numpy as np
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import NoRowsError, NotLoggerDataError
from anemo_pipeline_tests.ingest.layouts import (
    LAYOUTS,
    meteo_40,
    nrg_channel,
    nrg_sdr,
    real_mast,
    understood,
    written,
)
from anemo_pipeline_tests.ingest.samples import CLEAN, read, refusal, text, times, under, values
from anemo_pipeline_tests.masts import rows


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_its_sensors_and_nothing_else(layout):
    mast = real_mast()
    reading = read(layout(mast))
    assert understood(reading) == LAYOUTS[layout]
    assert times(reading) == list(mast.index)
    first = reading.record.of_kind("anemometer")[0]
    np.testing.assert_allclose(values(reading, first.name), mast["Spd80mN"], rtol=1e-12)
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


@pytest.mark.parametrize(("layout", "cell"), [(meteo_40, ",note"), (nrg_sdr, "\tnote")])
def test_column_added_beside_a_header_changes_nothing(layout, cell):
    lines = layout(real_mast(0.5)).splitlines()
    assert understood(read(text(*(line and line + cell for line in lines)))) == LAYOUTS[layout]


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


@pytest.mark.parametrize(
    "lines",
    [("DOY,Time,Wspd", "365,23:50,7.5", "1,00:00,7.6"), ("DOY,Wspd", "365.9931,7.5", "1.0000,7.6")],
)
def test_days_of_the_year_run_on_into_the_next(lines):
    reading = read(text(*lines), "ridge/2015.csv")
    assert times(reading) == [datetime(2015, 12, 31, 23, 50), datetime(2016, 1, 1)]


def test_symphonie_file_name_settles_the_order_of_its_dates():
    content = text("Date & Time Stamp\tSpd80m", "11/01/2007 00:00:00\t5.5")
    assert times(read(content, "ridge/006620071101015.txt")) == [datetime(2007, 11, 1)]


# Wind speed, power, rotor speed and direction, and then signals that must not be taken for them.
TAGS = [
    "wtc_AcWindSp_mean|wtc_ActPower_mean|wtc_MainSRpm_mean|wtc_NacelPos_mean|wtc_GenRpm_mean",
    "Amb_WindSpeed_Avg|Grd_Prod_Pwr_Avg|Rtr_RPM_Avg|Amb_WindDir_Abs_Avg|Gen_RPM_Avg",
    "WMET_HorWdSpd|WTUR_W|WROT_RotSpd|WMET_HorWdDir|WGEN_Spd",
    "wind_speed|active_power|Rotor_speed|wind_dir|PCS_speed|Avg_wind_speed_30s|temp_1",
    "wind_speed|kw|rot_speed|yaw_position|yaw_speed|pitch1_speed",
    "Wind Ø [m/s]|Leistung Ø [kW]|Drehzahl Ø [1/min]|Gondelposition [°]",
    "WEC: ava. windspeed|WEC: ava. Power|WEC: ava. Rotation"
    "|WEC: ava. Nacel position including cable twisting|WEC: ava. reactive Power",
    "Wind Speed 10M (m/s)|Active Power 10M (kW)|Rotor Speed 10M (rpm)|Nacelle Position 10M (º)",
]


@pytest.mark.parametrize("tags", TAGS)
def test_turbine_under_its_vendors_tags(tags):
    fills = ["Spd80mN", "Spd60mN", "Spd60mS", "Dir78mS"]
    mast = real_mast()
    columns = dict(reversed(list(zip_longest(tags.split("|"), fills, fillvalue="Spd40mN"))))
    reading = read(written(["Time"], mast, columns), "farm/north.csv")
    names = [f"north{signal}" for signal in ("", "_power", "_rotor_speed", "_direction")]
    assert {name: values(reading, name) for name in understood(reading)} == {
        name: list(mast[fill]) for name, fill in zip(names, fills, strict=True)
    }


def test_rotor_speed_shows_a_turbine_that_logs_no_power():
    reading = read(under("WindSpeed", "RotorSpeed", "GenSpeed"), "farm/north.csv")
    assert list(understood(reading)) == ["north", "north_rotor_speed"]


def test_heading_may_pass_through_a_code_for_missing():
    rows = (f"2024-03-14 0{n}:00,7,500,{heading}" for n, heading in enumerate((-80, -99, -110)))
    reading = read(text("Time,Wspd,Patv,Ndir", *rows), "farm/T01.csv")
    assert values(reading, "T01_direction") == [-80, -99, -110]


@pytest.mark.parametrize(
    "said",
    ["File Content:\tDiagnostics", "File Content:\tOne Second Samples", "Data Type:\tEvents"],
)
def test_loggers_housekeeping_is_ignored(said):
    content = text("NRG Systems Data Logger", said, "Data") + under("VIN_RP_V_Avg", "5V_V_Avg")
    assert "not its statistics" in refusal(content, "ridge/0900.diag", NotLoggerDataError)


def test_channel_known_by_its_unit_alone_is_checked_by_its_values():
    mast = real_mast().assign(upward=lambda mast: mast["Spd40mN"].diff().fillna(0).round(2) / 4)
    head = nrg_channel(1, "Thies", "m/s", 80) + nrg_channel(2, "RM Young 27106T", "m/s", 78)
    head += nrg_channel(3, "Sonic", "m/s", 60, type="Anemometer")
    columns = {"Ch1_Avg_m/s": "Spd80mN", "Ch2_Avg_m/s": "upward", "Ch3_Avg_m/s": "upward"}
    content = written(["NRG Systems Data Logger", *head, "Timestamp"], mast, columns, gap="\t")
    assert list(understood(read(content))) == ["Ch1_Avg_m/s", "Ch3_Avg_m/s"]
    assert len(understood(read(content, columns={"Ch2_Avg_m/s": {"kind": "anemometer"}}))) == 3


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("batch.log", "9/27/2017 1:43:45 PM\n" + "006620071026008 Wrote: C:\\a\\0066.txt\n" * 9),
        ("events.csv", "Timestamp,Event,Message\n2024-03-14 10:00,12,Battery low\n"),
        ("calibration 711.csv", "Reference,Frequency\n4.01,82.1\n6.02,125.7\n"),
        ("711.csv", "Slope,0.046\nWind speed,Hz,Uncertainty\n4.01,82.1,0.05\n6.02,125.7,0.05\n"),
        ("711.txt", "WindGuard Tunnel\nCalibration certificate 15\n82.1 4.01\n125.7 6.02\n"),
        ("site.csv", "Date,Technician,Work done\n2016-04-01,AB,Replaced cup\n"),
        ("visits.txt", "2016-04-01 10:00 new 80 m cup\n2016-05-01 11:00 battery 12.5 V\n"),
        ("tblAlarmLog.csv", "TimeOn,StationNr,Alarmcode\n2016-01-01 10:00:00,2304510,20\n"),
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
