"""On a simulated mast whose pair differs by 0.07 m/s, so that the right answers are plain."""

from dataclasses import replace

import numpy as np
import pytest

from anemo_pipeline.evaluation.conclusion import conclusion
from anemo_pipeline.evaluation.faults import Fault, FaultType
from anemo_pipeline.evaluation.healthy_record import HealthyRecord, Part, scored_windows
from anemo_pipeline.evaluation.measures import Measurement, select, summarise
from anemo_pipeline.evaluation.placement import plan_faults
from anemo_pipeline.evaluation.reconstruction import measure_reconstruction
from anemo_pipeline.evaluation.trials import try_fault, untouched_outcomes
from anemo_pipeline.methods.results import Label
from anemo_pipeline.record import DAY
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline_tests.methods.conditions.scenes import Scene, at

PAIRED = "paired_difference"
SETTINGS = SiteSettings(methods=(PAIRED, "sector_ratio"), baseline={"days": 30})


@pytest.fixture(scope="module")
def record():
    return HealthyRecord.of(Scene(110).site(SETTINGS))


def measured(record, shape, size=0.0, sensor="top_a"):
    """A fault from day 42 to day 72: five whole windows, and the first ends on day 45."""
    fault = Fault(FaultType(shape, size), (sensor,), at(42 * 24), at(72 * 24))
    found = summarise(untouched_outcomes(record) + try_fault(record, fault))
    return lambda method, measure, test=fault.type.name: select(found, method, test, measure)


def test_a_gross_loss_is_found_in_every_whole_window(record):
    of = measured(record, "loss", 10)
    assert (of(PAIRED, "flagged_pct").value, of(PAIRED, "flagged_pct").count) == (100, 5)
    assert of(PAIRED, "neighbour_blamed_pct").value == 0
    assert of(PAIRED, "flagged_pct", "none").value == 0
    assert of(PAIRED, "days_to_detect").value == 3
    assert of(PAIRED, "onset_error_days").value == 2


def test_a_loss_under_the_threshold_is_never_found(record):
    of = measured(record, "loss", 1)
    assert of(PAIRED, "flagged_pct").value == 0
    assert of(PAIRED, "days_to_detect").value == np.inf


def test_a_method_that_cannot_judge_a_sensor_misses_its_fault(record):
    of = measured(record, "loss", 10, sensor="low")
    assert (of(PAIRED, "flagged_pct").value, of(PAIRED, "insufficient_data_pct").value) == (0, 100)


def test_a_pair_method_blames_the_partner_of_a_cup_that_reads_high(record):
    assert measured(record, "high", 2)(PAIRED, "neighbour_blamed_pct").value == 100


def test_the_verdict_dates_a_dead_cup_to_the_row(record):
    of = measured(record, "dead")
    assert (of("verdict", "flagged_pct").value, of("verdict", "onset_error_days").value) == (100, 0)


def test_a_label_on_the_whole_array_counts_for_each_of_its_cups(record):
    labels = {PAIRED: [Label(None, "degraded", 1.0, 0.0)]}
    evidence = [replace(found, labels=labels) for found in record.evidence]
    outcomes = untouched_outcomes(replace(record, evidence=evidence))
    assert [one.flagged for one in outcomes if one.method == PAIRED] == [[True] * 16] * 3


def test_a_removed_cup_is_rebuilt_to_within_the_noise(record):
    rebuilt = {m.measure: m.value for m in measure_reconstruction(record, record.anemometers[0])}
    assert abs(rebuilt["bias_pct"]) < 0.1
    # The cup's own noise of 0.05 m/s cannot be known from the others.
    assert 0.05 < rebuilt["rmse_m_s"] < 0.1


def test_the_halves_share_no_window_and_leave_out_the_baseline(record):
    assert scored_windows(record.site, Part.TUNING) == list(range(6, 14))
    assert scored_windows(record.site, Part.REPORT) == list(range(14, 22))


def test_faults_take_turns_and_depend_on_the_seed_alone(record):
    faults = plan_faults(record, 6, 5, [FaultType("loss", 2)])
    assert faults == plan_faults(record, 6, 5, [FaultType("loss", 2)])
    assert faults != plan_faults(record, 6, 6, [FaultType("loss", 2)])
    assert sorted(f.sensors[0] for f in faults) == sorted(["low", "top_a", "top_b"] * 2)
    assert all(at(30 * 24) <= f.start == f.end - 30 * DAY <= at(80 * 24) for f in faults)


def test_a_failed_cup_gets_no_fault_and_raises_no_false_alarm():
    record = HealthyRecord.of(Scene(110).hold("top_b", 0.0, 50 * 24).site(SETTINGS))
    assert all("top_b" not in fault.sensors for fault in plan_faults(record, 6, 0))
    counted = {o.sensor: len(o.flagged) for o in untouched_outcomes(record) if o.method == PAIRED}
    assert counted == {"low": 16, "top_a": 16, "top_b": 4}


def test_the_conclusion_names_the_smallest_loss_above_which_all_are_found():
    kinds = [FaultType("loss", size) for size in (1, 2, 3, 6)]
    found = [
        Measurement("verdict", kind.name, None, "flagged_pct", share, 30)
        for kind, share in zip(kinds, (85, 60, 90, 100), strict=True)
    ]
    first, second = conclusion(found, kinds)
    assert "3 % or more" in first
    assert second.endswith("2 % loss (60 %).")
