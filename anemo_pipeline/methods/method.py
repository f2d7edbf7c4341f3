"""What a method must provide to run through the assets."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

import numpy as np

from anemo_pipeline.methods.groups import Group
from anemo_pipeline.methods.results import Figure, Filtered, Label, Model, RowValues, Weighted
from anemo_pipeline.methods.window import Window, WindowInfo
from anemo_pipeline.options import Options
from anemo_pipeline.record import Sensor

SettingsT = TypeVar("SettingsT", bound=Options)


@dataclass(frozen=True)
class Case:
    """One group of anemometers in one window."""

    window: WindowInfo
    group: Group

    @property
    def kind(self) -> str:
        """Cases of one kind may share a baseline."""
        if self.window.standalone:
            return " / ".join(f"{s.name} {s.height_m or ''}".strip() for s in self.group.sensors)
        return "mast" if self.group.sensors[0].turbine is None else "farm"


@dataclass(frozen=True, eq=False)
class Sample:
    """A case's normalized rows, to learn from.

    `part` names the baseline file, or the 25 days of a continuous record, that they are from.
    """

    case: Case
    values: RowValues
    part: str


@dataclass(frozen=True, eq=False)
class Renewal:
    """The new baseline that starts when a sensor is replaced, or put up late."""

    sensor: str
    time: np.datetime64
    samples: Sequence[Sample]


@dataclass(frozen=True, eq=False)
class Training:
    """All that a method may learn from, in order of time (PHM-layout files: of name)."""

    baseline: Sequence[Sample]
    renewals: Sequence[Renewal] = ()
    scored: Sequence[Sample] = ()


class Labeller(ABC, Generic[SettingsT]):
    """What every method has: a name, settings, whom it compares, and a label from its figures.

    The settings class has a section per asset, named after it, and a step reads its own
    section alone: that section is what goes into the step's fingerprint. Raise `version`
    when a change to the code changes a result.
    """

    name: ClassVar[str]
    version: ClassVar[int] = 1
    settings_class: ClassVar[type[Options]]

    def __init__(self, settings: SettingsT) -> None:
        self.settings = settings

    @abstractmethod
    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        """The comparisons that these sensors allow; none where the method does not fit."""

    @abstractmethod
    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        """The decision. A figure whose value is NaN must give `insufficient_data`."""


class Method(Labeller[SettingsT]):
    """A method with one step per asset; each step sees one case and the step before it.

    `model_residuals` and `weighted_residuals` are not called where the step before gave no
    rows. The figures of merit are then NaN for each of `subjects`.
    """

    # Whether `fit` is given the baselines of replaced sensors.
    renews: ClassVar[bool] = False
    # A method that sets this blanks unsound values itself, sensor by sensor, in `normalized`.
    # Others are not trained on a row where any anemometer of the group is unsound.
    masks_unsound_values: ClassVar[bool] = False

    def subjects(self, group: Group) -> Sequence[str | None]:
        """Whom the method judges: each sensor, or [None] for the group as a whole."""
        return group.names

    @abstractmethod
    def filtered(self, window: Window, group: Group) -> Filtered:
        """Which rows to drop, and why."""

    @abstractmethod
    def normalized(self, window: Window, group: Group, filtered: Filtered) -> RowValues:
        """The kept rows, with every column that the later steps need."""

    def scored_windows_to_learn_from(self, available: int, standalone: bool) -> int:
        """How many of the first closed windows outside the baseline `fit` is given."""
        return 0

    def fit(self, training: Training) -> list[Model]:
        """The site's models. Reads the `models` section of the settings."""
        return []

    @abstractmethod
    def model_residuals(
        self, case: Case, values: RowValues, models: Sequence[Model]
    ) -> Mapping[str, RowValues]:
        """Residuals by model name, for those of the site's models that suit the case."""

    @abstractmethod
    def weighted_residuals(self, case: Case, residuals: Mapping[str, RowValues]) -> Weighted:
        """The models' residuals fused into one."""

    @abstractmethod
    def figures_of_merit(
        self, case: Case, weighted: Weighted, models: Sequence[Model]
    ) -> list[Figure]:
        """The window's residuals, summed up."""
