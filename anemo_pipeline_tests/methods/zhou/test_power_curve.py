import numpy as np
import pytest

from anemo_pipeline.methods.zhou.power_curve import fit_power_curve, power_at


@pytest.fixture(scope="module")
def curve():
    """Power is the cube of speed up to 1728 kW, with a fifth stopped and a tenth curtailed."""
    random = np.random.default_rng(0)
    speeds = random.uniform(0, 20, 40_000)
    powers = np.where(speeds > 3, np.minimum(speeds, 12) ** 3, -2.0)
    return fit_power_curve(speeds, powers * random.choice([0, 0.5, 1], 40_000, p=[0.2, 0.1, 0.7]))


def test_curve_passes_over_stops_and_curtailment(curve):
    powers = power_at(curve, np.array([5.0, 8.0, 11.0, 30.0, np.nan]))
    assert powers == pytest.approx([125, 512, 1331, 1728, np.nan], rel=0.03, nan_ok=True)


@pytest.mark.parametrize("power", [np.nan, 0.0, 500.0])
@pytest.mark.parametrize("rows", [0, 1000])
def test_no_curve_without_rising_power(rows, power):
    assert fit_power_curve(np.linspace(0, 20, rows), np.full(rows, power)) is None
