"""A real wind farm from its export to SQL, with no configuration.

Two things are done to the export: in August R80736 reads 2 m/s high, and for three weeks of
September R80721 has no rows.
"""

import shutil

import numpy as np
import pandas as pd
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.database import query
from anemo_pipeline.store.folder import DataFolder

TURBINES = ["R80711", "R80721", "R80736", "R80790"]
ANSWERS = ["verdicts", "(FROM labels WHERE method = 'rwssa_aann')"]


@pytest.fixture(scope="module")
def farm(shared_data, tmp_path_factory):
    source, folder = shared_data / "la-haute-borne", DataFolder(tmp_path_factory.mktemp("farm"))
    site = folder.raw / "farm"
    site.mkdir(parents=True)
    shutil.copyfile(source / "turbines.csv", site / "turbines.csv")
    table = pd.read_csv(source / "scada-2014.csv.gz")
    turbine, stamp = table["Wind_turbine_name"], table["Date_time"]
    table.loc[(turbine == "R80736") & stamp.str.startswith("2014-08"), "Ws_avg"] += 2
    away = (turbine == "R80721") & stamp.between("2014-09-05", "2014-09-26")
    table[~away].to_csv(site / "scada-2014.csv", index=False)
    result = refresh_folder(folder)
    assert (result.problems, result.rejected) == ([], {})
    return folder


def statuses(farm, answers, start, end):
    sql = f"""SELECT sensor, list(DISTINCT status) FROM {answers}
        WHERE window_start >= ?::TIMESTAMP AND window_end <= ?::TIMESTAMP GROUP BY sensor"""
    return dict(query(farm, sql, [start, end]).rows)


def test_the_four_turbines_are_one_group(farm):
    models = query(farm, "SELECT model, structure FROM models WHERE method = 'rwssa_aann'")
    assert models.rows == [(" / ".join(TURBINES), "4-15-3-15-4")]


@pytest.mark.parametrize("answers", ANSWERS)
def test_only_the_biased_anemometer_is_degraded(farm, answers):
    expected = {turbine: ["healthy"] for turbine in TURBINES} | {"R80736": ["degraded"]}
    assert statuses(farm, answers, "2014-08-02", "2014-08-31") == expected


def test_a_sensor_that_reads_high_has_a_negative_loss(farm):
    sql = """SELECT loss_pct FROM verdicts
        WHERE sensor = 'R80736' AND window_start BETWEEN '2014-08-02' AND '2014-08-26'"""
    # 2 m/s of the 4 to 8 m/s that this site has.
    assert np.ravel(query(farm, sql).rows) == pytest.approx([-37] * 5, abs=15)


@pytest.mark.parametrize("answers", ANSWERS)
def test_a_missing_turbine_does_not_stop_the_others(farm, answers):
    found = statuses(farm, answers, "2014-09-06", "2014-09-25")
    assert found.pop("R80721", ["insufficient_data"]) == ["insufficient_data"]
    assert found == {turbine: ["healthy"] for turbine in ("R80711", "R80736", "R80790")}


@pytest.mark.parametrize("column", ["reconstructed_m_s", "rwssa_reconstructed_m_s"])
def test_reconstruction_of_the_faulty_month_beats_the_mean_of_the_others(farm, column):
    sql = f"""
        SELECT avg(({column} - truth) ** 2), avg((others - truth) ** 2), count(*)
        FROM (SELECT *, measured_m_s - 2 AS truth FROM cleaned WHERE sensor = 'R80736')
        JOIN (SELECT time, avg(measured_m_s) AS others FROM cleaned
              WHERE sensor != 'R80736' GROUP BY time) USING (time)
        WHERE time BETWEEN '2014-08-02' AND '2014-08-31' AND {column} IS NOT NULL"""
    ((ours, plain_mean, rows),) = query(farm, sql).rows
    assert rows > 3000
    assert ours < plain_mean


def test_stops_and_filled_values_show_in_sql(farm):
    sql = """SELECT avg(power_kw) FILTER (stopped = 1), count(*) FILTER (filled = 1)
        FROM (SELECT time, sensor, power_kw, filled FROM normalized WHERE method = 'rwssa_aann')
        JOIN (SELECT time, sensor, stopped FROM weighted_residuals WHERE method = 'rwssa_aann')
        USING (time, sensor)"""
    ((power_when_stopped_kw, filled),) = query(farm, sql).rows
    assert power_when_stopped_kw < 0
    assert filled > 0
