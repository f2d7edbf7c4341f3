"""The four methods on odd records and on real ones."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from anemo_pipeline.engine.in_memory import fit_models, read_site, score_window
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline_tests.masts import column, contents, make_folder, simulate_mast, write_file
from anemo_pipeline_tests.methods.bundled import SAMPLE
from anemo_pipeline_tests.methods.plain_mast import ROWS, plain_record, score, site_of

METHODS = ["direction_pattern", "shear_profile", "weibull", "shear_fit"]


def changed(record, change):
    channels = {key: change(key, values) for key, values in record.channels.items()}
    return replace(record, channels=channels)


def without(record, part):
    return changed(record, lambda key, v: v * np.nan if part in key else v)


# Each with the methods that can still judge it.
ODDITIES = {
    "one row": (lambda r: r.take(np.arange(len(r)) % ROWS == 0), []),
    "zeros": (lambda r: changed(r, lambda _, v: v * 0), []),
    "constants": (lambda r: changed(r, lambda _, v: v * 0 + 5), []),
    "no vane": (lambda r: without(r, "vane"), METHODS[1:]),
    "no thermometer": (lambda r: without(r, "temp"), METHODS),
    "no std": (lambda r: without(r, "std"), METHODS),
    "hourly": (lambda r: r.take(slice(None, None, 6)), METHODS),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("oddity", ODDITIES)
@pytest.mark.parametrize("method", METHODS)
def test_an_odd_record_is_judged_or_called_insufficient(method, oddity):
    spoil, able = ODDITIES[oddity]
    (statuses,) = score(site_of(spoil(plain_record(34)), method), [33])[1]
    assert {status != "insufficient_data" for status in statuses.values()} == {method in able}


@pytest.mark.parametrize(
    ("mast", "methods", "slow"),
    [
        ("bundled", ["direction_pattern", "weibull", "shear_fit"], "Spd60mN"),
        ("breeze-mast", ["shear_fit"], "v2_30m_avg"),
    ],
)
def test_on_a_real_mast_most_windows_pass_and_most_gross_faults_are_found(
    request, tmp_path, mast, methods, slow
):
    folder = SAMPLE if mast == "bundled" else request.getfixturevalue("shared_data") / mast
    for file in folder.glob("*.csv.gz"):
        shutil.copyfile(file, tmp_path / file.name)
    site, _ = read_site(tmp_path, SiteSettings(methods=methods))
    models = fit_models(site)
    windows = [site.window(slot) for slot in site.slots[20:35]]

    def flagged_share(method, factor):
        statuses = []
        for window in windows:
            record = changed(window.record, lambda key, v: v * factor if key[0] == slow else v)
            _, labels = score_window(method, replace(window, record=record), models[method.name])
            statuses += [label.status for label in labels if label.sensor in (slow, None)]
        return np.mean(np.array(statuses) == "degraded")

    for method in site.settings.active_methods():
        assert flagged_share(method, 1) < 0.4
        assert flagged_share(method, 0.75) > 0.9


def test_history_is_labelled_once_and_equals_a_fresh_build(tmp_path):
    settings = f"""
        methods = {METHODS}
        baseline.days = 15
        weibull.models = {{scored_windows = 3, min_class_windows = 3}}
        shear_fit.models = {{scored_windows = 3, min_class_windows = 3}}
    """
    nightly, fresh = (make_folder(tmp_path / name, settings) for name in ("nightly", "fresh"))
    mast = simulate_mast(40)

    def add(first_day, last_day):
        for folder in (nightly, fresh):
            write_file(folder, f"m/{first_day:02}.csv", mast.iloc[144 * first_day : 144 * last_day])
        (site,) = refresh_folder(nightly).sites
        sql = "SELECT DISTINCT status = 'insufficient_data' FROM labels WHERE method = ANY(?)"
        return sorted(site.recomputed["labels"]), column(nightly, sql, ["weibull", "shear_fit"])

    assert add(0, 30) == (["m/00.csv"], [True])
    assert add(30, 35) == (["m/00.csv", "m/30.csv"], [False])
    assert add(35, 40) == (["m/35.csv"], [False])
    refresh_folder(fresh)
    assert contents(nightly) == contents(fresh)
