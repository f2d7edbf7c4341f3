"""Faults of a simulated station, from their start to their end."""

import numpy as np
import pytest

from anemo_pipeline.record import Sensor
from anemo_pipeline_tests.methods.conditions.scenes import HEIGHTS, Scene, at

USUAL = {"thermometer": 12.0, "hygrometer": 60.0, "barometer": 950.0, "battery": 13.0}


def station(days=30, **kinds):
    scene = Scene(days)
    for name, kind in kinds.items():
        noise = scene.random.normal(0, 0.1, len(scene.times))
        scene.add(Sensor(name, kind, 10.0), mean=USUAL[kind] + noise)
    return scene


def faults(scene):
    return [(one.channel, one.kind, one.start, one.end) for one in scene.findings().station_faults]


def disconnect(scene, start_h, end_h=1e5, air_c=np.nan):
    for cup in HEIGHTS:
        scene.hold(cup, 0.35, start_h, end_h)
    return scene.hold("vane", 260.0, start_h, end_h).hold("air", air_c, start_h, end_h, dead=True)


def test_a_sound_station_has_no_fault():
    assert faults(station(**{kind: kind for kind in USUAL})) == []


@pytest.mark.parametrize(("start", "end"), [(10, 17), (117, 124), (100, 400)])
def test_a_hole_is_one_fault_wherever_the_windows_end(start, end):
    assert faults(station().drop(start, end).drop(500, 503)) == [
        (None, "no_data", at(start), at(end))
    ]


@pytest.mark.parametrize("hours", [1, 6, 24])
def test_a_long_interval_is_no_hole(hours):
    assert faults(Scene(interval_s=3600 * hours)) == []


def test_rows_of_blanks_are_a_hole():
    scene = station()
    for sensor in scene.sensors:
        scene.hold(sensor.name, np.nan, 600)
    assert faults(scene) == [(None, "no_data", at(600), None)]


@pytest.mark.parametrize("air_c", [np.nan, -86.4, -40.0])
@pytest.mark.parametrize(("start", "end"), [(0, 16), (50, 54), (120, 400), (600, None)])
def test_a_disconnected_mast_is_neither_calm_nor_iced(start, end, air_c):
    scene = disconnect(station().hold("air", -5.0), start, end or 1e5, air_c)
    found = scene.findings()
    assert faults(scene) == [(None, "disconnected", at(start), end and at(end))]
    assert found.episodes == []
    flagged = {one.sensor for one in found.exclusions if one.reason == "disconnected"}
    assert flagged == {*HEIGHTS, "vane", "air"}
    assert not scene.sound("low")[scene.rows(start, end or 1e5)].any()


@pytest.mark.parametrize("start", [60, 122])
def test_the_thermometer_may_go_some_hours_before_the_cups(start):
    scene = disconnect(station(), start).hold("air", np.nan, start - 5)
    assert faults(scene)[0] == (None, "disconnected", at(start), None)


def test_a_calm_or_ice_on_every_sensor_is_no_disconnection():
    assert faults(station().calm(100, 140)) == []
    assert faults(station().hold("air", -5.0).calm(100, 400)) == []
    lost_before = station().hold("air", np.nan, 30).calm(100, 140)
    assert faults(lost_before) == [("air", "missing", at(30), None)]


def test_a_failure_lasts_through_a_disconnection():
    scene = disconnect(station(), 200, 400).hold("low", 0.35, 50)
    assert scene.episodes("failed") == [("low", at(50), None)]


@pytest.mark.parametrize("channel", ["low", "vane", "spare"])
def test_a_channel_is_missed_until_it_returns_but_not_before_it_first_came(channel):
    scene = station(spare="barometer").hold(channel, np.nan, 0, 50).hold(channel, np.nan, 100, 410)
    scene.hold(channel, np.nan, 500, 510).drop(200, 300)
    assert faults(scene)[1:] == [(channel, "missing", at(100), at(410))]


@pytest.mark.parametrize("kind", ["thermometer", "hygrometer", "barometer"])
def test_a_flat_line_is_dated_from_before_the_window_that_proves_it(kind):
    scene = station(spare=kind).hold("spare", USUAL[kind], 110, 250)
    assert faults(scene) == [("spare", "stuck", at(110), at(250))]


def test_a_hygrometer_may_rest_in_fog_but_not_at_zero():
    scene = station(spare="hygrometer").hold("spare", 100.0, 10, 200).hold("spare", 0.0, 300, 400)
    assert faults(scene) == [("spare", "out_of_range", at(300), at(400))]


def test_a_barometer_that_keeps_leaping_is_one_fault_and_one_glitch_is_none():
    scene = station(spare="barometer")
    scene.channels["spare", "mean"][[60, *range(1200, 2401, 100)]] += 12
    assert faults(scene) == [("spare", "out_of_range", at(200), scene.times[2401])]


def test_a_thermometer_that_two_others_outvote_makes_no_ice():
    scene = station(one="thermometer", two="thermometer").hold("top_a", 0.3, 150, 170)
    scene.channels["two", "mean"][scene.rows(120, 240)] -= 15
    assert faults(scene) == [("two", "disagrees", at(120), at(240))]
    assert [(one.sensor, one.kind) for one in scene.findings().episodes] == [("top_a", "failed")]


def test_of_two_thermometers_that_disagree_both_are_named():
    scene = station(one="thermometer")
    scene.channels["one", "mean"] += 9
    assert faults(scene) == [(name, "disagrees", at(0), None) for name in ("air", "one")]


@pytest.mark.parametrize("volts", [6.5, 13.0, 26.0])
def test_a_battery_is_held_against_its_own_voltage_and_not_against_the_sun(volts):
    scene = station(spare="battery")
    sun = 1 + 0.15 * (np.arange(len(scene.times)) % 144 > 70) * scene.rows(0, 200)
    scene.channels["spare", "mean"] *= sun * volts / 13 * np.where(scene.rows(240, 360), 0.88, 1)
    assert faults(scene) == [("spare", "low_battery", at(240), at(360))]


@pytest.mark.parametrize(
    ("statistic", "kind", "spoil"),
    [
        ("std", "stuck", lambda std: 0 * std),
        ("std", "disagrees", lambda std: std / 10),
        ("max", "out_of_range", lambda top: top / 2),
    ],
)
def test_a_cups_other_statistics_are_checked_and_its_mean_is_kept(statistic, kind, spoil):
    scene = station()
    scene.channels["low", "max"] = 1.4 * scene.channels["low", "mean"]
    values, rows = scene.channels["low", statistic], scene.rows(120, 240)
    values[rows] = spoil(values[rows])
    assert faults(scene) == [(f"low {statistic}", kind, at(120), at(240))]
    assert scene.sound("low").all()
