"""A real month of the bundled mast, stamped at the end of each row and seven hours behind UTC."""

import json
import os
import re
import subprocess
import sys
from datetime import datetime
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from scipy.stats import weibull_min

from anemo_pipeline.api import score
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.report.monthly.month import month_named
from anemo_pipeline.report.monthly.page import monthly_pages
from anemo_pipeline.store.database import connect
from anemo_pipeline_tests.masts import anemo, decide, make_folder, rows, simulate_mast, write_file
from anemo_pipeline_tests.report.sites import ODD_SITE, SCRIPT
from anemo_pipeline_tests.report.test_exports import BRIGHTWIND

JULY = datetime(2017, 7, 1)
CUPS = {"Spd80mN": 80, "Spd60mN": 60, "Spd40mN": 40}
BY_BRIGHTWIND = """
import json, sys
import brightwind as bw
data = bw.load_csv(sys.argv[1])
top, std, cups = data.Spd80mN, data.Spd80mNStd, data[["Spd80mN", "Spd60mN", "Spd40mN"]]
hours = top.index.to_series().dt.hour.rename("hour")
by_speed = bw.dist(top, bins=[n - 0.5 for n in range(40)], return_data=True)[1].values.ravel()
turbulence = bw.TI.by_speed(top, std, return_data=True)[1].loc[4:12]
print(json.dumps({
    "mean": float(bw.momm(top)),
    "recovery": 100 * float(bw.coverage(top).iloc[0]),
    "shear": float(bw.Shear.Average(cups, [80, 60, 40]).alpha),
    "direction": bw.dist_by_dir_sector(top, data.Dir38mS, return_data=True)[1].tolist(),
    "speed": [share for share in by_speed if share],
    "hour": bw.dist(top, hours, list(range(25)), aggregation_method="mean", return_data=True)[1]
        .values.ravel().tolist(),
    "turbulence": (100 * turbulence[["Mean_TI", "Rep_TI"]].values).tolist(),
}))
"""


@pytest.fixture(scope="module")
def july():
    """Less two days, by the logger's clock."""
    path = files("anemo_pipeline.sample") / "brightwind" / "2017-07.csv.gz"
    month = pd.read_csv(path, index_col=0, parse_dates=True)[[*CUPS, "Spd80mNStd", "Dir38mS"]]
    return month.drop(month.loc["2017-07-10":"2017-07-11"].index)


@pytest.fixture(scope="module")
def site(july, tmp_path_factory):
    settings = "methods = []\n[input]\nstamped_at_end = true\n[uncertainty]\nmounting_pct = 2"
    folder = make_folder(tmp_path_factory.mktemp("monthly"), settings)
    stamped = july.shift(freq="10min").tz_localize("-07:00")
    for name in ("ridge", "gappy"):
        write_file(folder, f"{name}/july.csv", stamped)
    decide(folder, "Spd80mN,2017-07-20 07:00,2017-07-25 07:00,exclude,bird", site="gappy")
    assert refresh_folder(folder).problems == []
    return folder


def frame(folder, relation, site="ridge"):
    with connect(folder) as connection:
        sql = f"FROM {relation} WHERE site = ? AND height_m = 80 ORDER BY ALL"
        return connection.execute(sql, [site]).df()


def text_of(page):
    return " ".join(re.sub("<[^>]*>", " ", page.partition("<body>")[2]).split())


@pytest.mark.skipif(not BRIGHTWIND.is_dir(), reason="needs brightwind: see CONTRIBUTING.md")
def test_figures_are_brightwinds(site, july, tmp_path):
    july.to_csv(tmp_path / "july.csv")
    command = [sys.executable, "-c", BY_BRIGHTWIND, tmp_path / "july.csv"]
    environment = os.environ | {"PYTHONPATH": str(BRIGHTWIND), "MPLBACKEND": "agg"}
    theirs = json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])
    (month,) = frame(site, "monthly_summary").itertuples()
    assert [month.mean_m_s, month.recovery_after_pct, month.shear_exponent] == pytest.approx(
        [theirs["mean"], theirs["recovery"], theirs["shear"]], abs=1e-3
    )
    bins = dict(list(frame(site, "monthly_bins").set_index("bin").groupby("binned_by")))
    for by, column in (("direction", "time_pct"), ("speed", "time_pct"), ("hour", "mean_m_s")):
        np.testing.assert_allclose(bins[by][column], theirs[by], atol=1e-3)
    turbulence = bins["speed"].loc[4:12, ["turbulence_pct", "turbulence_p90_pct"]]
    np.testing.assert_allclose(turbulence, theirs["turbulence"], atol=1e-3)
    ((_, page),) = monthly_pages(site, JULY, "ridge")
    assert f"at 80 m was {theirs['mean']:.2f} m/s" in text_of(page)
    assert f"Exponent {theirs['shear']:.3f}" in page


def test_months_are_local_and_the_weibull_fit_is_scipys(site, july):
    (month,) = frame(site, "monthly_summary").itertuples()
    assert (month.month, month.coverage_pct) == (JULY, pytest.approx(100 * 29 / 31))
    shape, _, scale = weibull_min.fit(july["Spd80mN"], floc=0)
    assert (month.weibull_shape, month.weibull_scale_m_s) == pytest.approx((shape, scale), 1e-3)


def test_filled_series_is_regular_names_its_sources_and_is_blank_in_a_hole(site, july):
    filled = frame(site, "combined_filled", "gappy").set_index("time").shift(-7, freq="h")
    assert filled.index.tolist() == pd.date_range(JULY, periods=31 * 144, freq="10min").tolist()
    assert filled.index[filled["speed_m_s"].notna()].tolist() == july.index.tolist()
    estimated = filled.query("source == 'estimate'")
    assert estimated.index.tolist() == july.loc["2017-07-20":"2017-07-24"].index.tolist()
    assert set(estimated["estimated_from"]) == {"Spd40mN+Spd60mN"}
    errors = (estimated["speed_m_s"] - july["Spd80mN"]).dropna() / estimated["uncertainty_m_s"]
    assert 0.5 < errors.std() < 2
    (summary,) = frame(site, "campaign_summary", "gappy").itertuples()
    assert summary.mean_m_s == pytest.approx(filled["speed_m_s"].mean(), abs=1e-3)
    assert summary.mean_m_s == pytest.approx(july["Spd80mN"].mean(), rel=0.005)


def test_steps_and_budget_add_up_to_the_summary(site, july):
    (summary,) = frame(site, "campaign_summary", "gappy").itertuples()
    steps, budget = (frame(site, one, "gappy") for one in ("mean_steps", "uncertainty_budget"))
    assert july["Spd80mN"].mean() + steps["change_m_s"].sum() == pytest.approx(
        summary.mean_m_s, 1e-4
    )
    sizes = budget["uncertainty_pct"]
    together = [np.linalg.norm(sizes[:3]), np.linalg.norm(sizes)]
    assert [summary.data_uncertainty_pct, summary.uncertainty_pct] == pytest.approx(together, 1e-3)
    assert budget.iloc[5][["component", "uncertainty_pct", "basis"]].tolist() == [
        "mounting",
        2,
        "stated",
    ]
    assert rows(site, "SELECT DISTINCT months, all_twelve_months FROM campaign_summary") == [
        (1, False)
    ]


def test_command_writes_a_page_named_by_its_month_with_the_log_in_local_time(site):
    done = anemo("report", "--month", "2017-07", "--site", "gappy", "--data", site.root)
    (path,) = site.reports.glob("gappy-*-2017-07.html")
    assert (done.returncode, done.stdout) == (0, f"{path}\n")
    text = text_of(path.read_text("utf-8"))
    assert "2017-07-10 00:00 2017-07-12 00:00 no data the whole station" in text
    assert "2017-07-20 00:00 2017-07-25 00:00 excluded Spd80mN By the analyst. bird" in text
    for title in ("Wind rose", "Distribution", "Shear", "Turbulence", "Daily course"):
        assert title in text


def test_stuck_thermometer_is_reported_and_shaded(tmp_path):
    mast = simulate_mast(10)
    mast.loc["2024-01-08":, "T2m"] = 12.0
    scores = score(mast, {"methods": []})
    scores.write_report(tmp_path / "month.html", "2024-01")
    text = text_of((tmp_path / "month.html").read_text("utf-8"))
    assert "T2m stuck 2024-01-08 00:00 still lasts" in text
    assert [patch.get_label() for patch in scores.plot("T2m").axes[0].patches] == ["stuck"]


def test_faults_come_with_what_to_do_and_names_stay_text(faulty):
    pages = dict(monthly_pages(faulty, datetime(2024, 1, 1), None))
    assert SCRIPT not in pages[ODD_SITE]
    assert "Needs attention: Spd60mS." in text_of(pages["ridge"])
    assert "Replace it at the next visit" in pages["ridge"]
    assert [site for site, _ in monthly_pages(faulty, datetime(2024, 2, 1), None)] == ["ridge"]


@pytest.mark.parametrize(
    ("month", "said"),
    [("2017-08", "no measurements of 2017-08. They run from 2017-07-01"), ("July", "is no month")],
)
def test_month_that_cannot_be_reported_is_named(site, month, said):
    with pytest.raises(AnemoError, match=said):
        list(monthly_pages(site, month_named(month), None))
