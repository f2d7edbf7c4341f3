import pytest

from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.evaluation.cleaning_file import (
    agreement,
    find_cleaning_file,
    read_cleaning_file,
)
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.methods.conditions import judge_conditions
from anemo_pipeline.settings import SiteSettings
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


def test_the_brightwind_mast_agrees_with_its_publisher(shared_data):
    folder = shared_data / "brightwind-mast"
    found = figures(read_site(folder, NO_METHODS)[0], find_cleaning_file(folder))
    assert found["Spd80mS", "onset_error_hours"] <= 1
    assert max(found[vane, "onset_error_hours"] for vane in ("Dir58mS", "Dir78mS")) <= 24
    assert found[None, "icing_events_found"] >= 7
    assert found[None, "rows_iced_pct"] < 2
    assert found[None, "failures_not_listed"] == 0


@pytest.mark.parametrize("name", ["breeze-mast", "la-haute-borne"])
def test_records_with_no_known_failure_show_none(shared_data, name):
    evidence = HealthyRecord.of(read_site(shared_data / name, NO_METHODS)[0]).evidence
    assert len(evidence) > 50
    assert judge_conditions(evidence).failures == {}
