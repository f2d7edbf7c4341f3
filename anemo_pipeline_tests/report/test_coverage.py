import numpy as np
import pandas as pd
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.report.coverage import site_coverage
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.source import Source
from anemo_pipeline.store.database import connect
from anemo_pipeline_tests.masts import make_folder, simulate_mast, write_file


def test_recovery_is_the_share_of_rows_however_few_there_are(tmp_path):
    folder = make_folder(tmp_path, "methods = []")
    mast = simulate_mast(60, start=pd.Timestamp("2024-01-01"))[["Spd60mN", "Spd60mS"]]
    shares = np.where(mast.index.month == 1, 0.3, 0.15)
    kept = pd.Series(np.random.default_rng(0).random(len(mast)) < shares, mast.index)
    write_file(folder, "ridge/all.csv", mast[kept])
    refresh_folder(folder)
    with connect(folder) as connection:
        cup, _ = site_coverage(SiteHistory(Source(connection, folder, "ridge")))
    expected = 100 * kept.groupby(kept.index.month).mean()
    assert list(cup.recovery_pct.values()) == pytest.approx(list(expected), abs=0.2)
