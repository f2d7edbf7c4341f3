"""The paper's method for a shear array (section 3)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from anemo_pipeline.methods.chunks import window_long_chunks
from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.methods.groups import Group, shear_arrays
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
from anemo_pipeline.methods.sun.filters import FilterSettings, range_and_icing
from anemo_pipeline.methods.surroundings import nearest_channel
from anemo_pipeline.methods.window import Window
from anemo_pipeline.options import Options
from anemo_pipeline.record import BoolArray, FloatArray, Sensor

# Each window is fitted by itself, so there is nothing to choose between.
POWER_LAW = "power_law"


class ProfileFilterSettings(FilterSettings):
    shadow_directions_deg: tuple[float, ...] = (90.0,)
    """Where the paper's mast disturbed the ratio of its speeds. Other masts need their own."""
    shadow_width_deg: float = Field(default=40.0, ge=0, le=360)


class ChunkSettings(Options):
    min_samples: PositiveInt = 60


class ComparisonSettings(ChunkSettings):
    cold_below_c: float = 0.0
    """A window is compared with the baseline chunks on its own side of this."""


class ProfileThresholds(Options):
    threshold_factor: PositiveFloat = 1.0
    """Times the baseline's mean, which at 1 a large share of healthy windows exceed."""


class ShearProfileSettings(Options):
    filtered: ProfileFilterSettings = ProfileFilterSettings()
    models: ChunkSettings = ChunkSettings()
    figures_of_merit: ComparisonSettings = ComparisonSettings()
    labels: ProfileThresholds = ProfileThresholds()


def fit_power_law(relative_speeds: FloatArray, heights_m: FloatArray) -> tuple[float, FloatArray]:
    """The one exponent that fits all (row, sensor) speeds best, and the residuals (equation 9).

    Speeds are relative to the top anemometer's, and the fit is by least squares.
    """
    log_heights = np.log(heights_m / heights_m[0])
    # The squared error about the column means does not depend on the exponent.
    means = relative_speeds.mean(axis=0)
    exponent = 0.0
    for _ in range(100):
        fitted = np.exp(exponent * log_heights)
        slope = fitted * log_heights
        step = float(slope @ (means - fitted) / (slope @ slope))
        exponent += step
        if abs(step) < 1e-10:
            break
    return exponent, relative_speeds - np.exp(exponent * log_heights)


class ShearProfile(Method[ShearProfileSettings]):
    name = "shear_profile"
    settings_class = ShearProfileSettings

    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        # Two heights fit a power law whatever they read.
        return [array for array in shear_arrays(sensors) if len(array.sensors) > 2]

    def subjects(self, group: Group) -> Sequence[str | None]:
        return [None]

    def filtered(self, window: Window, group: Group) -> Filtered:
        settings = self.settings.filtered
        speeds = window.record.matrix(group.sensors)
        direction = nearest_channel(window, group, "vane")
        drops = range_and_icing(window, group, settings)
        drops["not_monotonic"] = np.asarray((np.diff(speeds, axis=1) > 0).any(axis=1))
        drops["shadow"] = None if direction is None else _shadowed(direction, settings)
        return Filtered.from_rules(len(speeds), drops)

    def normalized(self, window: Window, group: Group, filtered: Filtered) -> RowValues:
        kept = filtered.kept
        speeds = window.record.matrix(group.sensors)[kept]
        columns = {"relative_speed": speeds / speeds.max(axis=1, keepdims=True)}
        if (temperature := nearest_channel(window, group, "thermometer")) is not None:
            columns["temperature_c"] = np.tile(temperature[kept, None], len(group.sensors))
        return RowValues(window.rows[kept], group.names, columns)

    def fit(self, training: Training) -> list[Model]:
        """Per set of heights, the error and the temperature of each five days of the baseline."""
        layouts: dict[tuple[str, tuple[str, ...]], list[tuple[float, float, int]]] = {}
        for chunk in window_long_chunks(training.baseline, self.settings.models.min_samples):
            group, values = chunk.case.group, chunk.values
            _, residuals = fit_power_law(values["relative_speed"], group.heights_m)
            layouts.setdefault((_layout(group), group.names), []).append(
                (_squared_error_per_row(residuals), _mean_temperature(values), len(values))
            )
        models = []
        for (layout, names), chunks in layouts.items():
            errors, temperatures, rows = np.array(chunks).T
            parameters = {"ssr": errors, "temperature_c": temperatures}
            models.append(Model(layout, names, parameters, f"{len(rows)} chunks", int(rows.sum())))
        return models

    def model_residuals(
        self, case: Case, values: RowValues, models: Sequence[Model]
    ) -> Mapping[str, RowValues]:
        exponent, residuals = fit_power_law(values["relative_speed"], case.group.heights_m)
        columns = {
            "relative_residual": residuals,
            "shear_exponent": np.full(residuals.shape, exponent),
            "temperature_c": values["temperature_c"],
        }
        return {POWER_LAW: replace(values, columns=columns)}

    def weighted_residuals(self, case: Case, residuals: Mapping[str, RowValues]) -> Weighted:
        return Weighted(residuals[POWER_LAW], {POWER_LAW: 1.0})

    def figures_of_merit(
        self, case: Case, weighted: Weighted, models: Sequence[Model]
    ) -> list[Figure]:
        settings = self.settings.figures_of_merit
        rows = weighted.residuals
        baseline = next((m.parameters for m in models if m.name == _layout(case.group)), None)
        if baseline is None or len(rows) < case.window.samples(settings.min_samples):
            return [Figure(None, np.nan, len(rows))]
        temperature = _mean_temperature(rows)
        cold = temperature < settings.cold_below_c
        alike = (baseline["temperature_c"] < settings.cold_below_c) == cold
        errors = baseline["ssr"][alike] if alike.any() else baseline["ssr"]
        details = {
            "shear_exponent": float(rows["shear_exponent"][0, 0]),
            "baseline_ssr": float(errors.mean()),
            "baseline_chunks": float(len(errors)),
        }
        if not np.isnan(temperature):
            details["temperature_c"] = temperature
        return [Figure(None, _squared_error_per_row(rows["relative_residual"]), len(rows), details)]

    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        (figure,) = figures
        if np.isnan(figure.value):
            return [Label(None, "insufficient_data", np.nan, np.nan)]
        threshold = self.settings.labels.threshold_factor * figure.details["baseline_ssr"]
        status: Status = "degraded" if figure.value > threshold else "healthy"
        return [Label(None, status, figure.value, threshold)]


def _shadowed(direction_deg: FloatArray, settings: ProfileFilterSettings) -> BoolArray:
    off = wrapped(direction_deg[:, None] - np.array(settings.shadow_directions_deg))
    return np.asarray((np.abs(off) < settings.shadow_width_deg / 2).any(axis=1))


def _layout(group: Group) -> str:
    return f"{group.name} at {' / '.join(f'{height:g}' for height in group.heights_m)} m"


def _squared_error_per_row(residuals: FloatArray) -> float:
    """Per row, because the filters leave each window a different number of them."""
    return float(np.square(residuals).sum(axis=1).mean())


def _mean_temperature(values: RowValues) -> float:
    return float(np.nanmean(values["temperature_c"])) if values.has("temperature_c") else np.nan
