"""Reconstruct each anemometer from the others, and isolate the faulty ones (section 4.1)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.record import BoolArray, FloatArray

# Six hours of 10-minute rows, and the row in their middle.
VOTE_SAMPLES = 37
_PASSES = 3
# One witness cannot say which of two sensors is wrong.
_MIN_WITNESSES = 2


@dataclass(frozen=True, eq=False)
class Reconstructor:
    """An auto-associative `mapping` of (row, turbine) speeds, which it takes standardized."""

    mapping: Callable[[FloatArray], FloatArray]
    centre_m_s: FloatArray
    scale_m_s: float

    def reconstruct(self, speeds_m_s: FloatArray, trusted: BoolArray) -> FloatArray:
        """What each turbine should read, from the trusted others alone; NaN if there is none.

        The unknown inputs start at the mean of the known ones, and the mapping's outputs for
        them are fed back. A sensor's own reading so has no part in its reconstruction.
        """
        rows, turbines = speeds_m_s.shape
        known = (trusted[:, None, :] & ~np.eye(turbines, dtype=bool)).reshape(-1, turbines)
        scaled = np.repeat((speeds_m_s - self.centre_m_s) / self.scale_m_s, turbines, axis=0)
        inputs = with_stand_ins(scaled, known)
        for _ in range(_PASSES):
            inputs = np.where(known, inputs, self.mapping(inputs))
        own = inputs.reshape(rows, turbines, turbines).diagonal(axis1=1, axis2=2)
        speeds = np.maximum(own * self.scale_m_s + self.centre_m_s, 0)
        return np.where(known.any(axis=1).reshape(rows, turbines), speeds, np.nan)

    def thresholds(self, healthy_m_s: FloatArray, confidence: float) -> FloatArray:
        reconstructed = self.reconstruct(healthy_m_s, ~np.isnan(healthy_m_s))
        return residual_thresholds(healthy_m_s - reconstructed, confidence)


@dataclass(frozen=True, eq=False)
class Diagnosis:
    reconstructed_m_s: FloatArray
    alarms: BoolArray


def with_stand_ins(scaled: FloatArray, known: BoolArray) -> FloatArray:
    """Put the mean of each row's known values in place of the rest."""
    total = np.where(known, scaled, 0).sum(axis=1, keepdims=True)
    return np.where(known, scaled, total / np.maximum(known.sum(axis=1, keepdims=True), 1))


def residual_thresholds(residuals_m_s: FloatArray, confidence: float) -> FloatArray:
    """Per turbine, the size that this share of healthy residuals stays within."""
    # The floor keeps rounding error from raising alarms where turbines agree exactly.
    return np.asarray(np.nanquantile(np.abs(residuals_m_s), confidence, axis=0).clip(min=0.01))


def diagnose(
    model: Reconstructor,
    speeds_m_s: FloatArray,
    trusted: BoolArray,
    thresholds_m_s: FloatArray,
    max_faults: int = 2,
    vote_rows: int = VOTE_SAMPLES,
) -> Diagnosis:
    """Row by row, stop trusting the sensor furthest over its threshold, and look again.

    Faults last and gusts do not, so sensors isolated in most of the `vote_rows` around a row
    overrule that row's own choice. A faulty input pulls its neighbours' residuals over their
    thresholds too, so in a row where a sensor is isolated, those still trusted raise no alarm.
    """
    from scipy.ndimage import uniform_filter1d

    isolated = np.zeros_like(trusted)
    reconstructed = model.reconstruct(speeds_m_s, trusted)
    for _ in range(max_faults):
        remaining = trusted & ~isolated
        excess = np.nan_to_num(np.abs(speeds_m_s - reconstructed) / thresholds_m_s) * remaining
        rows = (excess.max(axis=1) > 1) & (remaining.sum(axis=1) > _MIN_WITNESSES)
        isolated[rows, excess[rows].argmax(axis=1)] = True
        reconstructed[rows] = model.reconstruct(speeds_m_s[rows], (trusted & ~isolated)[rows])

    lasting = trusted & (uniform_filter1d(isolated.astype(float), vote_rows | 1, axis=0) > 0.5)
    overruled = (lasting != isolated).any(axis=1) & lasting.any(axis=1)
    overruled &= (trusted & ~lasting).sum(axis=1) >= _MIN_WITNESSES
    isolated[overruled] = lasting[overruled]
    witnesses = trusted & ~isolated
    reconstructed[overruled] = model.reconstruct(speeds_m_s[overruled], witnesses[overruled])

    cleared = witnesses & isolated.any(axis=1, keepdims=True)
    over = np.abs(speeds_m_s - reconstructed) > thresholds_m_s
    return Diagnosis(reconstructed, over & ~cleared)
