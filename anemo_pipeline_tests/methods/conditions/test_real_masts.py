"""Ice and failures on real records, against readings of them that are model-labelled."""

import numpy as np
import pytest

from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.evaluation.cleaning_file import condition_episodes
from anemo_pipeline.ingest import Reading
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord

SETTINGS = SiteSettings(methods=())


def episodes_in(folder):
    return condition_episodes(read_site(folder, SETTINGS)[0])


@pytest.mark.parametrize("name", ["breeze-mast", "la-haute-borne", "risoe", "st-marys"])
def test_records_with_ice_and_no_known_failure_show_just_that(shared_data, name):
    episodes, _ = episodes_in(shared_data / name)
    assert {one.kind for one in episodes if str(one.start)[:10] != "2008-08-01"} == {"icing"}


def test_mt_toms_summer_stops_are_a_few_failures_wherever_its_record_begins(shared_data):
    whole, record = episodes_in(shared_data / "mt-tom")
    from_june = Reading(record.take(record.times >= np.datetime64("2001-06-01")), "cut")
    later, _ = condition_episodes(SiteRecord.of_readings({"site/cut": from_june}, SETTINGS))
    for episodes in (whole, later):
        failed = [(one.sensor, str(one.start)[:7]) for one in episodes if one.kind == "failed"]
        assert {("Anem24bMS", "2001-08"), ("Vane37aDEG", "2002-07")} <= set(failed)
        assert len(failed) < 10
        iced_months = {str(one.start)[5:7] for one in episodes if one.kind == "icing"}
        assert iced_months.isdisjoint(["06", "07", "08", "09"])
