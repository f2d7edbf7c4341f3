"""The paper's fault cases (section 4.2) and the figures that it reports."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from anemo_pipeline.evaluation.measures import Measurement
from anemo_pipeline.record import FloatArray

TEST_ROWS = 2000
BIAS, CONSTANT, DRIFT, TWO_FAULTS = "2 m/s bias", "fall to a constant", "drift", "two faults"
# The paper says only that the reading falls slowly.
_FALL_ROWS = 12


@dataclass(frozen=True)
class RowFault:
    """`size` is the bias or the constant in m/s, or for a drift the gain added per row."""

    shape: Literal["bias", "constant", "drift"]
    size: float
    first_row: int
    end_row: int

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.end_row)

    def applied_to(self, speeds_m_s: FloatArray) -> FloatArray:
        faulty = speeds_m_s.copy()
        during = faulty[self.rows]
        age = np.arange(1, len(during) + 1)
        match self.shape:
            case "bias":
                during += self.size
            case "constant":
                during += (self.size - during) * np.minimum(age / _FALL_ROWS, 1)
            case "drift":
                during *= 1 + self.size * age
        return faulty


CASES = {
    BIAS: (RowFault("bias", 2.0, 1500, 1750),),
    CONSTANT: (RowFault("constant", 3.0, 500, 750),),
    DRIFT: (RowFault("drift", 0.002, 1000, 1280),),
    TWO_FAULTS: (RowFault("constant", 1.8, 851, 1200), RowFault("bias", 2.0, 750, 1019)),
}

# Table 5, on one real fault of each kind.
_DETECTED_PCT = {
    "AANN": {BIAS: 93.75, CONSTANT: 83.08},
    "GA-AANN": {BIAS: 96.88, CONSTANT: 86.15},
    "PCA": {BIAS: 89.44, CONSTANT: 80.15},
    "RWSSA-AANN": {BIAS: 100.0, CONSTANT: 89.23},
}
# Section 4.2, on injected faults. It does not say whether these are squared errors or roots.
_ERRORS = {BIAS: (0.1878,), CONSTANT: (0.2929,), TWO_FAULTS: (0.3772, 0.1812)}

PAPER_FIGURES = (
    *(
        Measurement(method, case, None, "paper_detected_pct", value, 1)
        for method, by_case in _DETECTED_PCT.items()
        for case, value in by_case.items()
    ),
    *(
        Measurement("RWSSA-AANN", case, None, "paper_error", sum(errors) / len(errors), len(errors))
        for case, errors in _ERRORS.items()
    ),
)
