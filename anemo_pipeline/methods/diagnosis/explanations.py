"""What may have changed. An explanation is a signature and a prior.

The signature says what it moves: `level` is the same share at every speed, `friction` a constant
taken from the speed squared, and `sector` the winds from one side. Its shape over time is chosen
by the search.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from anemo_pipeline.methods.common.blame import Prior
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.noise import log_heights, other_type
from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.diagnosis.settings import VerdictSettings
from anemo_pipeline.methods.diagnosis.state import Kind, Signature
from anemo_pipeline.methods.window import WINDOW_DAYS
from anemo_pipeline.record import BoolArray, FloatArray, has_cups

Instrument = Literal["cup", "sonic", "nacelle", "power"]
WINDOWS_A_YEAR = 365 / WINDOW_DAYS
_MAST: tuple[Instrument, ...] = ("cup", "sonic")


@dataclass(frozen=True)
class Explanation:
    """It happens `per_year` to each instrument that it is `on`, and to a share `at_exchange` of
    those that are exchanged. It strikes a share `with_others` when another one starts to read low.

    `size` is a log-normal's median and spread, and `high_share` how often it is positive. A change
    under `least` is not reported, nor is one that has shown in fewer than `shortest` windows.
    """

    kind: Kind
    signature: Signature
    on: tuple[Instrument, ...]
    size: tuple[float, float]
    high_share: float
    least: float
    per_year: float = 0.0
    at_exchange: float = 0.0
    shortest: int = 1
    with_others: float = 0.0

    def allows(self, size: FloatArray | float) -> BoolArray:
        """Whether a change of this size has its sign, and is worth reporting."""
        least_gain = self.least * (c.LEAST_GAIN if self.kind == "loss" else 1)
        high, low = np.greater_equal(size, least_gain), np.less_equal(size, -self.least)
        return np.asarray((high & (self.high_share > 0)) | (low & (self.high_share < 1)))


def explanations(settings: VerdictSettings) -> list[Explanation]:
    """The first of each signature also stands for whatever else may ail a witness."""
    mast, nacelle = settings.min_loss_pct, settings.turbine_min_loss_pct
    return [
        Explanation("loss", "level", _MAST, (3, 0.7), c.HIGH_SHARE, mast, c.FAULTS_PER_YEAR),
        # Lightning, a storm or falling ice seldom damages one cup alone.
        Explanation("loss", "level", ("cup",), (3, 0.7), 0, mast, with_others=c.DAMAGED_TOGETHER),
        Explanation(
            "loss",
            "level",
            ("nacelle",),
            (5, 0.7),
            c.NACELLE_HIGH_SHARE,
            nacelle,
            c.NACELLE_FAULTS_PER_YEAR,
        ),
        Explanation(
            "replaced",
            "level",
            (*_MAST, "nacelle"),
            (2.5, 0.5),
            0.5,
            c.EXCHANGE_PCT[0],
            at_exchange=1,
        ),
        Explanation(
            "power_changed",
            "level",
            ("power",),
            (6, 0.5),
            0.3,
            3.5,
            c.POWER_CHANGES_PER_YEAR,
            shortest=2,
        ),
        Explanation(
            "friction",
            "friction",
            ("cup",),
            (1, 0.6),
            0,
            c.LEAST_FRICTION_M2_S2,
            c.FRICTION_PER_YEAR,
            c.WORN_SHARE,
            3,
        ),
        Explanation(
            "replaced",
            "friction",
            ("cup",),
            (1, 0.6),
            1,
            c.LEAST_FRICTION_M2_S2,
            0,
            c.WORN_SHARE,
            3,
        ),
        Explanation(
            "exposure_changed", "sector", _MAST, (8, 0.5), 0, 4, c.EXPOSURES_PER_YEAR, shortest=3
        ),
    ]


def instruments(series: Series) -> np.ndarray:
    """By node."""
    own = [
        "nacelle" if one.turbine else "cup" if has_cups(one) else "sonic" for one in series.sensors
    ]
    return np.array(own + ["power"] * len(own) * series.on_farm)


def rivals(series: Series, signature: Signature) -> tuple[FloatArray, Prior]:
    """Changes that are nobody's fault, as (node, witness, rival) patterns, and their prior.

    The weather moves all heights along the profile, instruments of one type drift together, and
    a wake slows a turbine's anemometer and its power alike.
    """
    shear, cups = log_heights(series), len(series.cups)
    shear /= np.maximum(np.abs(shear * series.real).max(axis=1, keepdims=True), 1e-9)
    own = np.arange(len(series.witness))[:, None] % cups == series.witness % cups
    wake = ~own & (own & series.real).any(axis=1, keepdims=True)
    patterns = np.stack([wake] if series.on_farm else [shear, other_type(series)], axis=2)
    prior = Prior(
        np.log(c.RIVALS_PER_YEAR / WINDOWS_A_YEAR),
        0.5 if signature == "friction" else 2.5,
        0.8,
        0.5,
    )
    return patterns * float(signature != "sector"), prior
