"""What a turbine's power says of its anemometer (section 5.2)."""

import numpy as np

from anemo_pipeline.methods.zhou.power_curve import power_at
from anemo_pipeline.record import BoolArray, FloatArray

# Powers closer than this share of the curve's highest count as equal.
_RESOLUTION = 0.02


def cross_check(
    curve: FloatArray,
    powers_kw: FloatArray,
    measured_m_s: FloatArray,
    reconstructed_m_s: FloatArray,
    threshold_m_s: float,
) -> dict[str, BoolArray]:
    """One turbine's rows that are `stopped` or `curtailed`, or where `power_agrees`.

    An anemometer that reads high and a turbine held back both give less power than the reading
    promises. Only the turbine held back also gives less than its neighbours' wind promises.
    Power agrees where it fits the reading better than the reconstruction, as it does in a wake.
    """
    lowest_m_s = np.fmin(measured_m_s, reconstructed_m_s) - threshold_m_s
    by_reading, by_neighbours, least = power_at(
        curve, np.array([measured_m_s, reconstructed_m_s, lowest_m_s])
    )
    resolution_kw = _RESOLUTION * curve[1, -1]
    held_back = powers_kw < least - 2 * resolution_kw
    stopped = (powers_kw <= 0) & (least > resolution_kw)
    nearer = np.abs(powers_kw - by_reading) < np.abs(powers_kw - by_neighbours)
    telling = np.abs(by_reading - by_neighbours) > resolution_kw
    # A turbine whose anemometer has died waits for wind, so its idling vouches for nothing.
    producing = powers_kw > 0
    return {
        "stopped": stopped,
        "curtailed": held_back & ~stopped,
        "power_agrees": nearer & telling & producing & ~held_back,
    }
