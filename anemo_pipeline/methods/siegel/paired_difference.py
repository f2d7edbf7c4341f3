"""The paper's method for two anemometers at one height (sections 3.2 and 5.1)."""

from collections.abc import Mapping, Sequence

from anemo_pipeline.methods.groups import Group, pairs
from anemo_pipeline.methods.method import Case, Method
from anemo_pipeline.methods.results import (
    Figure,
    Filtered,
    Label,
    Model,
    RowValues,
    Weighted,
    label_below,
)
from anemo_pipeline.methods.siegel.clustering import ClusterSettings, cluster_figures
from anemo_pipeline.methods.siegel.filters import PairFilterSettings, filter_rows
from anemo_pipeline.methods.window import Window
from anemo_pipeline.options import Options
from anemo_pipeline.record import Sensor

# The other anemometer is the only model that a pair has.
PARTNER = "partner"


class PairThresholds(Options):
    threshold_m_s: float = -0.375


class PairedDifferenceSettings(Options):
    filtered: PairFilterSettings = PairFilterSettings()
    figures_of_merit: ClusterSettings = ClusterSettings()
    labels: PairThresholds = PairThresholds()


class PairedDifference(Method[PairedDifferenceSettings]):
    name = "paired_difference"
    settings_class = PairedDifferenceSettings

    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        return pairs(sensors)

    def filtered(self, window: Window, group: Group) -> Filtered:
        return filter_rows(window, group, self.settings.filtered)

    def normalized(self, window: Window, group: Group, filtered: Filtered) -> RowValues:
        speeds = window.record.matrix(group.sensors)
        return RowValues(window.rows, group.names, {"mean_m_s": speeds}).take(filtered.kept)

    def model_residuals(
        self, case: Case, values: RowValues, models: Sequence[Model]
    ) -> Mapping[str, RowValues]:
        """Equations 3 and 4: each anemometer's mean less the other's."""
        differences = values["mean_m_s"] - values["mean_m_s"][:, ::-1]
        return {PARTNER: RowValues(values.rows, values.sensors, {"residual_m_s": differences})}

    def weighted_residuals(self, case: Case, residuals: Mapping[str, RowValues]) -> Weighted:
        return Weighted(residuals[PARTNER], {PARTNER: 1.0})

    def figures_of_merit(
        self, case: Case, weighted: Weighted, models: Sequence[Model]
    ) -> list[Figure]:
        return cluster_figures(case.window, weighted.residuals, self.settings.figures_of_merit)

    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        return [label_below(figure, self.settings.labels.threshold_m_s) for figure in figures]
