import shutil

import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.masts import make_folder, write_file
from anemo_pipeline_tests.report.sites import ODD_SITE, odd_mast
from anemo_pipeline_tests.review.scene import SETTINGS, troubled_mast


@pytest.fixture(scope="session")
def _troubled(tmp_path_factory):
    folder = make_folder(tmp_path_factory.mktemp("review"), SETTINGS)
    write_file(folder, "ridge/all.csv", troubled_mast())
    mast, site_settings = odd_mast()
    write_file(folder, f"{ODD_SITE}/all.csv", mast)
    folder.site_settings_file(ODD_SITE).write_text(site_settings)
    assert refresh_folder(folder).problems == []
    return folder


@pytest.fixture
def troubled(_troubled, tmp_path):
    """A scored folder: `ridge` is `troubled_mast`, and ODD_SITE has names that could run."""
    return DataFolder(shutil.copytree(_troubled.root, tmp_path / "troubled"))
