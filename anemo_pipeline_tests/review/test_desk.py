"""What the page is told, held against the rows and against what a run then does."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.review import thinning
from anemo_pipeline.review.desk import Desk
from anemo_pipeline.review.requests import Intent, Listing, View
from anemo_pipeline_tests.masts import column, contents, decide, rows, scaled, write_file
from anemo_pipeline_tests.report.sites import FORMULA, SCRIPT
from anemo_pipeline_tests.review.scene import (
    DAYS,
    decided,
    found,
    intent,
    listed,
    ms,
    troubled_mast,
)

KEPT = """SELECT avg(measured_m_s), 100 * count(*) / ? FROM cleaned
    WHERE site = 'ridge' AND sensor = 'Spd60mS' AND flag IS NULL"""


@pytest.fixture
def desk(troubled):
    return Desk(troubled, None)


def test_queue_is_worst_first_over_all_sites_and_has_shared_ice_once(desk):
    queue = desk.state(Listing())["findings"]
    episodes = [(one["kind"], one["sensors"]) for one in queue if "changed" not in one["kind"]]
    assert episodes[:2] == [("failed", ["Spd20mN"]), ("failed", [FORMULA])]
    assert sorted(episodes[2:4]) == [("degraded", [SCRIPT]), ("degraded", ["Spd60mS"])]
    ((kind, iced),) = episodes[4:]
    assert (kind, iced[0], len(iced)) == ("icing", "Spd40mN", 5)


def test_close_up_has_every_row_of_the_sensor_its_references_and_the_weather(desk):
    view = View(site="ridge", sensor="Spd60mS", start=ms("2024-01-22"), end=ms("2024-01-24"))
    against_all = {line["name"]: line["y"] for line in desk.plot(view)["lines"]}
    assert against_all["each row"][-100:] == pytest.approx([0.96] * 100, abs=0.02)
    view = view.model_copy(update={"reference": "Spd60mN"})
    plot, mast = desk.plot(view), troubled_mast()["2024-01-21 23:50":"2024-01-24 00:00"]
    lines = {line["name"]: line for line in plot["lines"]}
    for name in ("Spd60mS", "Spd60mN", "Spd40mN", "Spd20mN", "T2m"):
        assert lines[name]["x"] == list(map(ms, mast.index))
        assert lines[name]["y"] == mast[name].tolist()
    assert lines["Dir58m"]["y"][::3] == mast["Dir58m"].tolist()
    assert lines["each row"]["y"] == pytest.approx([*mast["Spd60mS"] / mast["Spd60mN"]], abs=1e-4)
    assert plot["flagged"] == [[ms("2024-01-23"), ms("2024-01-24 00:10")]]


@settings(max_examples=30)
@given(st.integers(1, 200_000), st.floats(0, 1), st.sampled_from([-30, 30]))
def test_thinning_keeps_a_spike_at_its_own_time(count, place, spike):
    times, values = 600_000 * np.arange(count), np.sin(np.arange(count))
    row = int(place * (count - 1))
    values[row] = spike
    line = thinning.envelope(times, values, 600_000)
    assert len(line["x"]) <= 2 * thinning.BUCKETS
    assert (times[row], spike) in zip(line["x"], line["y"], strict=True)


@pytest.mark.parametrize("count", [400, 800, 5000])
def test_stuck_sensor_is_one_unbroken_line_and_a_gap_breaks_it(count):
    times = 600_000 * np.arange(count)
    assert not np.isnan(thinning.envelope(times, np.zeros(count), 600_000)["y"]).any()
    times[count // 2 :] += 86_400_000
    assert np.isnan(thinning.envelope(times, np.zeros(count), 600_000)["y"]).sum() == 1


@pytest.mark.parametrize(
    ("action", "changed"),
    [
        ("dismiss", {}),
        ("confirm", {"start": ms("2024-01-20"), "end": ms("2024-02-10")}),
    ],
)
def test_effect_that_is_shown_is_what_the_run_then_gives(troubled, desk, action, changed):
    asked = intent(desk, action, "degraded", **changed)
    effects = desk.effects(asked)
    assert effects["logged"]["mean_m_s"] == pytest.approx(troubled_mast()["Spd60mS"].mean())
    desk.decide(asked)
    refresh_folder(troubled)
    assert rows(troubled, KEPT, DAYS * 144) == [pytest.approx(tuple(effects[action].values()))]
    assert effects[action] != effects["now"]


def test_dismissal_survives_a_moved_onset_and_a_rebuilt_store(troubled, desk):
    desk.decide(intent(desk, "dismiss", "degraded", note="a new boom"))
    write_file(troubled, "ridge/all.csv", scaled(troubled_mast(), "Spd60mS", 0.96, 17, 20))
    shutil.rmtree(troubled.store)
    refresh_folder(troubled)
    worn = found(desk, "degraded")
    assert (worn["start"], worn["state"]) == (ms("2024-01-20"), "dismissed")
    reasons = "SELECT DISTINCT reason FROM flags WHERE site = 'ridge' AND sensor = 'Spd60mS'"
    assert column(troubled, reasons) == ["icing"]


def test_decision_on_one_sensor_leaves_the_others_flags_and_decides_nothing_else(troubled, desk):
    others = """SELECT sensor, time, reason FROM flags
        WHERE site = 'ridge' AND sensor NOT IN ('Spd40mN', 'Spd60mS') ORDER BY ALL"""
    before = rows(troubled, others)
    # The ice on the others shows only by this cup's standstill.
    stretch = {"start": ms("2024-02-22"), "end": ms("2024-02-26")}
    desk.decide(Intent(site="ridge", sensor="Spd40mN", **stretch))
    desk.decide(intent(desk, "confirm", "degraded"))
    refresh_folder(troubled)
    assert rows(troubled, others) == before
    assert column(troubled, "SELECT kind FROM episodes WHERE confirmed") == ["degraded"]
    desk.decide(intent(desk, "dismiss", "icing"))
    ice = found(desk, "icing")
    assert (ice["state"], sorted(ice["left_out"])) == ("dismissed", ["Spd40mN", "Spd60mS"])


def test_moved_ends_make_no_new_finding_and_reopening_leaves_nothing(troubled, desk):
    def subjects():
        return {(one["kind"], one["start"], *one["sensors"]) for one in listed(desk)["findings"]}

    before, results = subjects(), contents(troubled)
    desk.decide(intent(desk, "confirm", "degraded", start=ms("2024-01-24"), end=ms("2024-02-10")))
    refresh_folder(troubled)
    assert subjects() - before == {("degraded", ms("2024-01-24"), "Spd60mS")}
    desk.decide(intent(desk, "reopen", "degraded"))
    refresh_folder(troubled)
    assert (decided(troubled), contents(troubled)) == ([], results)


def test_sensors_of_one_line_that_are_no_longer_one_finding_keep_their_decision(troubled, desk):
    decide(troubled, "Spd20mN + Spd40mN,2024-02-29,,dismiss,[failed] a test")
    desk.decide(intent(desk, "reopen", "failed"))
    assert decided(troubled) == ["Spd40mN,2024-02-29 00:00,,dismiss,[failed] a test"]


def test_page_saves_nothing_over_a_lost_file_or_between_two_rows(troubled, desk):
    between = {"start": ms("2024-01-05 00:01"), "end": ms("2024-01-05 00:09")}
    with pytest.raises(AnemoError, match="covers no row"):
        desk.decide(Intent(site="ridge", **between))
    desk.decide(intent(desk, "dismiss", "failed"))
    (troubled.review / "ridge.csv").unlink()
    with pytest.raises(AnemoError, match="empty or gone"):
        desk.decide(intent(desk, "dismiss", "icing"))
    (site,) = (one for one in listed(desk)["sites"] if one["name"] == "ridge")
    assert "Restore it from review-history/ridge/" in site["problems"][0]


def test_stretch_far_from_a_finding_does_not_confirm_it(desk):
    asked = intent(desk, "confirm", "failed", start=ms("2024-01-05"), end=ms("2024-01-06"))
    assert "confirm" not in desk.effects(asked)
    with pytest.raises(AnemoError, match="outside the finding"):
        desk.decide(asked)


def test_hand_edit_shows_before_any_run_and_a_wrong_line_is_named(troubled, desk):
    version = desk.state(Listing())["version"]
    assert "findings" not in desk.state(Listing(version=version))
    decide(troubled, "Spd20mN,2024-02-28,,exclude,", "Spd20mN,soon,,keep,")
    sites = {one["name"]: one for one in desk.state(Listing(version=version))["sites"]}
    assert found(desk, "failed")["state"] == "confirmed"
    assert 'review/ridge.csv, line 3: "soon" is no time' in sites["ridge"]["problems"][0]
