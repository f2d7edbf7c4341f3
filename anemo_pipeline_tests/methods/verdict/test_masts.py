import re
from dataclasses import replace

import numpy as np
import pytest

from anemo_pipeline.engine.in_memory import judge
from anemo_pipeline.record import DAY
from anemo_pipeline_tests.methods.ensemble.sites import (
    HEIGHTS,
    Diagnosis,
    Run,
    by_turns,
    day,
    mast,
    scaled,
)

MAST = mast()
HOUR = DAY // 24


def replaced(*changes):
    return [{"sensor": sensor, "time": str(day(number))} for sensor, number in changes]


def test_a_sound_mast_is_healthy_throughout():
    run = Diagnosis(MAST)
    assert {cup: run.statuses(cup) for cup in HEIGHTS} == dict.fromkeys(HEIGHTS, "h" * 14)


def test_a_loss_has_its_size_onset_and_end():
    run = Diagnosis(scaled(MAST, "N40", 0.97, 41.5, 58.25))
    assert run.statuses("N40") == "hhhhhhhhddddhh"
    verdict = run.of("N40")[9]
    assert verdict.loss_low_pct < 3 < verdict.loss_high_pct < verdict.loss_low_pct + 2
    assert "on and off" not in verdict.reason
    (episode,) = run.episodes
    assert abs(episode.start - day(41.5)) <= 2 * HOUR
    assert abs(episode.end - day(58.25)) <= 2 * HOUR
    assert episode.loss_pct == pytest.approx(3, abs=0.15)


def test_a_cup_that_reads_high_has_a_negative_loss():
    (episode,) = Diagnosis(scaled(MAST, "S60", 1.05, 40)).episodes
    assert (episode.sensor, episode.end) == ("S60", None)
    assert episode.loss_pct == pytest.approx(-5, abs=0.2)


def test_both_of_a_pair_slow():
    run = Diagnosis(scaled(scaled(MAST, "N40", 0.96, 40), "S40", 0.96, 40))
    assert run.blamed == {"N40", "S40"}
    assert run.statuses("N40")[8:] == run.statuses("S40")[8:] == "dddddd"


@pytest.mark.parametrize("cup", ["N60", "N40", "N20"])
def test_three_heights_without_a_pair(cup):
    assert Diagnosis(scaled(mast(50, ("N60", "N40", "N20")), cup, 0.94, 40)).blamed == {cup}


def test_on_and_off_gives_the_mean_loss_and_the_size_while_on():
    verdict = Diagnosis(scaled(MAST, "N60", 1 - 0.04 * by_turns(MAST, 6), 40)).of("N60")[-1]
    assert verdict.loss_pct == pytest.approx(2, abs=0.3)
    while_on = re.search(r"on and off: about ([0-9.]+) % low", verdict.reason)
    assert float(while_on[1]) == pytest.approx(4, abs=0.3)


def test_evidence_adds_up_for_a_loss_too_small_for_one_window():
    record = mast(70, ("N60", "S60"))
    by_day = np.random.default_rng(3).normal(1, 0.012, 70).repeat(144)
    run = Run(scaled(scaled(record, "S60", by_day), "N60", 0.97, 40))
    alone = [found["N60"].status for found in run.labels("ensemble")]
    assert alone[10:] == ["healthy"] * 4
    assert (run.blamed, run.statuses("N60")[10:]) == ({"N60"}, "dddd")


def test_a_slow_decline_is_not_taken_for_the_season():
    record = mast(300, ("N60", "S60", "N40"))
    decline = 1 - 0.03 * np.linspace(-30 / 270, 1, len(record))
    run = Diagnosis(scaled(record, "S60", decline, 30))
    assert run.blamed == {"S60"}
    assert set(run.statuses("S60")[36:]) == {"d"}


def test_a_lasting_loss_is_one_episode():
    run = Diagnosis(scaled(mast(300, ("N60", "S60", "N40")), "N60", 0.98, 40))
    assert run.statuses("N60") == "h" * 8 + "d" * 52
    assert len(run.episodes) == 1


def test_no_verdict_uses_a_later_window():
    record = scaled(scaled(MAST, "N60", 0.985, 37, 56), "S40", 0, 48)
    run = Diagnosis(scaled(record, "N20", 0.9, 52), replaced=replaced(("N20", 62)))
    assert run.blamed == {"N60", "N20"}
    for count in range(6, len(run.evidence)):
        early = judge(run.site, run.models, run.evidence[:count]).verdicts
        assert list(map(repr, early)) == list(map(repr, run.verdicts[: count * len(HEIGHTS)]))


def test_with_two_cups_the_reasons_say_what_was_assumed():
    run = Diagnosis(scaled(mast(45, ("N60", "S60")), "S60", 0.97, 35))
    assert (run.statuses("N60")[7:], run.statuses("S60")[7:]) == ("hh", "dd")
    assert "slower one is assumed" in run.of("S60")[-1].reason
    assert run.of("N60")[-1].reason.startswith("Assumed sound")


def test_a_dead_cup_leaves_its_neighbours_judged():
    run = Diagnosis(scaled(scaled(MAST, "N60", 0, 40), "S60", 0.92, 55))
    assert run.statuses("N60")[8:] == "ffffff"
    assert run.statuses("S60")[8:] == "hhhddd"
    assert run.blamed == {"S60"}


def test_a_gap_is_insufficient_data_and_does_not_end_an_episode():
    run = Diagnosis(scaled(scaled(MAST, "N60", 0.97, 40), "N60", np.nan, 50, 55))
    assert run.statuses("N60")[8:] == "ddiddd"
    assert len(run.episodes) == 1


def test_a_loss_that_began_in_a_long_hole_flags_no_row_before_it():
    (episode,) = Diagnosis(scaled(scaled(MAST, "N60", 0.9, 45), "N60", np.nan, 37, 58)).episodes
    assert day(37) <= episode.start <= day(58) + 2 * HOUR


def test_without_any_vane_a_large_loss_is_still_found():
    record = scaled(scaled(MAST, "vane_a", np.nan, 35), "vane_b", np.nan, 35)
    run = Diagnosis(scaled(record, "N40", 0.92, 50))
    assert (run.blamed, run.statuses("N40")[7:]) == ({"N40"}, "hhhdddd")


def test_hourly_means_alone_are_enough():
    record = scaled(MAST, "N40", 0.96, 50).take(slice(None, None, 6))
    channels = {key: v for key, v in record.channels.items() if key[1] == "mean"}
    assert Diagnosis(replace(record, channels=channels)).statuses("N40")[6:] == "hhhhdddd"


@pytest.mark.parametrize("days", [(41, 43), (40, 50)], ids=["two days", "two windows"])
def test_a_loss_in_frost_alone_is_not_degradation(days):
    run = Diagnosis(scaled(scaled(MAST, "air", -0.3, *days), "N60", 0.94, *days))
    assert run.blamed == set()


def test_a_loss_that_outlasts_the_frost_is_degradation_from_its_start():
    run = Diagnosis(scaled(scaled(MAST, "air", -0.3, 40, 45), "N60", 0.94, 40))
    assert run.statuses("N60")[8:] == "iddddd"
    assert abs(run.episodes[0].start - day(40)) <= 2 * HOUR


def test_a_replacement_ends_the_episode_and_starts_a_new_baseline():
    record = scaled(scaled(mast(100), "N60", 0.95, 35, 47), "N60", 1.03, 47)
    run = Diagnosis(scaled(record, "N60", 0.97, 85), replaced=replaced(("N60", 47)))
    assert run.statuses("N60") == "hhhhhhhddhhhhhhhhddd"
    assert [episode.end for episode in run.episodes] == [day(47), None]
    assert run.episodes[1].loss_pct == pytest.approx(3, abs=0.2)


def test_a_new_cup_does_not_take_its_level_from_a_slow_partner():
    record = scaled(scaled(MAST, "S60", 0.95, 35), "N60", 1.02, 45)
    run = Diagnosis(record, replaced=replaced(("N60", 45)))
    assert (run.blamed, run.statuses("S60")[7:]) == ({"S60"}, "d" * 7)


@pytest.mark.parametrize(("apart", "blamed"), [(0.03, set()), (0.07, {"S60"})])
def test_a_pair_replaced_together_may_differ_by_a_calibration(apart, blamed):
    record = scaled(scaled(MAST, "S60", 1 - apart / 2, 42), "N60", 1 + apart / 2, 42)
    assert Diagnosis(record, replaced=replaced(("N60", 42), ("S60", 42))).blamed == blamed


def test_a_replacement_within_the_baseline_does_not_blunt_it():
    record = scaled(scaled(MAST, "N60", 0.96, 20), "N60", 0.98, 60)
    run = Run(record, replaced=replaced(("N60", 20)))
    assert (run.blamed, run.statuses("N60"), run.warnings) == ({"N60"}, "h" * 12 + "dd", [])


def test_a_cup_mounted_later_is_judged():
    record = scaled(scaled(mast(80), "S40", np.nan, 0, 35), "S40", 0.96, 70)
    assert Diagnosis(record).statuses("S40") == "hhhhhhhdd"
    assert Diagnosis(record, replaced=replaced(("S40", 35))).statuses("S40") == "hhhhhhhdd"


def test_with_sector_ratio_off_the_published_labels_decide():
    run = Run(scaled(mast(45, ("N60", "S60")), "S60", 0.9, 35), methods=["paired_difference"])
    verdict = run.of("S60")[-1]
    assert verdict.status == "degraded"
    assert "sector_ratio is off" in verdict.reason
    assert "paired_difference" in verdict.reason
    assert ("S60", None) in [(episode.sensor, episode.end) for episode in run.episodes]


@pytest.mark.parametrize(
    ("exchanged", "blamed"), [(("N20",), {"N40"}), (("N20", "N60", "S60"), set())]
)
def test_a_cup_is_not_accused_of_a_step_at_which_its_witnesses_were_exchanged(exchanged, blamed):
    record = scaled(mast(80, ("N60", "S60", "N40", "N20")), "N40", 0.95, 42)
    run = Diagnosis(record, replaced=replaced(*((cup, 42) for cup in exchanged)))
    assert run.blamed == blamed


def test_a_step_at_a_listed_visit_is_judged_by_the_witnesses_that_stayed():
    record = scaled(mast(80), "N20", 0.95, 42)
    assert Diagnosis(record, replaced=replaced(("N40", 42), ("S40", 42))).blamed == {"N20"}


def test_a_visit_that_changes_several_cups_names_those_it_leaves_unjudged():
    record = mast(80)
    for cup in HEIGHTS:
        record = scaled(record, cup, np.nan, 41, 43)
    run = Diagnosis(scaled(scaled(record, "N60", 1.03, 43), "S40", 0.97, 43))
    assert run.episodes == []
    assert {(one.kind, one.sensor) for one in run.events} == {
        ("sensor_replaced", "N60"),
        ("sensor_replaced", "S40"),
    }
    assert "N20, N40 and S60 at that time cannot be seen" in run.events[0].reason


def test_a_middle_cup_that_reads_high_is_not_two_that_read_low():
    run = Diagnosis(scaled(mast(80, ("N60", "N40", "N20")), "N40", 1.04, 42))
    assert [one.sensor for one in run.episodes] == ["N40"]


def test_cups_that_are_damaged_together_leave_the_sound_ones_alone():
    record = scaled(scaled(scaled(mast(90), "N60", 0.94, 42), "N40", 0.97, 42), "N20", 0.96, 42)
    assert {one.sensor for one in Diagnosis(record).episodes} == {"N60", "N40", "N20"}


def test_a_cup_that_comes_back_to_its_first_level_does_not_read_high():
    record = scaled(mast(150, ("N60", "N40", "N20")), "N40", np.nan, 40, 42)
    run = Diagnosis(scaled(record, "N40", 0.95, 42, 100))
    assert (run.events[0].kind, run.events[0].start) == ("sensor_replaced", day(42))
    assert (run.episodes, run.blamed) == ([], set())
