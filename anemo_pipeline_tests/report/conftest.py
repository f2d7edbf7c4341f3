import shutil

import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.masts import make_folder, write_file
from anemo_pipeline_tests.report.sites import ODD_SITE, SETTINGS, odd_mast, worn_mast


@pytest.fixture(scope="session")
def faulty(tmp_path_factory):
    """Not to be changed: a test that does so takes `faulty_copy`."""
    folder = make_folder(tmp_path_factory.mktemp("faulty"), SETTINGS)
    write_file(folder, "ridge/all.csv", worn_mast())
    mast, site_settings = odd_mast()
    write_file(folder, f"{ODD_SITE}/all.csv", mast)
    folder.site_settings_file(ODD_SITE).write_text(site_settings)
    result = refresh_folder(folder)
    assert (result.problems, result.rejected) == ([], {})
    return folder


@pytest.fixture
def faulty_copy(faulty, tmp_path):
    return DataFolder(shutil.copytree(faulty.root, tmp_path / "faulty"))
