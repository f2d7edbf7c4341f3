"""The paper's method for the nacelle anemometers of a wind farm."""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from anemo_pipeline.methods.groups import Group, farm
from anemo_pipeline.methods.method import Case, Method, Sample, Training
from anemo_pipeline.methods.results import (
    Figure,
    Filtered,
    Label,
    Model,
    RowValues,
    Status,
    Weighted,
)
from anemo_pipeline.methods.window import Window
from anemo_pipeline.methods.zhou.cleaning import CleaningSettings, fill_short_gaps, possible_speeds
from anemo_pipeline.methods.zhou.group_model import (
    IsolationSettings,
    ModelSettings,
    apply_model,
    by_turbine,
    fit_farm,
)
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray, Sensor


class AlarmShareSettings(Options):
    min_speed_m_s: NonNegativeFloat = 3.0
    """In less wind cups stop and start, and the power can say nothing."""
    min_samples: PositiveInt = 72


class AlarmThreshold(Options):
    max_alarm_share: float = Field(default=0.1, ge=0, le=1)
    max_loss_pct: PositiveFloat | None = None
    """Not in the paper, whose alarms miss small losses: a larger mean loss is `degraded` too."""


class RwssaAannSettings(Options):
    normalized: CleaningSettings = CleaningSettings()
    models: ModelSettings = ModelSettings()
    model_residuals: IsolationSettings = IsolationSettings()
    figures_of_merit: AlarmShareSettings = AlarmShareSettings()
    labels: AlarmThreshold = AlarmThreshold()


class RwssaAann(Method[RwssaAannSettings]):
    name = "rwssa_aann"
    version = 3
    settings_class = RwssaAannSettings
    masks_unsound_values = True

    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        return farm(sensors)

    def filtered(self, window: Window, group: Group) -> Filtered:
        """Drop no row: one turbine's trouble must not cost the others theirs."""
        return Filtered.from_rules(len(window.record), {})

    def normalized(self, window: Window, group: Group, filtered: Filtered) -> RowValues:
        """A value that is not `sound` is judged, but neither trains nor reconstructs another."""
        record, cleaning = window.record, self.settings.normalized
        measured = possible_speeds(record.matrix(group.sensors), cleaning)
        sound = np.column_stack([window.sound[name] for name in group.names]) & ~np.isnan(measured)
        fills = np.column_stack(
            [
                fill_short_gaps(record.times, speeds, window.info.interval_s, cleaning)
                for speeds in np.where(sound, measured, np.nan).T
            ]
        )
        filled = np.isnan(measured) & ~np.isnan(fills)
        meters = {meter.turbine: record.channel(meter) for meter in record.of_kind("power")}
        unmetered = np.full(len(record), np.nan)
        columns = {
            "mean_m_s": np.where(filled, fills, measured),
            "filled": filled.astype(float),
            "sound": (sound | filled).astype(float),
            "power_kw": np.column_stack([meters.get(s.turbine, unmetered) for s in group.sensors]),
        }
        return RowValues(window.rows, group.names, columns)

    def fit(self, training: Training) -> list[Model]:
        names = sorted({name for sample in training.baseline for name in sample.case.group.names})
        if not names:
            return []
        return fit_farm(
            names, *sound_speeds_and_powers(training.baseline, names), self.settings.models
        )

    def model_residuals(
        self, case: Case, values: RowValues, models: Sequence[Model]
    ) -> Mapping[str, RowValues]:
        return {
            model.name: apply_model(model, case.window, values, self.settings.model_residuals)
            for model in models
            if not set(model.sensors).isdisjoint(case.group.names)
        }

    def weighted_residuals(self, case: Case, residuals: Mapping[str, RowValues]) -> Weighted:
        """The turbine groups side by side. A turbine has one model: there is nothing to weigh."""
        rows = next(iter(residuals.values())).rows
        turbines = tuple(name for group in residuals.values() for name in group.sensors)
        names = dict.fromkeys(name for group in residuals.values() for name in group.columns)
        columns = {name: np.hstack([one[name] for one in residuals.values()]) for name in names}
        return Weighted(RowValues(rows, turbines, columns), dict.fromkeys(residuals, 1.0))

    def figures_of_merit(
        self, case: Case, weighted: Weighted, models: Sequence[Model]
    ) -> list[Figure]:
        """The share of a running turbine's rows with an alarm that its power does not refute."""
        limits = self.settings.figures_of_merit
        residuals, reconstructed, alarm, stopped, curtailed, power_agrees = (
            by_turbine(weighted.residuals, column, case.group.names).T
            for column in (
                *("residual_m_s", "reconstructed_m_s", "alarm"),
                *("stopped", "curtailed", "power_agrees"),
            )
        )
        compared = ~np.isnan(residuals) & (reconstructed >= limits.min_speed_m_s)
        judged = compared & (stopped != 1) & (curtailed != 1)
        thresholds = {
            name: float(threshold)
            for model in models
            for name, threshold in zip(
                model.sensors, model.parameters["thresholds_m_s"], strict=True
            )
        }
        figures = []
        for n, (name, rows) in enumerate(zip(case.group.names, judged, strict=True)):
            share, details = float("nan"), {}
            if compared[n].any():
                details["threshold_m_s"] = thresholds[name]
                details["stopped_share"] = _share(stopped[n, compared[n]])
                details["curtailed_share"] = _share(curtailed[n, compared[n]])
            if rows.sum() >= case.window.samples(limits.min_samples):
                share = _share(alarm[n, rows] * (power_agrees[n, rows] != 1))
                details["network_alarm_share"] = _share(alarm[n, rows])
                wind_m_s = max(reconstructed[n, rows].mean(), 0.01)
                details["loss_pct"] = float(-100 * residuals[n, rows].mean() / wind_m_s)
            figures.append(Figure(name, share, int(rows.sum()), details))
        return figures

    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        limit = self.settings.labels.max_alarm_share
        max_loss_pct = self.settings.labels.max_loss_pct or np.inf
        labels = []
        for figure in figures:
            loss_pct = figure.details.get("loss_pct", float("nan"))
            off = figure.value > limit or loss_pct > max_loss_pct
            status: Status = "degraded" if off else "healthy"
            if np.isnan(figure.value):
                status = "insufficient_data"
            labels.append(Label(figure.sensor, status, figure.value, limit, loss_pct))
        return labels


def sound_speeds_and_powers(
    samples: Sequence[Sample], turbines: Sequence[str]
) -> tuple[FloatArray, FloatArray]:
    """Two (row, turbine) arrays, with NaN for a speed that is not sound."""
    speeds, powers, sound = (
        np.vstack([by_turbine(sample.values, column, turbines) for sample in samples])
        for column in ("mean_m_s", "power_kw", "sound")
    )
    return np.where(sound == 1, speeds, np.nan), powers


def _share(marks: FloatArray) -> float:
    return float(np.mean(marks == 1))
