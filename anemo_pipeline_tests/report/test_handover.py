"""On a simulated mast whose 60 m cups stand in its wake by turns."""

import io

import numpy as np
import pandas as pd
import pytest

from anemo_pipeline.api import AnemoError, score
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.report.exports.tables import export_relation
from anemo_pipeline.report.handover import site_handover
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.source import Source
from anemo_pipeline.store.database import connect, query
from anemo_pipeline_tests.masts import (
    anemo,
    decide,
    make_folder,
    rows,
    scaled,
    simulate_mast,
    write_file,
)

SETTINGS = 'methods = ["sector_ratio"]\n[baseline]\ndays = 10\n'
LEES = {"Spd60mN": (160, 200), "Spd60mS": (340, 20)}


def within(direction, low, high):
    return (direction - low) % 360 < (high - low) % 360


def shadowed_mast(days=40, lees=LEES):
    mast = simulate_mast(days)
    random = np.random.default_rng(1)
    mast["Dir58m"] = (np.cumsum(random.normal(3, 8, len(mast))) % 360).round(1) % 360
    speeds = [name for name in mast if name.startswith("Spd")]
    mast[speeds] *= 0.85
    for cup, lee in lees.items():
        mast.loc[within(mast["Dir58m"], *lee), mast.filter(like=cup).columns] *= 0.85
    return mast.round(3)


@pytest.fixture(scope="module")
def masts(tmp_path_factory):
    folder = make_folder(tmp_path_factory.mktemp("handover"), SETTINGS)
    write_file(folder, "ridge/all.csv", shadowed_mast())
    decide(folder, "Spd60mS,2024-01-20,2024-01-22,exclude,=bird", ",2024-02-01,2024-02-02,exclude,")
    write_file(folder, "worn/all.csv", scaled(shadowed_mast(), "Spd60mN", 0.98, 20))
    write_file(
        folder, "calm/all.csv", shadowed_mast(20, {"Spd60mN": (70, 100)}).query("Spd60mS < 9")
    )
    assert refresh_folder(folder).problems == []
    return folder


def frame(folder, relation, site):
    answer = query(folder, f"FROM {relation} WHERE site = ? ORDER BY ALL", [site])
    return pd.DataFrame(answer.records())


def test_shadow_is_found_and_checked_against_the_boom_but_not_flagged(masts):
    found = (
        "SELECT sensor, from_deg, to_deg, round(deficit_pct), agrees_with_boom FROM tower_shadow"
    )
    assert rows(masts, f"{found} WHERE site = 'ridge' ORDER BY ALL") == [
        ("Spd60mN", 160, 200, 15, True),
        ("Spd60mS", 340, 20, 15, True),
    ]
    assert rows(masts, f"{found} WHERE site = 'calm'") == [("Spd60mN", 70, 100, 15, False)]
    assert set(frame(masts, "flags", "ridge")["reason"]) == {"excluded"}


def test_untouched_pair_passes_a_worn_one_fails_and_thin_bins_decide_nothing(masts):
    results = "SELECT DISTINCT site, result FROM insitu ORDER BY ALL"
    assert rows(masts, results) == [
        ("calm", "not enough data"),
        ("ridge", "passed"),
        ("worn", "failed"),
    ]
    calm = frame(masts, "insitu", "calm").set_index("speed_bin_m_s")
    assert (calm.loc[6.5, "passed"], calm.loc[11.5, "passed"], calm.loc[11.5, "rows"]) == (
        True,
        None,
        0,
    )


def test_in_situ_figures_are_those_of_a_hand_calculation(masts):
    found = frame(masts, "insitu", "worn")
    one, mast = found.iloc[0], scaled(shadowed_mast(), "Spd60mN", 0.98, 20)
    assert (one["primary"], one["control"]) == ("Spd60mN", "Spd60mS")
    used = mast[(mast["Dir58m"] - one["from_deg"]) % 360 <= 40].query("4 <= Spd60mS < 12")
    assert not any(within(used["Dir58m"], *lee).any() for lee in LEES.values())
    first, last = used[:"2024-01-22"], used["2024-01-23":]
    slope, offset = np.polyfit(first["Spd60mS"], first["Spd60mN"], 1)
    bins = (slope * last["Spd60mS"] + offset - last["Spd60mN"]).groupby(last["Spd60mS"] // 1)
    assert found["rows"].tolist() == bins.size().tolist()
    np.testing.assert_allclose(found["deviation_m_s"], np.hypot(bins.mean(), bins.sem()))


@pytest.mark.parametrize("cup", LEES)
def test_in_situ_last_period_ends_where_a_cup_fails_within_its_last_window(cup):
    mast = scaled(shadowed_mast(20), cup, 0, first_day=18)
    scores = score(mast, {"methods": []})
    assert set(scores.insitu["last_end"]) == {mast.index[18 * 144]}


def expected_at_60_m():
    mast = shadowed_mast()
    cups = pd.DataFrame({c: mast[c].mask(within(mast["Dir58m"], *lee)) for c, lee in LEES.items()})
    cups.loc["2024-01-20":"2024-01-21", "Spd60mS"] = cups.loc["2024-02-01"] = np.nan
    return cups


def test_combined_speed_is_the_mean_of_the_sound_unshadowed_cups(masts):
    cups = expected_at_60_m()
    found = frame(masts, "combined", "ridge").query("height_m == 60").set_index("time")
    np.testing.assert_allclose(found["speed_m_s"], cups.mean(axis=1))
    sources = cups.notna().apply(lambda row: "+".join(cups.columns[row]), axis=1)
    assert found["source"].fillna("").tolist() == sources.tolist()
    assert set(found["gap"].dropna()) == {"shadowed", "excluded"}


def test_estimate_is_free_of_shadow_and_named_as_one(masts):
    filled = frame(masts, "combined_filled", "ridge").query("height_m == 60").set_index("time")
    estimated = filled.query("source == 'estimate'")
    assert len(estimated) == (filled["gap"] == "shadowed").sum() > 10
    assert set(estimated["estimated_from"]) == {"Spd20mN+Spd40mN"}
    truth = shadowed_mast(lees={}).loc[estimated.index, "Spd60mN"]
    np.testing.assert_allclose(estimated["speed_m_s"], truth, rtol=0.03)


def test_summary_in_sql_and_on_the_page_is_that_of_the_rows(masts):
    def mean_of_monthly_means(speeds):
        """The record has 11 days of February, which are too few."""
        return pytest.approx(speeds["2024-01"].mean(), abs=1e-4)

    summary = frame(masts, "campaign_summary", "ridge")[::-1].to_dict("records")
    top, after = summary[0], expected_at_60_m().mean(axis=1)
    assert top["momm_before_m_s"] == mean_of_monthly_means(shadowed_mast()[[*LEES]].mean(axis=1))
    assert top["momm_after_m_s"] == mean_of_monthly_means(after)
    assert top["recovery_before_pct"] == 100
    assert top["recovery_after_pct"] == pytest.approx(100 * after.notna().mean(), abs=0.01)
    with connect(masts) as connection:
        assert site_handover(SiteHistory(Source(connection, masts, "ridge"))).summary == summary


def test_exports_have_the_public_columns_and_say_who_excluded(masts, tmp_path):
    done = anemo("export", "combined", "--site", "calm", "--data", masts.root)
    combined = pd.read_csv(io.StringIO(done.stdout))
    assert [*combined][:5] == ["site", "time", "height_m", "speed_m_s", "source"]
    assert combined["time"][0] == "2024-01-03 00:00:00"
    for relation in ("insitu", "exclusions"):
        export_relation(masts, relation, None, tmp_path / relation, parquet=False)
    public = ["site", "primary", "control", "speed_bin_m_s", "rows", "deviation_m_s", "passed"]
    assert [*pd.read_csv(tmp_path / "insitu")][:7] == public
    excluded = pd.read_csv(tmp_path / "exclusions").groupby("sensor").first()
    assert excluded.loc["Spd60mS", ["made_by", "note"]].tolist() == ["analyst", "'=bird"]
    assert excluded.loc["Spd60mN", ["made_by", "reason"]].tolist() == ["anemo", "degraded"]


def test_python_takes_decisions_and_hands_over_the_same(tmp_path):
    settings = {"methods": [], "insitu": {"primaries": ["Spd60mS"], "bin_width_m_s": 4}}
    line = {"sensor": "Spd20mN", "start": pd.Timestamp("2024-01-04"), "end": pd.NaT}
    decisions = pd.DataFrame([line | {"decision": "exclude", "note": "<b>moved</b>"}])
    scores = score(shadowed_mast(10), settings, decisions=decisions)
    assert scores.insitu[["primary", "speed_bin_m_s"]].to_numpy().tolist() == [
        ["Spd60mS", 6],
        ["Spd60mS", 10],
    ]
    assert scores.campaign_summary["recovery_after_pct"].tolist() == [100, 100, 10]
    assert (len(scores.combined), len(scores.tower_shadow), len(scores.exclusions)) == (
        3 * 1440,
        2,
        1,
    )
    assert scores.monthly_bins.query("binned_by == 'day' and height_m == 60")["bin"].size == 10
    scores.write_report(tmp_path / "month.html", month="2024-01")
    assert "By the analyst. &lt;b&gt;moved" in (tmp_path / "month.html").read_text("utf-8")
    scores.write_report(tmp_path / "page.html")
    assert "&lt;b&gt;moved" in (tmp_path / "page.html").read_text()
    with pytest.raises(AnemoError, match="decisions, line 2: the site has no sensor"):
        score(shadowed_mast(1), settings, decisions=decisions.assign(sensor="x"))
