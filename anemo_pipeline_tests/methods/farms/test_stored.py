"""A farm through the store, from its files to its page."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.stages.report import page_name, refresh_reports
from anemo_pipeline.store.database import query
from anemo_pipeline_tests.masts import make_folder, write_file
from anemo_pipeline_tests.methods.ensemble.sites import scaled
from anemo_pipeline_tests.methods.farms.scenes import FARM, TURBINES, changed, during

SETTINGS = 'methods = ["sector_ratio"]\nquiet_after_days = 0\n[baseline]\ndays = 30\n'
# The last ones arrive by night, and end inside windows as well as with them.
FILE_EDGES_DAYS = (0, 42, 51, 55, 65)


@pytest.fixture(scope="module")
def files():
    """T2 reads 5 % low, T3 is derated, T4 reads 12 % high and T5 is dead."""
    record = scaled(scaled(scaled(FARM, "T2", 0.95, 40), "T4", 1.12, 50), "T5", 0, 58)
    record = changed(record, "T3 power", during(44), lambda power: np.minimum(power, 800))
    columns = {"wind_speed": "", "power": " power", "wind_direction": " vane"}
    tables = [
        pd.DataFrame(
            {"turbine": turbine}
            | {name: record.channels[turbine + end, "mean"] for name, end in columns.items()},
            pd.Index(record.times, name="time"),
        ).round(2)
        for turbine in TURBINES
    ]
    return {
        f"farm/from-day-{first:02}.csv": pd.concat(one[during(first, last)] for one in tables)
        for first, last in pairwise(FILE_EDGES_DAYS)
    }


@pytest.fixture(scope="module")
def backfilled(files, tmp_path_factory):
    folder = make_folder(tmp_path_factory.mktemp("backfilled"), SETTINGS)
    for name, rows in files.items():
        write_file(folder, name, rows)
    refresh_folder(folder)
    return folder


def test_scoring_night_by_night_equals_a_backfill(files, backfilled, tmp_path):
    nightly = make_folder(tmp_path, SETTINGS)
    for name, rows in files.items():
        write_file(nightly, name, rows)
        refresh_folder(nightly)
    for relation in ("verdicts", "episodes", "events"):
        expected = query(backfilled, f"FROM {relation} ORDER BY ALL").rows
        assert expected
        assert query(nightly, f"FROM {relation} ORDER BY ALL").rows == expected


def test_the_page_opens_with_the_turbines_to_visit_and_a_picture_of_all(backfilled):
    assert refresh_reports(backfilled).problems == []
    page = (backfilled.reports / page_name(backfilled, "farm")).read_text(encoding="utf-8")
    assert re.findall("<h2>(.*?)</h2>", page)[:2] == ["Work list", "All turbines against time"]
    lines = re.findall('<tr class="visit">(.*)', page)
    lines = [" ".join(re.sub("<[^>]*>", " ", line).split()) for line in lines]
    expected = ("1 T5 failed", r"2 T4 1[12]\.\d % high", r"3 T2 [45]\.\d % low", "4 T3 power 60 %")
    for line, start in zip(lines, expected, strict=True):
        assert re.match(start, line)
    assert 'aria-label="T1: healthy"' in page
    assert re.search('aria-label="T4: healthy, .*over 10 % high"', page)
