"""The steps of `sector_ratio`."""

from collections.abc import Mapping, Sequence

import numpy as np

from anemo_pipeline.methods.groups import Group
from anemo_pipeline.methods.method import Case, Method, Training
from anemo_pipeline.methods.results import (
    Figure,
    Filtered,
    Label,
    Model,
    RowValues,
    Status,
    Weighted,
)
from anemo_pipeline.methods.sector_ratio.figures import window_figures
from anemo_pipeline.methods.sector_ratio.library import baselines_for, fit_site
from anemo_pipeline.methods.sector_ratio.readings import sound_readings
from anemo_pipeline.methods.sector_ratio.residuals import fuse, residuals_by_witness
from anemo_pipeline.methods.sector_ratio.settings import SectorRatioSettings
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import Sensor


class SectorRatio(Method[SectorRatioSettings]):
    name = "sector_ratio"
    settings_class = SectorRatioSettings
    renews = True
    masks_unsound_values = True

    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        """The mast and the farm. One anemometer is a group too: it stands in for absent ones."""
        cups = [sensor for sensor in sensors if sensor.kind == "anemometer"]
        mast = tuple(cup for cup in cups if cup.turbine is None)
        nacelles = tuple(cup for cup in cups if cup.turbine is not None)
        return [Group(members) for members in (mast, nacelles) if members]

    def filtered(self, window: Window, group: Group) -> Filtered:
        sound = np.any([window.sound[name] for name in group.names], axis=0)
        return Filtered.from_rules(len(window.record), {"no_sound_anemometer": ~sound})

    def normalized(self, window: Window, group: Group, filtered: Filtered) -> RowValues:
        return sound_readings(window, group, self.settings.normalized).take(filtered.kept)

    def fit(self, training: Training) -> list[Model]:
        return fit_site(training, self.settings.models)

    def model_residuals(
        self, case: Case, values: RowValues, models: Sequence[Model]
    ) -> Mapping[str, RowValues]:
        return residuals_by_witness(values, baselines_for(case, models))

    def weighted_residuals(self, case: Case, residuals: Mapping[str, RowValues]) -> Weighted:
        return fuse(residuals)

    def figures_of_merit(
        self, case: Case, weighted: Weighted, models: Sequence[Model]
    ) -> list[Figure]:
        return window_figures(case, weighted.residuals, models, self.settings.figures_of_merit)

    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        return [self._label(figure) for figure in figures]

    def _label(self, figure: Figure) -> Label:
        """The threshold is on the side of zero that the figure is on."""
        limits = self.settings.labels
        if np.isnan(figure.value):
            return Label(figure.sensor, "insufficient_data", figure.value, -limits.min_loss_pct)
        noise = limits.standard_errors * figure.details["standard_error_pct"]
        limit = max(limits.min_loss_pct, noise)
        status: Status = "degraded" if abs(figure.value) > limit else "healthy"
        threshold = limit if figure.value > 0 else -limit
        return Label(figure.sensor, status, figure.value, threshold, -figure.value)
