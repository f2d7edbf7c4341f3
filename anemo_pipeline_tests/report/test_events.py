"""A simulated mast to which things happen, from its file to its page."""

from datetime import datetime

import numpy as np
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.report.events.section import event_sections
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.loss_chart import loss_chart
from anemo_pipeline.report.source import Source
from anemo_pipeline.stages.report import refresh_reports
from anemo_pipeline.store.database import connect
from anemo_pipeline_tests.browsers import browser_page, needs_chromium
from anemo_pipeline_tests.masts import make_folder, scaled, simulate_mast, write_file
from anemo_pipeline_tests.report.sites import farm

DAY_ROWS = 144
# On day 22 of the record.
ONSET = datetime(2024, 1, 25)
COPIED = slice(datetime(2024, 2, 5), datetime(2024, 2, 6))


def shadowed_mast():
    """Spd60mS stands in the mast's shadow for wind from 205 degrees."""
    mast = simulate_mast(40)
    mast["Spd60mS"] *= 1 - 0.2 * np.exp(-(((mast["Dir58m"] - 205) / 15) ** 2))
    mast["Dir38m"] = mast["Dir58m"] + np.random.default_rng(1).normal(0, 2, len(mast))
    return mast


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = make_folder(
        tmp_path_factory.mktemp("events"), 'methods = ["sector_ratio"]\nbaseline.days = 20'
    )
    mast = scaled(shadowed_mast(), "Spd20mN", 3.6, 22)
    mast.loc[ONSET:, "Dir58m"] = (mast.loc[ONSET:, "Dir58m"] + 40) % 360
    write_file(folder, "ridge/all.csv", mast.round(3))
    mast = shadowed_mast()
    mast.loc[ONSET:, "Spd40mN"] = mast["Spd40mN"].shift(6)[ONSET:]
    mast.loc[ONSET:, "Spd60mN"] -= 0.4
    mast.loc[COPIED, "Spd20mN"] = mast["Spd20mN"].shift(3 * DAY_ROWS)[COPIED]
    write_file(folder, "moor/all.csv", mast.round(3))
    turbines = farm(2, 30)
    turbines.loc[(turbines["turbine"] == "T002") & (turbines.index >= ONSET), "power"] *= 0.5
    write_file(folder, "farm/all.csv", turbines)
    assert refresh_folder(folder).problems == []
    return folder


@pytest.fixture
def site(folder):
    with connect(folder) as connection:
        yield lambda name: SiteHistory(Source(connection, folder, name))


def charts_of(history, kind, sensor, **more):
    """As if the diagnosis had found this event."""
    row = {"sensor": sensor, "kind": kind, "start_time": ONSET, "end_time": None}
    history.events = [row | {"size": None, "other_sensor": None} | more]
    (section,) = event_sections(history)
    return [{one.label: one for one in chart.shown} for chart in section.charts]


def levels(chart):
    (start, *_), marks = chart["start"].x, chart[""]
    x, y = np.array(marks.x), np.array(marks.y)
    return [np.nanmedian(y[x < start]), np.nanmedian(y[x > start])]


def test_a_turned_vane_shows_against_the_other_and_in_the_masts_shadow(site):
    angle, shadow = charts_of(site("ridge"), "vane_turned", "Dir58m", size=40)
    assert levels(angle) == pytest.approx([0, 40], abs=1)
    deepest = [
        one.x[np.nanargmax(np.abs(np.array(one.y) - np.nanmedian(one.y)))]
        for one in (shadow["before"], shadow["after"])
    ]
    assert deepest == [205, 245]
    slid = shadow["before, turned by 40°"]
    assert np.nanmax(np.abs(np.array(slid.y) - np.array(shadow["after"].y))) < 0.02


def test_a_change_of_power_shows_in_the_turbines_own_curve(site):
    curve, _ = charts_of(site("farm"), "power_changed", "T002")
    ratios = np.array(curve["after"].y) / np.array(curve["before"].y)
    assert np.nanmedian(ratios) == pytest.approx(0.5, abs=0.02)


def test_a_new_unit_shows_as_a_step_of_its_factor(site):
    (ratio,) = charts_of(site("ridge"), "unit_changed", "Spd20mN")
    before, after = levels(ratio)
    assert after / before == pytest.approx(3.6, rel=0.01)


def test_a_late_clock_matches_best_at_its_lag(site):
    (match,) = charts_of(site("moor"), "clock_offset", "Spd40mN", size=60)
    assert [match[side].x[np.nanargmax(match[side].y)] for side in ("before", "after")] == [0, 60]


def test_an_offset_shows_alike_at_every_speed(site):
    _, by_speed = charts_of(site("moor"), "calibration_changed", "Spd60mN")
    gaps = np.array(by_speed["after"].y) - np.array(by_speed["before"].y)
    assert gaps[5:9] == pytest.approx([-0.4] * 4, abs=0.05)


def test_a_stretch_copied_from_another_time_differs_from_its_original_by_nothing(site):
    when = {"start_time": COPIED.start, "end_time": COPIED.stop, "other_sensor": "Spd20mN"}
    _, chart = charts_of(site("moor"), "filled_gap", "Spd20mN", **when)
    (start, _, end, *_), x, y = chart["filled"].x, np.array(chart[""].x), np.array(chart[""].y)
    assert y[(x >= start) & (x < end)].tolist() == [0] * DAY_ROWS
    assert np.count_nonzero(y[x < start]) > 1.9 * DAY_ROWS


@pytest.mark.parametrize(
    ("kind", "count"),
    [
        ("channels_swapped", 2),
        ("sensor_replaced", 2),
        ("exposure_changed", 1),
        ("filled_gap", 1),
        ("power_changed", 1),
    ],
)
def test_every_kind_has_a_picture_and_a_sensor_without_values_breaks_none(site, kind, count):
    assert len(charts_of(site("ridge"), kind, "Spd60mS")) == count
    assert len(charts_of(site("ridge"), kind, "gone")) <= 1


def test_fills_that_overlap_are_one_event_with_one_sentence(site):
    history, hours = site("ridge"), {"Spd60mN": (0, 5), "Spd60mS": (1, 6), "Spd40mN": (8, 9)}
    history.events = [
        {"sensor": sensor, "kind": "filled_gap", "size": 60 * (end - start), "reason": "A line."}
        | {"start_time": ONSET.replace(hour=start), "end_time": ONSET.replace(hour=end)}
        | {"other_sensor": None}
        for sensor, (start, end) in hours.items()
    ]
    said = [section.reasons["A line."] for section in event_sections(history)]
    assert said == [["Spd60mN", "Spd60mS"], ["Spd40mN"]]


def test_drag_is_drawn_as_a_loss_that_falls_with_speed(site):
    (worn,) = (one for one in site("moor").sensors if one.name == "Spd60mN")
    marks = loss_chart(worn).series[-1]
    assert marks.label == "from 2024-01-25: drag in light wind"
    assert marks.y[0] > 1.5 * marks.y[-1] > 0


@needs_chromium
def test_the_timeline_leads_to_each_event_and_its_picture(folder):
    assert refresh_reports(folder).problems == []
    (path,) = folder.reports.glob("ridge-*.html")
    with browser_page("file:") as (page, refused):
        page.goto(path.as_uri())
        assert "Vane turned on 2024-01-2" in page.inner_text(".lead")
        page.locator(".strips tr", has_text="Dir58m").get_by_title("Vane turned").click()
        section = page.locator(":target")
        assert "40 degrees" in section.inner_text()
        assert section.locator("svg.chart").count() == 2
    assert refused == []
