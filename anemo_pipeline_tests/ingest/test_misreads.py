"""The files in ../shared/data/misreads, each with its right reading."""

from datetime import datetime

import numpy as np
import pytest

from anemo_pipeline.errors import UnreadableFileError
from anemo_pipeline.ingest import InputSettings, read_file, scan_site
from anemo_pipeline.ingest.setups import periods_by_sensor
from anemo_pipeline_tests.ingest.samples import times, values

# Each cup's height and number of values, and the vanes' numbers of values.
EXPECTED = {
    "calibration-columns": ([(None, 288)] * 2, [288]),
    "campbell-zero": ([(80, 1693), (60, 1728), (40, 1728)], [1693]),
    "long-heights": ([(80, 288), (60, 288), (40, 288)], [288] * 3),
    "long-signals": ([(80, 288), (80, 288), (60, 288)], [288]),
    "long-staggered": ([(80, 288), (60, 288), (40, 288)], [288] * 3),
    "task43-mm-s": ([(80, 288), (80, 288), (60, 288)], []),
    "task43-motion": ([(80, 288), (60, 288)], [288]),
    "windcube-v1": ([(40, 144), (80, 129)], [144, 129]),
    "windographer-combined": ([(80, 258), (80, 288), (60, 288)], [288]),
    "windographer-middle": ([(80, 288), (80, 288), (60, 288)], [288]),
    "windpro-disabled": ([(40, 258)], [258]),
    "windpro-status": ([(80, 258), (60, 288), (40, 288)], [288] * 3),
    "zx-window": ([(80, 288), (60, 288)], [288] * 2),
}


@pytest.fixture
def read(shared_data):
    def reading(folder):
        site = scan_site(shared_data / "misreads" / folder, InputSettings())
        return read_file(site.files[0].read_bytes(), f"site/{site.files[0].name}", site.hints)

    return reading


@pytest.mark.parametrize("folder", EXPECTED)
def test_sensors_and_rows(read, folder):
    reading = read(folder)
    cups, vanes = (reading.record.of_kind(kind) for kind in ("anemometer", "vane"))
    counts = {one: np.isfinite(values(reading, one.name)).sum() for one in (*cups, *vanes)}
    found = [(cup.height_m, counts[cup]) for cup in cups], [counts[vane] for vane in vanes]
    assert found == EXPECTED[folder]
    assert times(reading)[0] == datetime(2016, 6, 13)
    assert values(reading, cups[0].name)[0] == pytest.approx(
        2.211 if cups[0].height_m == 40 else 2.408
    )
    is_whole = min(counts.values()) == len(reading.record)
    assert any("Left out" in note for note in reading.notes) != is_whole


def test_other_channels(read):
    assert values(read("calibration-columns"), "Avg_WindSpeed1", "std")[0] == 0.188**0.5
    assert values(read("task43-gust"), "A", "max")[0] == 3.106
    assert [one.kind for one in read("zx-window").record.sensors[:2]] == [
        "thermometer",
        "hygrometer",
    ]
    periods = periods_by_sensor(read("task43-boom").stretches)["A"]
    assert [(one.setup.boom, one.start_s - periods[0].start_s) for one in periods] == [
        ("N", 0),
        ("E", 86_400),
    ]


def test_four_hertz_is_refused_for_its_rate(read):
    with pytest.raises(UnreadableFileError, match="less than a second apart"):
        read("four-hertz")
