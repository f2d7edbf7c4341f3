"""A cleaning file means the raw files' columns and stamps."""

from datetime import datetime

import pytest

from anemo_pipeline.decisions.site import site_decisions
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.ingest.setups import Instrument, Setup, Stretch, as_second
from anemo_pipeline_tests.masts import rows, simulate_mast, write_file

COLUMN = "Speed (m/s) at 40m"


@pytest.mark.parametrize(
    "content",
    [
        f"Sensor,Start,Stop,Reason\n{COLUMN},2024-01-05 00:00,2024-01-05 01:00,Ice\n",
        f"Data Column,Start Time,End Time\n{COLUMN},2024-01-05 00:00-06:00,2024-01-05 01:00-0600\n",
    ],
)
def test_rows_are_excluded_by_their_stamps_and_their_columns_name(folder, content):
    mast = simulate_mast(5)[["Spd60mN", "Spd40mN"]].rename(columns={"Spd40mN": COLUMN})
    stamped = mast.rename_axis("Timestamp (end of interval)").tz_localize("-06:00")
    write_file(folder, "plain/all.csv", stamped)
    (folder.raw / "plain/cleaning.csv").write_text(content)
    refresh_folder(folder)
    query = "SELECT sensor, min(time), count(*) FROM flags WHERE reason = 'excluded' GROUP BY 1"
    assert rows(folder, query) == [("Speed at 40m", datetime(2024, 1, 5, 5, 50), 6)]


def test_column_stands_for_the_sensor_that_it_held_at_the_time(tmp_path):
    def stretch(day, **columns):
        setups = (Setup(s, "anemometer", None, Instrument(), (c,), 0) for s, c in columns.items())
        first_s = as_second(datetime(2024, 1, day))
        return Stretch(first_s, first_s + 600, tuple(setups))

    (path := tmp_path / "c.csv").write_text("Sensor,Start,Stop\nC1,2024-01-02,2024-01-09\n")
    stretches = [stretch(1, Top="C1", Low="C2"), stretch(5, Top="C2", Low="C1")]
    found = site_decisions("ridge", b"", {"c.csv": path}, ["Top", "Low"], None, stretches)
    assert [(one.sensor, one.start.item().day, one.end.item().day) for one in found.listed] == [
        ("Top", 2, 5),
        ("Low", 5, 9),
    ]
