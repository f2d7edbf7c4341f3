"""Simulated weather and instruments that look like ice or a failure, and are neither."""

from dataclasses import replace

import numpy as np
import pytest

from anemo_pipeline.record import Sensor
from anemo_pipeline_tests.methods.conditions.scenes import HEIGHTS, Scene, at


def light_air(scene, start_h, end_h):
    """Between 0.7 and 3.5 m/s at the top."""
    rows = scene.rows(start_h, end_h)
    wind = 2.1 + 1.4 * np.cos(np.arange(rows.sum()) / 20)
    for cup, height in HEIGHTS.items():
        speed = wind * (height / 80) ** 0.15 + scene.random.normal(0, 0.03, rows.sum())
        scene.channels[cup, "mean"][rows], scene.channels[cup, "std"][rows] = speed, 0.2 * speed
    return scene


@pytest.mark.parametrize("air_c", [12.0, -6.0, np.nan])
@pytest.mark.parametrize("stall_m_s", [0.8, 1.2, 1.5])
@pytest.mark.parametrize("cup", ["top_a", "low"])
def test_a_cup_that_friction_stalls_keeps_its_rows(cup, stall_m_s, air_c):
    scene = light_air(Scene(5), 0, 120).hold("air", air_c)
    speed = scene.channels[cup, "mean"]
    speed[:] = np.sqrt(np.maximum(speed**2 - stall_m_s**2, 0))
    assert (speed == 0).sum() > 30
    assert scene.findings().episodes == []
    assert scene.sound(cup).all()


def test_two_cups_that_stop_together_in_light_air_and_frost_are_iced():
    scene = light_air(Scene(5), 0, 120).hold("air", -6.0).hold("top_a", 0.3, 7, 14)
    assert ("top_a", at(6), at(15)) in scene.hold("top_b", 0.3, 7, 14).episodes("icing")


@pytest.mark.parametrize("interval_s", [600, 3600])
def test_a_ceiling_on_the_speeds_is_one_fault_of_the_logger(interval_s):
    scene = Scene(interval_s=interval_s)
    for cup in HEIGHTS:
        scene.channels[cup, "mean"] = np.minimum(1.5 * scene.channels[cup, "mean"], 10.7)
    found = scene.findings()
    assert found.episodes == []
    assert [(one.channel, one.kind) for one in found.station_faults] == [(None, "out_of_range")]
    assert "10.7 m/s" in found.station_faults[0].reason
    assert not scene.sound("top_a")[scene.channels["top_a", "mean"] == 10.7].any()


def test_a_cup_that_sticks_above_the_wind_is_at_no_ceiling():
    assert Scene().hold("low", 19.0, 50, 70).episodes("failed") == [("low", at(50), at(70))]


def test_a_valley_may_hold_an_hourly_vane_on_one_degree_for_a_night_but_not_a_day():
    scene = Scene(interval_s=3600).means_only()
    scene.channels["vane", "mean"] = scene.channels["vane", "mean"].round()
    assert scene.hold("vane", 203.0, 30, 39).findings().episodes == []
    assert scene.hold("vane", 203.0, 200, 224).episodes("failed") == [("vane", at(200), at(224))]


def tall_mast():
    scene = Scene(5).means_only()
    for height in (20, 100, 120, 140, 200):
        speed = scene.channels["top_a", "mean"] * scene.random.normal(1, 0.01, len(scene.times))
        scene.add(Sensor(f"at {height}", "anemometer", height), mean=speed)
    return scene


def test_a_calm_under_a_jet_stops_no_cup():
    scene, night = tall_mast(), slice(180, 228)
    for cup in (*HEIGHTS, "at 20"):
        scene.hold(cup, 0.3, 30, 38)
    for cup, speed in {"at 100": 1.0, "at 120": 1.6, "at 140": 3.0, "at 200": 7.0}.items():
        scene.channels[cup, "mean"][night] = scene.random.normal(speed, 0.1, 48)
    found = scene.findings()
    assert (found.episodes, found.exclusions) == ([], [])


def test_a_gust_on_the_upper_cups_alone_is_no_spike():
    scene = tall_mast()
    for cup in ("at 120", "at 140", "at 200"):
        scene.channels[cup, "mean"][100] += 6
    assert scene.findings().exclusions == []


def test_one_slow_sensor_in_the_cold_ices_no_other():
    scene = Scene().hold("air", -2.0).slow("top_a", 50, 30, 40)
    assert [one[0] for one in scene.episodes("icing")] == ["top_a"]


@pytest.mark.parametrize("cups", [True, False])
def test_only_cups_stall(cups):
    scene = Scene(5).hold("air", -4.0)
    scene.sensors = [replace(one, cups=cups) for one in scene.sensors]
    scene.channels["low", "mean"][scene.rows(30, 33)] = scene.random.uniform(0.1, 0.5, 18)
    assert bool(scene.findings().episodes) == cups
    assert scene.hold("air", 9.0).hold("low", 0.0, 50).episodes("failed") == [("low", at(50), None)]


@pytest.mark.parametrize("loss_pct", [15, 40])
@pytest.mark.parametrize("air_c", [0.0, 9.0])
def test_ice_may_slow_the_upper_cups_and_stop_none(loss_pct, air_c):
    scene = Scene(5).hold("air", air_c).slow("top_a", loss_pct, 30, 38)
    sound = scene.slow("top_b", loss_pct, 30, 38).sound("top_a")
    assert sound[scene.rows(30, 38)].mean() == (air_c > 0)
    assert sound[~scene.rows(29, 39)].all()
