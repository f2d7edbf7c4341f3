"""What each step of a method hands to the next. The stages store these as relations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from anemo_pipeline.methods.window import Rows
from anemo_pipeline.record import BoolArray, FloatArray, IntArray, has_values, same_text

Status = Literal["healthy", "degraded", "failed", "insufficient_data"]


@dataclass(frozen=True, eq=False)
class Filtered:
    """For each row of a window, the first rule that dropped it, or "" if it is kept."""

    reasons: NDArray[np.object_]
    skipped_rules: tuple[str, ...] = ()

    @classmethod
    def from_rules(cls, row_count: int, drops: Mapping[str, BoolArray | None]) -> Self:
        """Apply rules in order. A rule is None where its channel is missing: it is skipped."""
        reasons = same_text("", row_count)
        for rule, dropped in reversed(list(drops.items())):
            if dropped is not None:
                reasons[dropped] = rule
        return cls(reasons, tuple(rule for rule, dropped in drops.items() if dropped is None))

    @property
    def kept(self) -> BoolArray:
        return np.asarray(self.reasons == "")


@dataclass(frozen=True, eq=False)
class RowValues:
    """Named (row, sensor) arrays; each name becomes a SQL column, and NaN becomes NULL.

    A value that belongs to the row, such as direction, is repeated for every sensor. A
    single sensor of None stands for the group as a whole.
    """

    rows: Rows
    sensors: tuple[str | None, ...]
    columns: Mapping[str, FloatArray]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> FloatArray:
        """All NaN for an absent column: the store drops one that holds no value."""
        values = self.columns.get(column)
        return np.full((len(self), len(self.sensors)), np.nan) if values is None else values

    def has(self, column: str) -> bool:
        return column in self.columns and has_values(self.columns[column])

    def of(self, column: str, sensor: str) -> FloatArray:
        """One sensor's values; all NaN where it is absent."""
        if sensor not in self.sensors or column not in self.columns:
            return np.full(len(self), np.nan)
        return self[column][:, self.sensors.index(sensor)]

    def matrix(self, column: str, sensors: Sequence[str]) -> FloatArray:
        values = np.array([self.of(column, sensor) for sensor in sensors])
        return values.reshape(len(sensors), len(self)).T

    @classmethod
    def joined(cls, parts: Sequence["RowValues"]) -> Self:
        """Windows end to end, although their sensors may differ."""
        sensors = tuple(dict.fromkeys(str(sensor) for part in parts for sensor in part.sensors))
        rows = Rows(*map(np.concatenate, zip(*(vars(p.rows).values() for p in parts), strict=True)))
        names = dict.fromkeys(name for part in parts for name in part.columns)
        columns = {
            name: np.vstack([part.matrix(name, sensors) for part in parts]) for name in names
        }
        return cls(rows, sensors, columns)

    def take(self, which: slice | BoolArray | IntArray) -> "RowValues":
        columns = {name: values[which] for name, values in self.columns.items()}
        return RowValues(self.rows[which], self.sensors, columns)


@dataclass(frozen=True, eq=False)
class Weighted:
    """The residuals of all models fused into one, and each model's weight by its name."""

    residuals: RowValues
    weights: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Figure:
    """A window's figure of merit for one sensor, or for the group where `sensor` is None.

    `value` is NaN where there is too little data. `details` and `series` carry whatever
    else the label, the verdict or a reader needs.
    """

    sensor: str | None
    value: float
    row_count: int
    details: Mapping[str, float] = field(default_factory=dict)
    series: Mapping[str, FloatArray] = field(default_factory=dict)


@dataclass(frozen=True)
class Label:
    """What one method says of one sensor in one window."""

    sensor: str | None
    status: Status
    figure_of_merit: float
    threshold: float
    loss_pct: float = float("nan")


@dataclass(frozen=True, eq=False)
class Model:
    """Something fitted, as plain numbers. `name` is unique within its site and method.

    It applies to windows that end after `valid_from`. A `warning` tells the user, in one
    sentence, why the fit or its baseline is doubtful.
    """

    name: str
    sensors: tuple[str, ...]
    parameters: Mapping[str, FloatArray]
    structure: str = ""
    training_rows: int = 0
    validation_rmse_m_s: float = float("nan")
    details: Mapping[str, float] = field(default_factory=dict)
    notes: Mapping[str, str] = field(default_factory=dict)
    valid_from: np.datetime64 | None = None
    warning: str | None = None


def label_below(figure: Figure, threshold: float) -> Label:
    """`degraded` where the figure of merit is below the threshold."""
    status: Status = "degraded" if figure.value < threshold else "healthy"
    if np.isnan(figure.value):
        status = "insufficient_data"
    return Label(figure.sensor, status, figure.value, threshold)


def label_beyond(figure: Figure, limit_pct: float) -> Label:
    """For a residual in per cent. The threshold is on the side of zero that the figure is on."""
    residual = figure.value
    if np.isnan(residual):
        return Label(figure.sensor, "insufficient_data", residual, -limit_pct)
    status: Status = "degraded" if abs(residual) > limit_pct else "healthy"
    threshold = limit_pct if residual > 0 else -limit_pct
    return Label(figure.sensor, status, residual, threshold, -residual)


def worst_labels(labels: Sequence[Label]) -> list[Label]:
    """One label per sensor, for a sensor that a method judges in several groups."""
    severity = ("failed", "degraded", "healthy", "insufficient_data")
    worst: dict[str | None, Label] = {}
    for label in labels:
        held = worst.setdefault(label.sensor, label)
        if severity.index(label.status) < severity.index(held.status):
            worst[label.sensor] = label
    return list(worst.values())
