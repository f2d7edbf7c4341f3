import pytest

from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.evaluation.cleaning_file import (
    agreement,
    find_cleaning_file,
    read_cleaning_file,
)
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline_tests.methods.bundled import SAMPLE
from anemo_pipeline_tests.methods.conditions.scenes import Scene

NO_METHODS = SiteSettings(methods=())


def figures(site, path):
    return {(m.sensor, m.measure): m.value for m in agreement(site, read_cleaning_file(path))}


def test_agreement_on_a_case_worked_by_hand(tmp_path):
    scene = Scene().hold("air", -4.0, 20, 80).hold("top_a", 0.4, 25, 47).hold("low", 0.0, 243)
    (tmp_path / "flags.csv").write_text(
        "Sensor,Start,Stop,Reason\n"
        "top,2024-01-04 00:00,2024-01-05 00:00,Icing\n"
        "vane,2024-01-04 00:00,2024-01-05 00:00,Icing\n"
        "All,2024-01-09 00:00,2024-01-10 00:00,Icing\n"
        "low,2024-01-13 00:00,,Invalid\n"
    )
    assert figures(scene.site(), find_cleaning_file(tmp_path)) == {
        (None, "rows_iced_pct"): 5,
        (None, "icing_events_found"): 1,
        (None, "listed_icing_rows_found_pct"): 50,
        ("low", "onset_error_hours"): 3,
        (None, "failures_not_listed"): 0,
    }


def test_a_date_that_could_be_read_two_ways_is_refused(tmp_path):
    (tmp_path / "flags.csv").write_text("Sensor,Start,Stop,Reason\nAll,03/04/2024,,Icing\n")
    with pytest.raises(AnemoError, match=r"flags\.csv, line 2"):
        read_cleaning_file(tmp_path / "flags.csv")


def test_a_cleaning_file_that_a_spreadsheet_saved_reads_the_same(tmp_path):
    (tmp_path / "plain.txt").write_text("Sensor,Start,Stop,Reason\nSpd,2024-03-13 06:20,,Icing\n")
    saved = "Sensor;Start;Stop;Reason\r\nSpd;13.03.2024 06:20;;Icing\r\n;;;\r\n"
    (tmp_path / "saved.csv").write_bytes(saved.encode("utf-16"))
    (entry,) = read_cleaning_file(find_cleaning_file(tmp_path))
    assert [entry] == read_cleaning_file(tmp_path / "plain.txt")
    assert str(entry.start) == "2024-03-13T06:20:00"


def test_the_bundled_mast_agrees_with_its_publisher(tmp_path):
    """The dates are those of the brightwind package's cleaning file."""
    ice = [
        ("2016-03-09 06:20", "2016-03-09 10:30"),
        ("2016-03-29 23:50", "2016-03-30 07:10"),
        ("2016-11-08 02:30", "2016-11-08 10:50"),
        ("2016-11-18 15:50", "2016-11-19 10:30"),
        ("2016-11-20 16:40", "2016-11-21 12:40"),
        ("2017-01-21 00:00", "2017-01-21 07:10"),
        ("2017-01-28 14:10", "2017-01-28 17:30"),
        ("2017-10-30 01:40", "2017-10-30 07:00"),
    ]
    failed = {
        "Dir58mS": "2016-12-26 07:00",
        "Dir78mS": "2017-08-11 02:10",
        "Spd80mS": "2017-09-04 00:30",
    }
    lines = [
        "Sensor,Start,Stop,Reason",
        *(f"Spd,{start},{stop},Icing" for start, stop in ice),
        *(f"{sensor},{start},,Invalid" for sensor, start in failed.items()),
    ]
    (tmp_path / "cleaning.csv").write_text("\n".join(lines))
    found = figures(read_site(SAMPLE, NO_METHODS)[0], tmp_path / "cleaning.csv")
    assert [found[sensor, "onset_error_hours"] for sensor in failed] == [0, 0, 0]
    assert found[None, "icing_events_found"] == 8
    assert found[None, "rows_iced_pct"] < 2
    assert found[None, "failures_not_listed"] == 0
