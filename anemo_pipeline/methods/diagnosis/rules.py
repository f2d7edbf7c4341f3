"""All that the diagnosis is told beside the rows."""

from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.diagnosis.settings import VerdictSettings
from anemo_pipeline.methods.evidence import Replacement
from anemo_pipeline.methods.sector_ratio.settings import ModelSettings, SectorRatioSettings
from anemo_pipeline.record import BoolArray, TimeArray, at_second


@dataclass(frozen=True)
class Rules:
    """`baseline` is spans of time, each with an exclusive end. If the user `chose` it, the
    anemometers are taken as sound there; otherwise it is only what is learnt from first.
    """

    verdicts: VerdictSettings
    comparisons: SectorRatioSettings
    baseline: tuple[tuple[np.datetime64, np.datetime64], ...]
    chosen: bool
    replacements: tuple[Replacement, ...]
    of_farm: bool = False

    def for_farm(self) -> "Rules":
        own = {"min_loss_pct": self.verdicts.turbine_min_loss_pct}
        return replace(self, verdicts=self.verdicts.model_copy(update=own), of_farm=True)

    @property
    def models(self) -> ModelSettings:
        return self.comparisons.models

    @property
    def price(self) -> float:
        """What it costs in log-likelihood to call a sensor faulty."""
        return self.verdicts.standard_errors**2 / 2

    @property
    def baseline_end(self) -> np.datetime64:
        return max((end for _, end in self.baseline), default=at_second(-(2**40)))

    def holds(self, times: TimeArray) -> BoolArray:
        inside = [(times >= start) & (times < end) for start, end in self.baseline]
        return np.asarray(np.any(inside, axis=0))

    def in_baseline(self, first: np.datetime64, last: np.datetime64) -> bool:
        return any(start <= last and first < end for start, end in self.baseline)
