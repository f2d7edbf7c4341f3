"""A step that read a setting outside its own section would keep stale results."""

import pandas as pd

from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.methods.registry import METHODS
from anemo_pipeline_tests.masts import CUPS, column, make_folder, simulate_mast, write_file

STEPS = {asset: asset for asset in FILE_ASSETS[1:]} | {"fit": "models"}


class Watched:
    def __init__(self, settings, read):
        self._settings, self._read = settings, read

    def __getattr__(self, section):
        self._read(section)
        return getattr(self._settings, section)


def test_each_step_reads_only_its_own_settings(tmp_path, monkeypatch):
    reads = set()

    def watch(method_class, step):
        original = getattr(method_class, step)

        def watched(method, *arguments):
            settings = method.settings
            method.settings = Watched(
                settings, lambda section: reads.add((method.name, step, section))
            )
            try:
                return original(method, *arguments)
            finally:
                method.settings = settings

        monkeypatch.setattr(method_class, step, watched)

    for method_class in METHODS.values():
        for step in STEPS:
            if hasattr(method_class, step):
                watch(method_class, step)
    folder = make_folder(tmp_path, "[baseline]\ndays = 10\n[aann.models]\nmax_iterations = 20")
    mast = simulate_mast(15)
    write_file(folder, "mast/export.csv", mast)
    turbines = [
        mast[[cup]].set_axis(["Ws_avg"], axis=1).assign(Wind_turbine_name=f"T{number}")
        for number, cup in enumerate(CUPS)
    ]
    write_file(folder, "farm/scada.csv", pd.concat(turbines))
    assert refresh_folder(folder).problems == []
    assert (
        set(column(folder, "SELECT method FROM labels"))
        == {name for name, _, _ in reads}
        == set(METHODS)
    )
    assert [(name, step, section) for name, step, section in reads if section != STEPS[step]] == []
