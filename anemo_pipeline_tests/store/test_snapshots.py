"""A published database is a snapshot, which any DuckDB can read."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.rounding import packed, unpacking_sql
from anemo_pipeline.store.tables import RELATIONS
from anemo_pipeline_tests.masts import (
    anemo_command,
    column,
    contents,
    contents_in,
    rows,
    simulate_mast,
    write_file,
)
from anemo_pipeline_tests.store.mishaps import change_files

OLD_CLIENT = Path(sys.prefix) / "old-duckdb"
READ_EVERYTHING = """
import duckdb, json, sys
database = duckdb.connect(sys.argv[1], read_only=True)
names = [name for (name,) in database.execute("SHOW TABLES").fetchall()]
read = {one: database.execute(f"SELECT count(COLUMNS(*)) FROM {one}").fetchone() for one in names}
read["sum"] = database.execute("SELECT round(sum(reconstructed_m_s), 2) FROM cleaned").fetchone()
print(json.dumps([duckdb.__version__, read]))
"""


def stored(folder):
    return set(folder.site_stores.rglob("*.parquet"))


@pytest.mark.parametrize("read_only", [True, False])
def test_open_session_gives_one_answer_before_during_and_after_a_run(scored, read_only):
    with duckdb.connect(scored.database, read_only=read_only) as session:
        if not read_only:
            session.execute("CREATE TABLE mine AS SELECT 1; DELETE FROM files")
        before = contents_in(session)
        change_files(scored)
        command = anemo_command("run", "--data", scored.root)
        run = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        while run.poll() is None:
            assert contents_in(session) == before
            assert column(scored, "SELECT count(reason) FROM filtered")[0] > 0
            time.sleep(1)
        assert run.returncode == 0
        assert contents_in(session) == before
    with duckdb.connect(scored.database) as session:
        assert contents_in(session) == contents(scored)
        newest = session.sql("SELECT max(time)::TEXT FROM raw_files").fetchall()
        assert newest == [("2024-01-25 23:50:00",)]


def test_old_files_are_kept_for_a_day_after_their_database_was_replaced(scored, monkeypatch):
    def run_after(hours):
        monkeypatch.setattr(time, "time", lambda: start + hours * 3600)
        return refresh_folder(scored)

    start = time.time()
    with duckdb.connect(scored.database, read_only=True) as session:
        before = contents_in(session)
        for path in (scored.raw / "coast").iterdir():
            path.unlink()
        (scored.raw / "coast").rmdir()
        (scored.raw / "ridge/2024-01-17.csv").unlink()
        run_after(100)
        run_after(123)
        assert contents_in(session) == before
    now, kept = contents(scored), stored(scored)
    assert set(run_after(125).counts().values()) == {0}
    assert contents(scored) == now
    assert stored(scored) < kept
    listed = column(scored, "SELECT digest FROM _stored_files WHERE relation = 'filtered'")
    assert {path.stem for path in stored(scored) if path.parent.name == "filtered"} == set(listed)
    assert [path.name[:5] for path in scored.site_stores.iterdir()] == ["ridge"]


def test_file_that_comes_back_into_use_is_not_deleted(scored, monkeypatch):
    before, path = contents(scored), scored.raw / "coast/export.csv"
    original, start = path.read_bytes(), time.time()
    write_file(scored, "coast/export.csv", simulate_mast(15, seed=2))
    refresh_folder(scored)
    path.write_bytes(original)
    monkeypatch.setattr(time, "time", lambda: start + 48 * 3600)
    refresh_folder(scored)
    assert contents(scored) == before


def test_duckdb_1_1_reads_every_relation_as_the_newest_does(scored):
    if not OLD_CLIENT.is_dir():
        assert not os.environ.get("CI"), "dev.py must install the old DuckDB"
        pytest.skip("needs DuckDB 1.1, which has no build for this Python")

    def read(**environment):
        command = [sys.executable, "-c", READ_EVERYTHING, str(scored.database)]
        return json.loads(subprocess.check_output(command, env=os.environ | environment))

    dying = simulate_mast(15, seed=1)
    dying.loc[dying.index[-400:], dying.columns.str.startswith("Spd20mN")] = 0
    write_file(scored, "coast/export.csv", dying)
    refresh_folder(scored)
    version, by_old = read(PYTHONPATH=str(OLD_CLIENT))
    assert version.startswith("1.1.")
    assert by_old == read()[1]
    assert by_old.keys() > RELATIONS.keys()
    assert by_old["flags"][0] >= 400


def test_measured_values_are_stored_exactly(folder):
    mast = simulate_mast(2) / 3
    write_file(folder, "ridge/all.csv", mast)
    refresh_folder(folder)
    measured = "SELECT measured_m_s FROM cleaned WHERE sensor = 'Spd60mN' ORDER BY time"
    assert column(folder, measured) == mast["Spd60mN"].tolist()


def test_each_relation_has_the_columns_that_it_declares(scored):
    for name, relation in RELATIONS.items():
        columns = [row[0] for row in rows(scored, f"DESCRIBE {name}")]
        assert columns[: len(relation.columns)] == list(relation.columns)


@pytest.mark.parametrize(
    ("relation", "name", "step", "share"),
    [
        ("normalized", "mean_m_s", 0.001, 0),
        ("model_residuals", "expected_m_s", 0.01, 0),
        ("model_residuals", "residual_pct", 0.1, 0),
        ("weighted_residuals", "r_squared", 0.001, 0),
        ("model_residuals", "weight", 1e-30, 0.004),
    ],
)
@given(st.lists(st.none() | st.floats(-4000, 4000), min_size=1))
def test_rounding_is_within_its_stated_step(relation, name, step, share, values):
    table = pa.table({name: packed(relation, name, pa.array(values, pa.float64()))})
    read = duckdb.from_arrow(table).project(unpacking_sql(relation, name)).fetchall()
    expected = np.array(values, dtype=float)
    np.testing.assert_allclose(np.array(read, float)[:, 0], expected, share, step * 0.5001)
