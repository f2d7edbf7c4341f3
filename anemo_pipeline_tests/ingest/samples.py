"""Small files whose contents the tests know."""

import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from anemo_pipeline.errors import UnreadableFileError
from anemo_pipeline.ingest import InputSettings, ReadHints, read_file

START = datetime(2024, 3, 14, 23, 30)
TIMES = [START + timedelta(minutes=10 * row) for row in range(6)]
UPPER = [8.37, 8.25, 7.652, 7.5, 10.0, 0.4]
LOWER = [7.911, 7.961, 7.545, 7.0, 9.25, 0.4]
HEADER = "Timestamp,Spd80m,Spd60m"
ROWS = [f"{time},{a},{b}" for time, a, b in zip(TIMES, UPPER, LOWER, strict=True)]


def text(*lines):
    return "".join(f"{line}\n" for line in lines)


CLEAN = text(HEADER, *ROWS)


def read(content, name="ridge/data.csv", site_day_first=None, **settings):
    content = content.encode() if isinstance(content, str) else content
    return read_file(content, name, ReadHints(settings=InputSettings(**settings)), site_day_first)


def refusal(content, name="ridge/data.csv", error=UnreadableFileError, **settings):
    with pytest.raises(UnreadableFileError) as caught:
        read(content, name, **settings)
    message = str(caught.value)
    assert isinstance(caught.value, error)
    assert message.startswith(name)
    assert "\n" not in message
    return message


def under(*names, value=5.5):
    """A file with these columns, in which column n holds value + n."""
    cells = "\t".join(str(value + place) for place in range(len(names)))
    return text("\t".join(["Timestamp", *names]), *(f"{time}\t{cells}" for time in TIMES))


def stamped(header, stamps):
    return text(f"{header}\tSpd80m", *(f"{stamp}\t5.5" for stamp in stamps))


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def times(reading):
    return reading.record.times.tolist()


def values(reading, sensor, statistic="mean"):
    return reading.record.channels[sensor, statistic].tolist()


def heights(reading):
    return {sensor.name: sensor.height_m for sensor in reading.record.of_kind("anemometer")}


def assert_clean(reading):
    assert times(reading) == TIMES
    cups = sorted(reading.record.of_kind("anemometer"), key=lambda cup: -cup.height_m)
    assert [cup.height_m for cup in cups] == [80, 60]
    np.testing.assert_allclose(reading.record.matrix(cups).T, [UPPER, LOWER], rtol=1e-9)


def assert_same(one, other):
    assert one.sensors == other.sensors
    np.testing.assert_array_equal(one.times, other.times)
    np.testing.assert_equal(dict(one.channels), dict(other.channels))
