"""The files in ../shared/data/loggers, each read with no settings."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from anemo_pipeline.errors import NotLoggerDataError
from anemo_pipeline_tests.ingest.layouts import understood
from anemo_pipeline_tests.ingest.samples import heights, read, refusal, times, values


@pytest.fixture
def logger(shared_data):
    def reading(name, rows=288):
        found = read((shared_data / "loggers" / name).read_bytes(), name)
        assert len(found.record) == rows
        return found

    return reading


def named(reading, kind):
    return [sensor.name for sensor in reading.record.of_kind(kind)]


def test_nrg_logr(logger):
    reading = logger("real/nrg-logr.dat", 6)
    cups = [f"Ch{number}_Avg_m/s" for number in (401, 402, 403, 404, 405, 407)]
    assert heights(reading) == dict(zip(cups, (60.19, 50.2, 60.2, None, 40, 40), strict=True))
    assert named(reading, "vane") == ["Ch1_Avg_deg", "Ch2_Avg_deg", "Ch3_Avg_deg"]
    assert named(reading, "thermometer") == ["Ch5_Avg_deg_C", "Ch6_Avg_deg_C"]
    assert (named(reading, "hygrometer"), len(reading.record.sensors)) == (["Ch7_Avg_%RH"], 14)


def test_nrg_cloud(logger):
    reading = logger("real/nrg-cloud.txt", 6)
    assert [name.split("_")[0] for name in heights(reading)] == ["Ch1", "Ch11", "Ch35"]
    assert [name[:4] for name in named(reading, "thermometer")] == ["Ch15", "Ch37"]


def test_windcube(logger):
    reading = logger("real/windcube.sta", 144)
    levels = (40, 54, 74, 84, 94, 110, 115, 134, 154, 174, 194, 220)
    assert heights(reading) == {f"{level}m Wind Speed": level for level in levels}
    assert (len(reading.record.sensors), times(reading)[0]) == (24, datetime(2020, 10, 7))
    assert values(reading, "40m Wind Speed", "std")[:2] == [0.49, 0.86]


def test_short_rows(logger):
    reading = logger("real/short-rows.csv", 61_031)
    assert "23,440 rows" in reading.notes[0]
    assert np.isfinite(values(reading, "Average Speed")).sum() > 61_000
    assert values(reading, "Average Speed")[0] == pytest.approx(3.7 * 0.44704)


def test_converters_log(shared_data):
    content = (shared_data / "loggers/real/batch.log").read_bytes()
    refusal(content, "real/batch.log", NotLoggerDataError)


def test_kintech_atlas(logger):
    found = [about[:2] for about in understood(logger("made-up/kintech-atlas.wnd")).values()]
    cups = [("anemometer", 80), ("anemometer", 80), ("anemometer", 60)]
    assert found == [("battery", None), *cups, ("vane", 78)]


def test_ammonit_meteo_32(logger):
    reading = logger("made-up/ammonit-meteo32.csv")
    assert named(reading, "anemometer") == ["s1a", "s2a", "s3a"]
    assert (named(reading, "vane"), named(reading, "thermometer")) == (["d1a"], ["t1a"])


def test_weekday(logger):
    assert times(logger("made-up/weekday.txt"))[-1] == datetime(2016, 6, 14, 23, 50)


def test_short_names(logger):
    reading = logger("made-up/short-names.csv")
    assert heights(reading) == {"ane80": 80, "ane60": 60}
    assert named(reading, "thermometer") == ["AvgTe.5", "AT_75"]


@pytest.mark.parametrize("name", ["campbell-wvc.dat", "campbell-wvc-no-units.dat"])
def test_campbell_wind_vectors(logger, name):
    reading = logger(f"made-up/{name}")
    assert heights(reading) == {"WS80_WVc(1)": 80, "WS60_WVc(1)": 60}
    assert [values(reading, "WS80_WVc(2)", one)[0] for one in ("mean", "std")] == [128.8, 5.956]
    assert not any(sensor.boom for sensor in reading.record.sensors)


def test_siemens_tags(logger):
    reading = logger("made-up/siemens-tags.csv")
    assert [values(reading, name)[0] for name in heights(reading)] == [7.38, 6.94, 6.34, 7.23]


def test_day_numbers(logger):
    reading = logger("made-up/day-numbers.csv")
    assert (list(heights(reading)), values(reading, "1_direction")[0]) == (list("1234"), 183.74)
    assert np.isnan(values(reading, "2_temperature")[0])
    assert values(reading, "1_temperature")[0] == 5


def test_one_turbine(logger):
    reading = logger("made-up/one-turbine.csv")
    assert list(understood(reading)) == [
        f"one-turbine{signal}" for signal in ("", "_power", "_pitch", "_rotor_speed")
    ]
    assert values(reading, "one-turbine_rotor_speed")[0] == 11.81
    assert values(reading, "one-turbine")[0] == 7.38


def test_sdwpf_direction_is_the_nacelles_heading(shared_data):
    table = pd.read_csv(shared_data / "sdwpf/turbines-49-72.csv.gz", nrows=3000)
    reading = read(table.to_csv(index=False), "sdwpf/a.csv")
    assert values(reading, "49_direction") == list(table["Ndir"])
