import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.masts import make_folder, simulate_mast, write_daily, write_file
from anemo_pipeline_tests.release import Release

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the real measurements in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return Release(tmp_path_factory.mktemp("release"))


@pytest.fixture(autouse=True, scope="session")
def _own_environment():
    """No test may reach the data or the Dagster instance of whoever runs it."""
    with pytest.MonkeyPatch.context() as patch, threadpool_limits(1):
        patch.delenv("DAGSTER_HOME", raising=False)
        patch.delenv("ANEMO_DATA_DIR", raising=False)
        # The tests already run one to a core.
        patch.setenv("OMP_NUM_THREADS", "1")
        yield


@pytest.fixture
def folder(tmp_path):
    """An empty data folder with settings that make runs quick."""
    return make_folder(tmp_path / "data")


@pytest.fixture(scope="session")
def scored_template(tmp_path_factory):
    template = make_folder(tmp_path_factory.mktemp("scored"))
    write_daily(template, "ridge", simulate_mast(23)[: 22 * 144])
    write_file(template, "coast/export.csv", simulate_mast(15, seed=1))
    assert refresh_folder(template).problems == []
    return template


@pytest.fixture
def scored(scored_template, tmp_path):
    """A scored folder: `ridge` has 22 daily files of `simulate_mast(23)`, `coast` one export."""
    copy = DataFolder(shutil.copytree(scored_template.root, tmp_path / "scored"))
    refresh_folder(copy)
    return copy
