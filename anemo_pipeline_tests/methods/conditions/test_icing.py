import numpy as np
import pytest

from anemo_pipeline.record import Sensor
from anemo_pipeline_tests.methods.conditions.scenes import HEIGHTS, Scene, at


def test_a_cup_that_stops_in_frost_is_iced_with_its_whole_mast():
    scene = Scene().hold("air", -4.0, 20, 80).hold("top_a", 0.4, 30, 60)
    assert scene.episodes("icing") == [
        (sensor, at(29), at(61)) for sensor in sorted([*HEIGHTS, "vane"])
    ]
    assert scene.findings().failures == {}
    assert not scene.sound("low")[scene.rows(29, 61)].any()


def test_weeks_of_ice_are_no_failure_nor_are_the_first_hours_of_the_thaw():
    scene = Scene().hold("air", 4.0).hold("air", -8.0, 20, 358).hold("top_a", 0.4, 30, 366)
    assert scene.findings().failures == {}
    assert ("top_a", at(29), at(366)) in scene.episodes("icing")


def test_ice_that_outlasts_a_thaw_was_a_failure_from_its_start():
    scene = Scene().hold("air", -4.0, 20, 250).hold("top_a", 0.0, 30)
    assert scene.episodes("failed") == [("top_a", at(30), None)]
    assert scene.episodes("icing") == []
    assert set(scene.findings().failures) == {(2, "top_a"), (3, "top_a")}


def test_ice_cannot_hold_a_cup_at_speed():
    scene = Scene().hold("air", -4.0).hold("top_a", 7.1, 30)
    assert scene.episodes("failed") == [("top_a", at(30), None)]


def test_ice_is_found_when_it_stops_every_cup():
    scene = Scene().hold("air", -4.0, 20, 80).calm(30, 34)
    assert ("low", at(29), at(35)) in scene.episodes("icing")


def test_ice_that_has_not_melted_has_no_end():
    scene = Scene(5).hold("air", -4.0).hold("top_a", 0.4, 100)
    assert ("top_a", at(99), None) in scene.episodes("icing")


def test_a_cup_that_ice_only_slows_is_unsound():
    scene = Scene().hold("air", -2.0, 20, 80).slow("top_a", 25, 30, 60)
    assert not scene.sound("top_a")[scene.rows(30, 60)].any()
    assert ("top_a", at(29), at(61)) in scene.episodes("icing")


@pytest.mark.parametrize("loss_pct", [2, 6])
def test_a_worn_bearing_stays_visible_in_frost(loss_pct):
    assert Scene().hold("air", -5.0).slow("top_a", loss_pct).sound("top_a").all()


def test_mast_shadow_in_frost_is_not_ice():
    scene = Scene().hold("air", -5.0).slow("top_a", 25, 30, 60, statistics=["mean"])
    assert scene.findings().episodes == []


def test_a_gross_loss_that_mild_weather_shows_too_is_not_ice():
    assert Scene(5).hold("air", -5.0, 30, 60).slow("top_a", 20).findings().episodes == []


def test_with_no_thermometer_sensors_that_stop_together_are_iced():
    scene = Scene(thermometer=False).hold("top_a", 0.4, 100, 160).hold("vane", 10.0, 103, 170)
    assert scene.findings().failures == {}
    assert {sensor for sensor, *_ in scene.episodes("icing")} == {*HEIGHTS, "vane"}


def test_with_no_thermometer_a_lone_stop_fails_after_a_day():
    assert Scene(thermometer=False).hold("low", 0.4, 30, 45).findings().episodes == []
    longer = Scene(thermometer=False).hold("low", 0.4, 30, 60)
    assert longer.episodes("failed") == [("low", at(30), at(60))]


def test_with_no_thermometer_two_dead_cups_fail_in_the_end():
    scene = Scene(thermometer=False).hold("top_a", 0.0, 30).hold("top_b", 0.0, 30)
    assert scene.episodes("failed") == [("top_a", at(30), None), ("top_b", at(30), None)]


@pytest.mark.parametrize("thermometer", [True, False])
def test_a_heated_cup_that_turns_while_the_others_freeze_keeps_its_rows(thermometer):
    scene = Scene(thermometer=thermometer).hold("air", -4.0, 20, 80)
    scene.hold("top_a", 0.4, 30, 60).hold("low", 0.4, 32, 58)
    assert {sensor for sensor, *_ in scene.episodes("icing")} == {"top_a", "low", "vane"}
    assert scene.sound("top_b").all()


def test_a_cup_that_turns_but_no_longer_follows_the_gusts_is_not_taken_for_heated():
    scene = Scene().hold("air", -4.0, 20, 80).hold("top_a", 0.4, 30, 60).hold("low", 0.4, 30, 60)
    scene.slow("top_b", 90, 30, 60, statistics=["std"])
    assert ("top_b", at(29), at(61)) in scene.episodes("icing")


def test_a_cup_listed_as_heated_keeps_its_rows_beside_one_frozen_vane():
    scene = Scene().hold("air", -4.0, 20, 80).hold("vane", 10.0, 30, 60)
    iced = scene.episodes("icing", heated=["low"])
    assert {sensor for sensor, *_ in iced} == {"top_a", "top_b", "vane"}


def test_an_iced_cup_that_creeps_round_at_one_rounded_speed_has_not_failed():
    scene = Scene().hold("air", -9.0).hold("top_a", 2.1, 30, 36)
    assert scene.findings().failures == {}
    assert ("top_a", at(29), at(37)) in scene.episodes("icing")


def test_ice_does_not_become_a_failure_because_the_thermometer_is_lost():
    scene = Scene(30).hold("air", -8.0).hold("air", -86.0, 200, 560)
    scene.hold("top_a", 0.4, 100, 600).calm(200, 560)
    assert scene.findings().failures == {}


def test_sensors_that_stop_together_are_not_iced_when_the_thermometer_is_lost_in_summer():
    scene = Scene(30).hold("air", np.nan, 240).hold("top_a", 0.4, 400, 460)
    scene.hold("vane", 10.0, 400, 460)
    assert scene.episodes("icing") == []
    assert scene.episodes("failed") == [("top_a", at(400), at(460)), ("vane", at(400), at(460))]


def test_ice_free_months_stand_in_for_a_thermometer():
    scene = Scene(thermometer=False).hold("top_a", 0.4, 100, 160).hold("vane", 10.0, 100, 160)
    assert scene.episodes("icing", ice_free_months=[1]) == []


def test_with_no_thermometer_a_lone_stop_soon_after_a_storm_is_ice_too():
    scene = Scene(thermometer=False).hold("top_a", 0.4, 30, 60).hold("vane", 10.0, 30, 60)
    scene.hold("low", 0.4, 250, 300)
    assert scene.findings().failures == {}
    assert ("low", at(250), at(300)) in scene.episodes("icing")


@pytest.mark.parametrize("reading", [0.0, -5.3, -40.0, -86.4])
def test_a_thermometer_with_no_signal_makes_no_winter_of_a_summer(reading):
    scene = Scene(60).hold("air", reading, 240, dead=True).hold("low", 0.0, 700)
    scene.hold("top_a", 0.4, 705, 765)
    assert scene.episodes("failed") == [("low", at(700), None), ("top_a", at(705), at(765))]
    assert scene.episodes("icing") == []
    assert not scene.sound("air")[scene.rows(240, 1e5)].any()


def test_some_hours_at_the_melting_point_are_real():
    scene = Scene().hold("air", 0.0, 28, 44).hold("top_a", 0.4, 30, 43)
    assert ("top_a", at(29), at(44)) in scene.episodes("icing")


def test_with_no_thermometer_vanes_that_stop_take_no_cups_rows_and_the_doubt_is_stated():
    scene = Scene(thermometer=False)
    scene.add(Sensor("spare", "vane", 38.0), mean=scene.channels["vane", "mean"].copy())
    episodes = scene.hold("vane", 10.0, 30, 90).hold("spare", 50.0, 30, 90).findings().episodes
    assert [one.sensor for one in episodes] == ["spare", "vane"]
    assert all("no thermometer confirms" in one.reason for one in episodes)


def test_with_no_thermometer_a_years_ice_tells_when_summer_is():
    scene = Scene(570, interval_s=3600, thermometer=False)
    for day in (20, 400, 560):
        for cup in ("top_a", "low"):
            scene.hold(cup, 0.4, 24 * day, 24 * day + 60)
    assert {start for _, start, _ in scene.episodes("failed")} == {at(24 * 560)}


def test_weeks_of_ice_with_no_thaw_may_be_a_failure_and_the_reason_says_so():
    (episode,) = Scene(30).hold("air", -8.0).hold("top_a", 0.4, 120).findings().episodes
    assert (episode.kind, episode.end) == ("icing", None)
    assert "may also have failed" in episode.reason


def test_a_thermometer_that_returns_to_summer_shows_that_a_stop_before_it_was_no_ice():
    scene = Scene(30).hold("air", np.nan, 0, 480)
    findings = scene.hold("top_a", 0.4, 130, 190).hold("low", 0.4, 130, 190).findings()
    assert [(one.sensor, one.kind) for one in findings.episodes] == [
        ("low", "failed"),
        ("top_a", "failed"),
    ]
    assert findings.failures == {}, "the verdicts of that time could not know"


def test_with_no_thermometer_a_vane_that_stops_for_three_days_is_left_out_but_not_accused():
    findings = Scene(thermometer=False).hold("vane", 10.0, 30, 102).findings()
    assert findings.episodes == []
    assert [(one.start, one.end) for one in findings.exclusions] == [(at(30), at(102))]
    dead = Scene(thermometer=False).hold("vane", 10.0, 30)
    assert dead.episodes("failed") == [("vane", at(30), None)]
