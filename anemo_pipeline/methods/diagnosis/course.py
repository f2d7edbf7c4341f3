"""All that the diagnosis holds after some windows. The next one needs nothing else but rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from anemo_pipeline.methods.diagnosis.derates import Derate
from anemo_pipeline.methods.diagnosis.exposure import Exposure
from anemo_pipeline.methods.diagnosis.faults import Fault, Finding, Renewal
from anemo_pipeline.methods.diagnosis.fills import Fill
from anemo_pipeline.methods.diagnosis.knowledge import Knowledge
from anemo_pipeline.methods.diagnosis.ledger import Entry
from anemo_pipeline.methods.diagnosis.mixups import Mixup
from anemo_pipeline.methods.diagnosis.outages import Outage
from anemo_pipeline.methods.diagnosis.power_shifts import PowerShift
from anemo_pipeline.methods.diagnosis.readings import Readings
from anemo_pipeline.methods.window import WindowInfo


@dataclass(frozen=True, eq=False)
class Course:
    """There is an entry for each window so far, and findings by sensor."""

    knowledge: Knowledge
    entries: list[Entry] = field(default_factory=list)
    findings: list[dict[str, Finding]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    renewals: list[Renewal] = field(default_factory=list)
    mixups: list[Mixup] = field(default_factory=list)
    exposures: list[Exposure] = field(default_factory=list)
    fills: list[Fill] = field(default_factory=list)
    outages: list[Outage] = field(default_factory=list)
    derates: list[Derate] = field(default_factory=list)
    power_shifts: list[PowerShift] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Campaign:
    """A continuous record's windows in order. `readings` loads one's rows by its place."""

    windows: Sequence[WindowInfo]
    readings: Callable[[int], Readings]
    of_farm: bool
