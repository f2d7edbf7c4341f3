import pytest

from anemo_pipeline.engine import in_memory
from anemo_pipeline.settings import load_folder_settings
from anemo_pipeline_tests.masts import (
    QUICK_SETTINGS,
    column,
    make_folder,
    rows,
    scaled,
    score,
    simulate_mast,
)


def test_stored_and_in_memory_runs_agree(tmp_path):
    folder = make_folder(tmp_path, QUICK_SETTINGS.split("\n", 2)[2])
    score(folder, scaled(simulate_mast(25), "Spd40mN", 0.95, 17))
    site, _ = in_memory.read_site(folder.raw / "ridge", load_folder_settings(folder.settings_file))
    models = in_memory.fit_models(site)
    found = [in_memory.examine(site.window(slot), site.settings, models) for slot in site.slots]
    found = in_memory.with_ensemble(site, models, found)
    methods = sorted(found[0].labels)
    labels = [label for method in methods for one in found for label in one.labels[method]]
    stored = rows(
        folder, "SELECT status, coalesce(figure_of_merit, 'nan') FROM labels ORDER BY method, rowid"
    )
    assert [status for status, _ in stored] == [label.status for label in labels]
    figures = pytest.approx([label.figure_of_merit for label in labels], abs=1e-6, nan_ok=True)
    assert [figure for _, figure in stored] == figures
    verdicts = in_memory.judge(site, models, found).verdicts
    assert column(folder, "SELECT reason FROM verdicts") == [one.reason for one in verdicts]
