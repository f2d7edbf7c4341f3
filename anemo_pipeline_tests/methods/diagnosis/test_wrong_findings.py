"""Records in which a wrong finding would flag or change sound values."""

from dataclasses import replace

import numpy as np
import pytest

from anemo_pipeline.engine.in_memory import examine, judge, read_site
from anemo_pipeline.evaluation.healthy_record import joined
from anemo_pipeline.record import DAY, Record, Sensor
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline_tests.methods.ensemble.sites import Diagnosis, day, farm, mast, scaled

HOUR = DAY // 24


def at(time):
    return np.datetime64(time, "s")


@pytest.fixture(scope="module")
def sample(shared_data):
    """Gives some sensors of the brightwind mast."""
    site, _ = read_site(shared_data / "brightwind-mast", SiteSettings(methods=()))
    record = joined([site.merged(slot).record for slot in site.slots if slot.start < at("2016-11")])

    def some(first, last, *names):
        sensors = tuple(one for one in record.sensors if one.name in names)
        channels = {key: values for key, values in record.channels.items() if key[0] in names}
        rows = (record.times >= at(first)) & (record.times < at(last))
        return Record(record.times, sensors, channels).take(rows)

    return some


def changed(record, first, last, **sources):
    """Each named sensor takes another's values, or its own times a factor."""
    during, channels = (
        (record.times >= at(first)) & (record.times < at(last)),
        dict(record.channels),
    )
    for (name, statistic), values in record.channels.items():
        if source := sources.get(name):
            new = record.channels[source, statistic] if isinstance(source, str) else values * source
            channels[name, statistic] = np.where(during, new, values)
    return replace(record, channels=channels)


def named(run):
    return sorted((event.kind, event.sensor) for event in run.events)


def test_a_unit_that_is_put_right_in_light_wind_ends_and_accuses_no_other_cup(sample):
    record = sample(
        "2016-03", "2016-10-10", "Spd80mN", "Spd80mS", "Spd60mN", "Spd40mN", "Dir78mS", "T2m"
    )
    run = Diagnosis(changed(record, "2016-08-07T10", "2016-08-24T10", Spd60mN=2.23694), baseline={})
    assert (named(run), run.episodes) == ([("unit_changed", "Spd60mN")], [])
    assert abs(run.events[0].start - at("2016-08-07T10")) <= HOUR
    assert abs(run.events[0].end - at("2016-08-24T10")) <= HOUR


@pytest.mark.parametrize(("first", "shows"), [("2016-06-11T14", False), ("2016-07-21T14", True)])
def test_a_brief_swap_without_a_vane_takes_no_sound_row_with_it(sample, first, shows):
    """In the first, the wind hardly changes with height, so the swap hardly changes a value."""
    record, start = (
        sample("2016-06-02", "2016-08-21", "Spd80mN", "Spd60mS", "Spd40mN", "T2m"),
        at(first),
    )
    swapped = changed(record, start, start + 6 * DAY, Spd80mN="Spd40mN", Spd40mN="Spd80mN")
    run = Diagnosis(swapped, baseline={})
    assert named(run) == [("channels_swapped", "Spd40mN"), ("channels_swapped", "Spd80mN")] * shows
    for event in run.events:
        assert abs(event.start - start) <= 8 * HOUR
        assert abs(event.end - start - 6 * DAY) <= 8 * HOUR


def test_a_copy_within_a_change_of_unit_turns_no_vane(sample):
    record = sample("2016-06", "2016-10-20", "Spd80mN", "Spd80mS", "Dir78mS", "Dir38mS")
    record = changed(record, "2016-09-18", "2016-09-24", Spd80mS="Spd80mN")
    run = Diagnosis(changed(record, "2016-09-08", "2016-10-05", Spd80mS=1.94384), baseline={})
    unit, fill = run.events
    assert (unit.kind, unit.sensor, fill.kind) == ("unit_changed", "Spd80mS", "filled_gap")
    assert {fill.sensor, fill.other_sensor} == {"Spd80mN", "Spd80mS"}


def test_the_only_two_cups_swapped_are_no_new_slope(sample):
    record = sample("2016-06", "2016-10-20", "Spd80mN", "Spd40mN", "Dir78mS", "T2m")
    run = Diagnosis(
        changed(record, "2016-09-12", "2017", Spd80mN="Spd40mN", Spd40mN="Spd80mN"), baseline={}
    )
    assert (named(run), run.episodes) == (
        [("channels_swapped", "Spd40mN"), ("channels_swapped", "Spd80mN")],
        [],
    )


def test_twelve_untouched_days_show_no_wear(shared_data):
    site, _ = read_site(
        shared_data / "misreads" / "twelve-days", SiteSettings(methods=["sector_ratio"])
    )
    judgement = judge(
        site, {}, [examine(site.window(slot), site.settings, {}) for slot in site.slots]
    )
    assert {verdict.status for verdict in judgement.verdicts} <= {"healthy", "insufficient_data"}
    assert [one for one in judgement.episodes if one.kind == "degraded"] == []


def test_sonics_that_rise_together_accuse_no_cup_between_them():
    record = mast(80, ("N60", "N40", "N20"))
    random, channels, sonics = np.random.default_rng(1), dict(record.channels), []
    for height in (35, 45, 55):
        sonics.append(Sensor(f"sonic {height}", "anemometer", height))
        wind = (
            channels["N40", "mean"] * (height / 40) ** 0.16 * random.normal(1, 0.006, len(record))
        )
        channels[sonics[-1].name, "mean"] = wind * np.where(record.times >= day(50), 1.015, 1)
    run = Diagnosis(Record(record.times, (*record.sensors, *sonics), channels))
    assert not run.blamed & {"N60", "N40", "N20"}


def test_a_summer_that_bends_the_profile_is_the_weather():
    record = mast(240, ("N60", "N40", "N20")).take(slice(None, None, 6))
    summer = np.sin(np.pi * np.clip(np.arange(len(record)) / 24 - 80, 0, 150) / 150) ** 2
    run = Diagnosis(scaled(record, "N40", 1 - 0.013 * summer), baseline={})
    assert (run.blamed, run.episodes) == (set(), [])


def test_the_only_two_turbines_both_curtailed_have_no_event():
    record = farm(55, ("T1", "T2"))
    powers = {
        key: np.where(record.times >= day(40), np.minimum(values, 800), values)
        for key, values in record.channels.items()
        if key[0].endswith("power")
    }
    run = Diagnosis(replace(record, channels=record.channels | powers))
    assert (run.events, run.blamed) == ([], set())


def test_two_kinds_of_fill_close_together_leave_the_rows_between_them():
    record = changed(mast(45, ("N60", "S60", "N40")), day(36), day(37), S60="N40")
    speeds, first = record.channels["S60", "mean"], 37 * 144 + 6
    speeds[first : first + 72] = np.linspace(speeds[first], speeds[first + 71], 72)
    copy, line = Diagnosis(record).events
    assert (copy.other_sensor, copy.end, line.other_sensor) == ("N40", day(37), None)
    assert line.start == day(37) + HOUR


@pytest.mark.parametrize("change", [0.96, 3.6])
def test_an_error_and_its_repair_leave_the_cup_healthy(change):
    run = Diagnosis(scaled(mast(70, ("N60", "S60", "N40")), "S60", change, 36.3, 51.7))
    ends = [one.end for one in (*run.events, *run.episodes)]
    assert ends
    assert all(abs(end - day(51.7)) <= 2 * HOUR for end in ends)
    assert run.health("S60")["status"] == "healthy"
