import shutil

import pytest

from anemo_pipeline.defs.instance import open_instance
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.folder import DataFolder


@pytest.mark.parametrize(("free", "advice"), [(0, "is full. Free some"), (10**9, "delete that")])
def test_advice_tells_a_full_disk_from_a_damaged_instance(tmp_path, monkeypatch, free, advice):
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path))
    (tmp_path / "history").mkdir()
    (tmp_path / "history" / "runs.db").write_bytes(b"not a database" * 100)
    usage = shutil.disk_usage(tmp_path)._replace(free=free)
    monkeypatch.setattr("shutil.disk_usage", lambda _: usage)
    with pytest.raises(AnemoError, match=advice):
        open_instance(DataFolder(tmp_path))
