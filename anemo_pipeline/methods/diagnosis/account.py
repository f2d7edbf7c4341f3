"""What is held against the anemometers after some window, whoever their witnesses are."""

from collections.abc import Sequence
from dataclasses import dataclass

from anemo_pipeline.methods.diagnosis.contrasts import Expectation
from anemo_pipeline.methods.diagnosis.faults import Fault, Renewal
from anemo_pipeline.methods.diagnosis.ledger import Entry
from anemo_pipeline.methods.diagnosis.outages import Outage
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.record import BoolArray, FloatArray

_NO_IDEA_PCT = 100.0


@dataclass(frozen=True, eq=False)
class Ground:
    """What a trial takes as given. `chosen` are the places of a baseline that the user chose."""

    renewals: Sequence[Renewal]
    chosen: Sequence[int]
    entries: Sequence[Entry]
    rules: Rules
    outages: Sequence[Outage] = ()

    def free(self, now: int) -> int:
        """The first window in which a fault that lasts until now may have begun."""
        return max((place + 1 for place in self.chosen if place <= now), default=0)


@dataclass(frozen=True, eq=False)
class Account:
    """`size_pct` and `error_pct` are of each sensor's present fault, and `stage` is its profile.

    By (sensor, witness), `shares` are the weights in that size, and `normal` is what the link
    reads when both are sound. `usable` is (sensor, witness, window).
    """

    series: Series
    faults: list[Fault]
    usable: BoolArray
    stage: FloatArray
    size_pct: FloatArray
    error_pct: FloatArray
    shares: FloatArray
    normal: FloatArray
    expected: Expectation

    def shows(self, cup: int) -> bool:
        """Whether any witness knows the sensor both with its present fault and without."""
        return bool(self.error_pct[cup] < _NO_IDEA_PCT)
