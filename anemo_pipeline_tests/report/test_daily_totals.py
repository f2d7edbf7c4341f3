import shutil

import numpy as np
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.report.daily_totals import daily_totals, totals_file
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.source import Source
from anemo_pipeline.stages.report import refresh_reports
from anemo_pipeline.store.database import connect
from anemo_pipeline_tests.masts import (
    make_folder,
    rows,
    scaled,
    simulate_mast,
    write_daily,
    write_file,
)

SETTINGS = 'methods = ["sector_ratio"]\n[baseline]\ndays = 10\n'
FROM_ALL_ROWS = """
    SELECT sensor, date_trunc('day', time) AS day, count(*), sum(mean),
        count(*) FILTER (reason IS NULL), coalesce(sum(mean) FILTER (reason IS NULL), 0)
    FROM (
        SELECT sensor, time, arg_max(mean, file) AS mean FROM raw_files
        WHERE kind IN ('anemometer', 'vane') AND mean IS NOT NULL GROUP BY ALL
    ) LEFT JOIN (SELECT DISTINCT sensor, time, reason FROM flags) USING (sensor, time)
    GROUP BY ALL ORDER BY ALL"""


def totals(folder):
    """The site's totals, and the raw files that were opened for them."""
    with connect(folder) as connection:
        connection.execute("CREATE TEMPORARY VIEW raw_files AS FROM anemo.raw_files LIMIT 0")
        found = daily_totals(SiteHistory(Source(connection, folder, "ridge")))
        opened = connection.execute("SELECT DISTINCT file FROM raw_files ORDER BY 1").fetchall()
    listed = sorted((t.sensor, t.day, t.logged, t.logged_sum, t.kept, t.kept_sum) for t in found)
    return listed, [file for (file,) in opened]


def assert_totals_are_those_of_all_rows(folder):
    found, expected = totals(folder)[0], rows(folder, FROM_ALL_ROWS)
    assert [row[:2] for row in found] == [row[:2] for row in expected] != []
    np.testing.assert_allclose([row[2:] for row in found], [row[2:] for row in expected])


@pytest.fixture
def worn(tmp_path):
    """21 daily files, of a mast whose cup has read 5 % low since the 13th day."""
    folder = make_folder(tmp_path, SETTINGS)
    mast = scaled(simulate_mast(40), "Spd60mS", 0.95, 12)
    write_daily(folder, "ridge", mast[: 21 * 144])
    refresh_folder(folder)
    assert len(totals(folder)[1]) == 21
    return folder, mast


def test_new_day_reads_only_the_open_window_even_during_a_fault(worn):
    folder, mast = worn
    assert totals(folder)[1] == []
    write_daily(folder, "ridge", mast[21 * 144 : 22 * 144])
    refresh_folder(folder)
    assert rows(folder, "SELECT sensor, end_time FROM flagged_spans") == [("Spd60mS", None)]
    assert totals(folder)[1] == ["ridge/2024-01-23.csv", "ridge/2024-01-24.csv"]
    assert_totals_are_those_of_all_rows(folder)


def test_flags_that_change_without_any_file_change_the_totals(worn):
    folder, _ = worn
    before = totals(folder)[0]
    folder.settings_file.write_text(f"{SETTINGS}[verdicts]\nmin_loss_pct = 20")
    refresh_folder(folder)
    assert totals(folder)[0] != before
    assert_totals_are_those_of_all_rows(folder)


@pytest.mark.parametrize("seed", range(2))
def test_totals_follow_any_sequence_of_changes(worn, seed):
    folder, mast = worn
    random = np.random.default_rng(seed)
    for _ in range(5):
        first = random.integers(0, 30 * 144)
        piece = mast[first : first + random.integers(1, 8 * 144)] * random.choice([1, 1.01])
        if random.random() < 0.4:
            piece = piece.assign(Spd20mN=0.0, Spd20mNStd=0.0)
        write_file(folder, f"ridge/{random.choice(['0', 'a', 'b'])}.csv", piece)
        random.choice(sorted(folder.raw.rglob("*.csv"))).unlink()
        refresh_folder(folder)
        assert_totals_are_those_of_all_rows(folder)


def test_damaged_totals_are_made_again(worn):
    folder, _ = worn
    path = totals_file(folder, "ridge")
    assert b",144," in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b",144,", b",143,"))
    assert_totals_are_those_of_all_rows(folder)


def test_deleted_site_leaves_no_totals(worn):
    folder, mast = worn
    write_file(folder, "coast/a.csv", mast[:144])
    shutil.rmtree(folder.raw / "ridge")
    refresh_folder(folder)
    refresh_reports(folder)
    assert list(folder.daily_totals.iterdir()) == [totals_file(folder, "coast")]
