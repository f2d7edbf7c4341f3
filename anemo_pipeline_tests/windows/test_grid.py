import numpy as np
import pandas as pd
import pytest

from anemo_pipeline_tests.masts import (
    column,
    rows,
    score,
    simulate_mast,
    write_file,
)


def test_windows_lie_on_the_grid_and_belong_to_the_file_with_their_last_row(scored):
    found = rows(
        scored,
        """SELECT DISTINCT file, epoch(window_start) % 432000, provisional FROM verdicts
        WHERE site = 'ridge' ORDER BY file""",
    )
    owners = [f"ridge/2024-01-{day}.csv" for day in ("07", "12", "17", "22", "24")]
    assert found == [(file, 0, file == owners[-1]) for file in owners]


def test_each_row_is_listed_under_its_own_file(scored):
    counts = """SELECT count(*) FROM filtered
        WHERE site = 'ridge' AND method = 'paired_difference' GROUP BY file"""
    assert column(scored, counts) == [144] * 22


def test_overlapping_files_count_once_and_conflicts_are_reported(folder):
    mast = simulate_mast(3)
    write_file(folder, "ridge/a.csv", mast)
    later = mast[144:].copy()
    later.iloc[:5, 0] = 20.0
    later.iloc[5, 0] = np.nan
    score(folder, later, "ridge/b.csv")
    measured = column(
        folder, "SELECT measured_m_s FROM cleaned WHERE sensor = 'Spd60mN' ORDER BY time"
    )
    assert measured == [*mast["Spd60mN"][:144], *[20.0] * 5, *mast["Spd60mN"][149:]]
    assert rows(folder, "SELECT row_count, conflicting_rows FROM windows") == [(432, 5)]
    assert "5 of its rows conflict" in column(folder, "SELECT message FROM files ORDER BY file")[1]


@pytest.mark.parametrize("year", [1999, 2099])
def test_file_with_a_stray_date_changes_no_verdict(scored, year):
    before = rows(scored, "FROM verdicts ORDER BY ALL")
    score(scored, simulate_mast(1, start=pd.Timestamp(year, 6, 1))[:1], "ridge/stray.csv")
    assert rows(scored, "FROM verdicts ORDER BY ALL") == before
    assert column(scored, "SELECT message FROM files WHERE file = 'ridge/stray.csv'") != [None]
