import numpy as np
import pytest

from anemo_pipeline.record import DAY
from anemo_pipeline_tests.methods.ensemble.sites import day, scaled
from anemo_pipeline_tests.methods.farms.scenes import FARM, TURBINES, Judged, changed, during


def derated(record, turbine, *days):
    return changed(record, f"{turbine} power", during(*days), lambda kw: np.minimum(kw, 800))


def test_a_derate_and_its_end_are_named_and_accuse_nobody():
    run = Judged(derated(FARM, "T3", 36, 52))
    assert (run.named, run.accused) == ([("T3", "power_changed")], set())
    (event,) = run.events
    assert event.size == pytest.approx(-60, abs=1)
    assert abs(event.start - day(36)) <= 1.5 * DAY
    assert abs(event.end - day(52)) <= 1.5 * DAY


def test_a_curtailment_of_the_whole_farm_is_no_turbines_event():
    record = FARM
    for turbine in TURBINES:
        record = derated(record, turbine, 40)
    run = Judged(record)
    assert (run.named, run.accused) == ([], set())


def test_a_dirty_blade_is_named_and_the_anemometer_is_still_judged():
    run = Judged(scaled(scaled(FARM, "T3 power", 0.8, 36), "T3", 0.93, 55))
    assert (run.accused, run.statuses("T3")[7:]) == ({"T3"}, "hhhhdd")
    (event,) = (one for one in run.events if one.kind == "power_changed")
    assert (event.sensor, event.end, event.size) == ("T3", None, pytest.approx(-20, abs=3))
    assert abs(event.start - day(36)) <= DAY


def test_a_loss_of_power_ends_when_the_curve_is_back():
    run = Judged(scaled(FARM, "T3 power", 0.8, 35, 50))
    assert (run.named, run.accused) == ([("T3", "power_changed")], set())
    assert abs(run.events[0].end - day(50)) <= DAY


def test_a_gap_filled_with_straight_lines_is_named_and_accuses_nobody():
    gap, record, rows = during(41, 44), FARM, np.arange(len(FARM))
    for name in (*TURBINES, *(f"{turbine} power" for turbine in TURBINES)):
        record = changed(record, name, gap, lambda v: np.interp(rows, rows[~gap], v[~gap]))
    record = changed(record, "T1 vane", gap, lambda deg: 200.0)
    run = Judged(record)
    assert (sorted(run.named), run.accused) == ([(t, "filled_gap") for t in TURBINES], set())
    assert run.episodes == []


def test_a_step_after_an_outage_is_a_new_anemometer():
    run = Judged(scaled(scaled(FARM, "T2", np.nan, 41, 44), "T2", 1.05, 44))
    assert (run.named, run.statuses("T2")[-3:]) == ([("T2", "sensor_replaced")], "hhh")


def test_a_step_along_a_straight_line_is_a_new_calibration():
    run = Judged(scaled(FARM, "T2", 1.06, 42))
    assert (run.named, run.accused) == ([("T2", "calibration_changed")], {"T2"})
    assert run.events[0].size == pytest.approx(6, abs=0.7)
