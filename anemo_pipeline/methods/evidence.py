"""What the verdict weighs, and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from anemo_pipeline.methods.results import Figure, Label, Status
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import HeaderChange, Record

EpisodeKind = Literal["degraded", "failed", "icing"]
EventKind = Literal[
    "calibration_changed",
    "sensor_replaced",
    "unit_changed",
    "vane_turned",
    "clock_offset",
    "channels_swapped",
    "exposure_changed",
    "filled_gap",
    "power_changed",
    "offset_changed",
]
StationFaultKind = Literal[
    "no_data",
    "disconnected",
    "missing",
    "stuck",
    "out_of_range",
    "disagrees",
    "low_battery",
    "lasting_ice",
    "low_recovery",
]


@dataclass(frozen=True, eq=False)
class Spell:
    """Consecutive rows of one window in which a sensor shows a symptom. `end` is exclusive."""

    sensor: str
    symptom: str
    start: np.datetime64
    end: np.datetime64
    details: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class WindowEvidence:
    """All that was found in one window; figures and labels by method. `rows` loads its record.

    `excluded` has the spans that the analyst has blanked in it, by sensor; "" is for all.
    """

    window: WindowInfo
    spells: Sequence[Spell]
    figures: Mapping[str, Sequence[Figure]]
    labels: Mapping[str, Sequence[Label]]
    rows: Callable[[], Record] | None = None
    excluded: Mapping[str, Sequence[tuple[np.datetime64, np.datetime64]]] = field(
        default_factory=dict
    )


@dataclass(frozen=True)
class Replacement:
    """A sensor was exchanged for another under the same name."""

    sensor: str
    time: np.datetime64


@dataclass(frozen=True, eq=False)
class SiteEvidence:
    """A site's windows: the continuous record in order of time, then standalone files by name."""

    windows: Sequence[WindowEvidence]
    replacements: Sequence[Replacement] = ()
    header_changes: Sequence[HeaderChange] = ()


@dataclass(frozen=True)
class Verdict:
    """The product's one answer for an anemometer in a window. A loss is NaN where unknown."""

    window: WindowInfo
    sensor: str
    status: Status
    reason: str
    loss_pct: float = float("nan")
    loss_low_pct: float = float("nan")
    loss_high_pct: float = float("nan")


@dataclass(frozen=True)
class Episode:
    """A stretch of trouble. `end` is exclusive, and None while it lasts.

    `file` is set for one within a standalone window. Wear has a `shape`, and its loss at each
    of `speeds_m_s`. The loss is today's while it lasts, and afterwards the mean: it is
    `reference_pct` less the mean of the ensemble's residuals from `loss_since` on.
    """

    sensor: str
    kind: EpisodeKind
    start: np.datetime64
    end: np.datetime64 | None
    reason: str
    loss_pct: float = float("nan")
    loss_low_pct: float = float("nan")
    loss_high_pct: float = float("nan")
    file: str | None = None
    shape: str | None = None
    speeds_m_s: tuple[float, ...] | None = None
    loss_by_speed_pct: tuple[float, ...] | None = None
    loss_since: np.datetime64 | None = None
    reference_pct: float = float("nan")
    stall_speed_m_s: float = float("nan")
    mean_bias_pct: float = float("nan")


@dataclass(frozen=True)
class Event:
    """Something other than wear, ice or failure that changed a comparison.

    `sensor` is None for the whole site. `end` is exclusive, and None while it lasts. The opposite
    change of the `rivals` would look the same. One that is `stated` is from a file's header.
    """

    sensor: str | None
    kind: EventKind
    start: np.datetime64
    end: np.datetime64 | None
    size: float
    unit: str | None
    reason: str
    other_sensor: str | None = None
    rivals: tuple[str, ...] = ()
    stated: bool = False


@dataclass(frozen=True)
class Exclusion:
    """Rows to leave out that are too few to be an episode, such as a spike.

    `end` is exclusive, and None for the rest of the record.
    """

    sensor: str
    reason: str
    start: np.datetime64
    end: np.datetime64 | None
    file: str | None = None


@dataclass(frozen=True)
class StationFault:
    """`channel` is None for the whole station. `end` is exclusive, and None while it lasts."""

    channel: str | None
    kind: StationFaultKind
    start: np.datetime64
    end: np.datetime64 | None
    reason: str


@dataclass(frozen=True)
class Bearing:
    """A cup's stall speed in one month, beyond that of a sound one, with its 95 % interval."""

    sensor: str
    month: np.datetime64
    stall_speed_m_s: float
    stall_speed_low_m_s: float
    stall_speed_high_m_s: float
    rising: bool


@dataclass(frozen=True, eq=False)
class Judgement:
    """A site's answers. Rows within an episode or an exclusion are flagged."""

    verdicts: Sequence[Verdict]
    episodes: Sequence[Episode]
    exclusions: Sequence[Exclusion] = ()
    events: Sequence[Event] = ()
    station_faults: Sequence[StationFault] = ()
