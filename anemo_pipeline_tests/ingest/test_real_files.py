import numpy as np
import pandas as pd
import pytest

from anemo_pipeline.errors import NotLoggerDataError
from anemo_pipeline.ingest import InputSettings, ReadHints, read_file, scan_site
from anemo_pipeline_tests.ingest.samples import (
    assert_same,
    heights,
    values,
)
from anemo_pipeline_tests.methods.bundled import SAMPLE


def readings(folder):
    site = scan_site(folder, InputSettings())
    found = []
    for path in site.files:
        try:
            found.append(read_file(path.read_bytes(), f"site/{path.name}", site.hints))
        except NotLoggerDataError:
            continue
    return found


@pytest.fixture(scope="module")
def brightwind():
    return read_file((SAMPLE / "2016-01.csv.gz").read_bytes(), "site/2016-01.csv.gz", ReadHints())


def test_brightwind_mast_agrees_with_pandas(brightwind):
    table = pd.read_csv(SAMPLE / "2016-01.csv.gz", parse_dates=[0])
    assert heights(brightwind) == {f"Spd{m}m{boom}": m for m in (80, 60, 40) for boom in "NS"}
    assert (len(brightwind.record.channels), brightwind.notes) == (28, ())
    np.testing.assert_array_equal(brightwind.record.times, table["Timestamp"])
    for (sensor, statistic), series in brightwind.record.channels.items():
        column = sensor if statistic == "mean" else sensor + statistic.title()
        np.testing.assert_allclose(series, table[column], rtol=1e-12)


def test_brightwind_metadata_lists_the_one_vane_that_was_exchanged(shared_data):
    site = scan_site(shared_data / "brightwind-mast", InputSettings())
    assert [(name, str(time)) for name, time in site.replacements] == [
        ("Dir58mS", "2017-01-04 18:00:00")
    ]


def test_logger_exports_give_the_same_values_as_the_csv(shared_data, brightwind):
    exports = readings(shared_data / "formats")
    assert [export.format for export in exports] == ["Campbell TOA5", "Windographer export"]
    for export in exports:
        assert_same(export.record, brightwind.record.take(slice(1500)))


def test_breeze_mast_agrees_with_pandas(shared_data):
    (reading,) = readings(shared_data / "breeze-mast")
    table = pd.read_csv(shared_data / "breeze-mast" / "winddata.csv.gz")
    assert heights(reading) == {"v1_40m_avg": 40, "v2_30m_avg": 30, "v3_20m_avg": 20}
    stamps = pd.to_datetime(table["date_time"], format="%d.%m.%Y %H:%M")
    np.testing.assert_array_equal(reading.record.times, stamps)
    np.testing.assert_allclose(values(reading, "v2_30m_avg", "min"), table["v2_30m_min"])


def test_la_haute_borne_agrees_with_pandas(shared_data):
    (reading,) = readings(shared_data / "la-haute-borne")
    table = pd.read_csv(shared_data / "la-haute-borne" / "scada-2014.csv.gz")
    table["time"] = pd.to_datetime(table["Date_time"], utc=True).dt.tz_localize(None)
    wide = table.groupby(["time", "Wind_turbine_name"]).last().unstack()
    columns = {"anemometer": "Ws", "power": "P", "pitch": "Ba", "vane": "Wa", "thermometer": "Ot"}
    np.testing.assert_array_equal(reading.record.times, wide.index)
    assert len(reading.record.sensors) == 20
    for sensor in reading.record.sensors:
        expected = wide[f"{columns[sensor.kind]}_avg", sensor.turbine]
        if sensor.kind == "thermometer":
            expected = expected.where(expected > -75)
        np.testing.assert_allclose(reading.record.channel(sensor), expected, atol=1e-9)
