import numpy as np
import pytest

from anemo_pipeline.evaluation.faults import (
    MAST_FAULTS,
    TURBINE_FAULTS,
    Fault,
    FaultType,
    inject,
    true_loss_pct,
)
from anemo_pipeline.record import DAY, STATISTICS, Record, Sensor

START = np.datetime64("2024-01-01T00:00:00")
CUP = Sensor("cup", "anemometer")


def summed_up(samples):
    """A logger's record of (row, second) wind speeds."""
    times = START + np.arange(len(samples)) * np.timedelta64(600, "s")
    return Record(times, (CUP,), {("cup", s): getattr(np, s)(samples, axis=1) for s in STATISTICS})


def fault(shape, size=0.0):
    return Fault(FaultType(shape, size), ("cup",), START, START + 30 * DAY, held_m_s=5.0)


@pytest.mark.parametrize(
    ("injected", "response"),
    [
        (fault("loss", 3), lambda wind: 0.97 * wind),
        (fault("offset", 0.2), lambda wind: wind - 0.2),
        (fault("high", 2), lambda wind: wind + 2),
        (fault("stuck"), lambda wind: 0 * wind + 5),
        (fault("dead"), lambda wind: 0 * wind),
    ],
)
def test_statistics_are_those_that_a_logger_would_take_of_the_faulty_cup(injected, response):
    samples = np.random.default_rng(0).uniform(2, 12, (50, 600))
    faulty, expected = inject(summed_up(samples), injected), summed_up(response(samples))
    for statistic in STATISTICS:
        assert faulty.channel(CUP, statistic) == pytest.approx(expected.channel(CUP, statistic))


def test_on_and_off_is_slow_half_of_the_time_in_spells_of_hours():
    speed = inject(summed_up(np.full((4320, 1), 10.0)), fault("on_off", 4)).channel(CUP)
    spell_hours = np.diff(np.flatnonzero(np.diff(speed))) / 6
    assert set(speed.round(6)) == {9.6, 10.0}
    assert speed.mean() == pytest.approx(9.8, abs=0.03)
    assert 1.8 < spell_hours.min() < spell_hours.max() < 12.2


def test_drift_grows_evenly_and_stops_with_the_fault():
    speed = inject(summed_up(np.full((4321, 1), 10.0)), fault("drift", 6)).channel(CUP)
    assert speed[[0, 2160, 4319, 4320]] == pytest.approx([10, 9.7, 9.4, 10], abs=1e-3)


@pytest.mark.parametrize("kind", [*MAST_FAULTS, *TURBINE_FAULTS], ids=lambda kind: kind.name)
def test_a_fault_keeps_blanks_and_order_wherever_the_record_is_cut(kind):
    samples = np.random.default_rng(1).uniform(0, 1, (2000, 5)) * np.arange(2000)[:, None] / 100
    samples[700] = np.nan
    record, injected = summed_up(samples), fault(kind.shape, kind.size)
    whole = inject(record, injected)
    low, mean, high = (np.delete(whole.channel(CUP, s), 700) for s in ("min", "mean", "max"))
    assert np.all((low >= 0) & (low <= mean) & (mean <= high))
    assert np.isnan(whole.channel(CUP)[700])
    tail = inject(record.take(slice(600, None)), injected)
    np.testing.assert_array_equal(tail.channel(CUP), whole.channel(CUP)[600:])
    np.testing.assert_array_equal(record.channel(CUP), samples.mean(axis=1))


def test_true_loss_leaves_light_wind_out():
    assert true_loss_pct(np.array([1, 5, 15]), np.array([0, 4.8, 14.8])) == pytest.approx(2)
