"""Things that are no wear, made in a simulated mast from day 36.5."""

from dataclasses import replace

import numpy as np
import pytest

from anemo_pipeline.record import DAY
from anemo_pipeline_tests.methods.ensemble.sites import Diagnosis, day, mast, scaled

MAST = mast(60, ("N60", "S60", "N40", "S40"))
ONSET = 36.5
WEST = np.abs(MAST.channels["vane_a", "mean"] - 270) < 25


def changed(record, sensors, change, first_day=ONSET, last_day=1000):
    during = (record.times >= day(first_day)) & (record.times < day(last_day))
    channels = {
        key: np.where(during, change(values, key[1]), values) if key[0] in sensors else values
        for key, values in record.channels.items()
    }
    return replace(record, channels=channels)


def turned(record, vanes, degrees, *days):
    return changed(record, vanes, lambda values, _: (values + degrees) % 360, *days)


def copied(record, sensor, source, *days):
    return changed(record, [sensor], lambda _, statistic: MAST.channels[source, statistic], *days)


def on_a_line(values, _):
    ends = np.searchsorted(MAST.times, [day(ONSET), day(ONSET + 1)])
    return np.interp(np.arange(len(values)), ends, values[ends])


@pytest.mark.parametrize(
    ("record", "kind", "sensors", "size"),
    [
        (turned(MAST, ["vane_b"], -12), "vane_turned", ["vane_b"], -12),
        (turned(MAST, ["vane_a", "vane_b"], 100), "vane_turned", ["vane_a", "vane_b"], 100),
        (changed(MAST, ["S40"], lambda v, _: np.roll(v, 6)), "clock_offset", ["S40"], 60),
        (scaled(MAST, "N40", 2.237, ONSET), "unit_changed", ["N40"], 2.237),
        (
            copied(copied(MAST, "N60", "N40"), "N40", "N60"),
            "channels_swapped",
            ["N40", "N60"],
            None,
        ),
        (copied(MAST, "S60", "N40", ONSET, ONSET + 1), "filled_gap", ["S60"], 1440),
        (changed(MAST, ["S60"], on_a_line, ONSET, ONSET + 1), "filled_gap", ["S60"], 1440),
        (scaled(MAST, "N40", 1 - 0.1 * WEST, ONSET), "exposure_changed", ["N40"], -10),
        (
            scaled(scaled(MAST, "N60", 0.97, ONSET), "N60", np.nan, ONSET - 1, ONSET),
            "sensor_replaced",
            ["N60"],
            -3,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_event_is_named_dated_and_sized_and_accuses_no_cup(record, kind, sensors, size):
    run = Diagnosis(record)
    assert [(event.kind, event.sensor) for event in run.events] == [(kind, s) for s in sensors]
    for event in run.events:
        assert abs(event.start - day(ONSET)) <= DAY
        assert size is None or event.size == pytest.approx(size, rel=0.35 if size == -10 else 0.08)
    assert run.episodes == []


def test_a_new_slope_is_an_event_and_its_rows_are_degraded():
    run = Diagnosis(scaled(MAST, "S60", 1.05, ONSET))
    (event,), (episode,) = run.events, run.episodes
    assert (event.kind, event.sensor, episode.sensor) == ("calibration_changed", "S60", "S60")
    assert (event.size, episode.loss_pct) == pytest.approx((5, -5), abs=0.3)


def test_a_cup_that_wears_after_the_vanes_turned_is_found():
    run = Diagnosis(scaled(turned(MAST, ["vane_a", "vane_b"], 40), "N60", 0.98, 50))
    assert (run.blamed, run.statuses("N60")[7:]) == ({"N60"}, "hhhdd")
    assert (run.health("vane_a")["status"], run.health("N40")["status"]) == ("degraded", "healthy")
    assert {one.sensor for one in run.judgement.exclusions} == {"vane_a", "vane_b"}


def test_a_cup_that_wears_after_a_swap_is_blamed_under_its_own_name():
    swapped = copied(copied(MAST, "N60", "N40"), "N40", "N60")
    assert Diagnosis(scaled(swapped, "N40", 0.98, 50)).blamed == {"N60"}


def test_a_vane_that_slips_twice_and_is_put_right_is_healthy_again():
    run = Diagnosis(turned(turned(MAST, ["vane_b"], 15, 31, 51), ["vane_b"], 25, 41, 51))
    assert [round(event.size) for event in run.events] == [15, 25]
    assert all(abs(event.end - day(51)) <= DAY / 4 for event in run.events)
    assert run.health("vane_b")["status"] == "healthy"


def test_shelter_that_does_not_last_was_no_event():
    record = mast(75, ("N60", "S60", "N40"))
    west = np.abs(record.channels["vane_a", "mean"] - 270) < 25
    run = Diagnosis(scaled(record, "N60", 1 - 0.1 * west, 35, 55))
    assert (run.events, run.episodes) == ([], [])


def test_a_slope_that_an_offset_half_hides_is_a_new_calibration():
    record = changed(MAST, ["N40"], lambda v, statistic: 0.945 * v + 0.17 * (statistic == "mean"))
    run = Diagnosis(record)
    assert [(one.kind, one.sensor) for one in run.events] == [("calibration_changed", "N40")]
    assert run.episodes[0].loss_pct < 3.5


def test_trees_that_shelter_both_of_a_pair_are_dated_by_the_cups_above():
    record = scaled(scaled(MAST, "N40", 1 - 0.1 * WEST, ONSET), "S40", 1 - 0.1 * WEST, ONSET)
    run = Diagnosis(record)
    assert {(one.kind, one.sensor) for one in run.events} == {
        ("exposure_changed", "N40"),
        ("exposure_changed", "S40"),
    }
    assert all(abs(one.start - day(ONSET)) < 3 * DAY for one in run.events)


def test_a_loss_that_differs_by_sector_is_wear_and_no_shelter():
    record = scaled(mast(90, ("N60", "S60", "N40", "S40")), "N40", 0.95, ONSET)
    west = np.abs(record.channels["vane_a", "mean"] - 270) < 25
    run = Diagnosis(scaled(record, "N40", 1 - 0.06 * west, ONSET))
    assert [(one.sensor, one.end) for one in run.episodes] == [("N40", None)]
    assert "exposure_changed" not in {one.kind for one in run.events}


def test_a_vane_on_a_late_clock_is_not_also_astray():
    run = Diagnosis(changed(MAST, ["S40", "vane_b"], lambda values, _: np.roll(values, 36)))
    assert {(one.kind, one.sensor) for one in run.events} == {
        ("clock_offset", "S40"),
        ("clock_offset", "vane_b"),
    }
    assert run.episodes == []


def test_a_calm_does_not_cut_a_copy_in_two():
    calm = MAST
    for cup in ("N60", "S60", "N40", "S40"):
        calm = scaled(calm, cup, 0, ONSET + 0.4, ONSET + 0.6)
    record = changed(calm, ["S60"], lambda v, _: np.roll(v, 144), ONSET + 1, ONSET + 2)
    (fill,) = Diagnosis(record).events
    assert (fill.kind, fill.start, fill.end) == ("filled_gap", day(ONSET + 1), day(ONSET + 2))
