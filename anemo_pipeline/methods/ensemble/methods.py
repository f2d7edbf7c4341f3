"""`ensemble` and `sector_ratio` as methods. Their other steps are in scoring.py."""

from collections.abc import Sequence

from anemo_pipeline.methods.ensemble.settings import EnsembleSettings, SectorRatioSettings
from anemo_pipeline.methods.groups import Group, mast_and_farm
from anemo_pipeline.methods.method import Case, Labeller
from anemo_pipeline.methods.results import Figure, Label, label_beyond
from anemo_pipeline.record import Sensor


class _OfOneWindow(Labeller[EnsembleSettings]):
    version = 2

    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        return mast_and_farm(sensors)

    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        limits, figures = self.settings.labels, [f for f in figures if f.sensor in case.group.names]
        noise = (
            limits.standard_errors * one.details.get("standard_error_pct", 0) for one in figures
        )
        return [
            label_beyond(figure, max(limits.min_loss_pct, limit))
            for figure, limit in zip(figures, noise, strict=True)
        ]


class SectorRatio(_OfOneWindow):
    """The ratio regression alone."""

    name = "sector_ratio"
    settings_class = SectorRatioSettings


class Ensemble(_OfOneWindow):
    """The blend of the ratios and the masked networks, from which the verdict follows."""

    name = "ensemble"
    settings_class = EnsembleSettings
