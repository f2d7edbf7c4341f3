"""The paper's method for a shear array (sections 3.1, 4.2 and 5.2)."""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat

from anemo_pipeline.methods.groups import Group, shear_arrays
from anemo_pipeline.methods.method import Case, Method, Training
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
from anemo_pipeline.methods.siegel.filters import FilterSettings, filter_rows
from anemo_pipeline.methods.siegel.network import split_rows
from anemo_pipeline.methods.siegel.reconstruction import (
    RECONSTRUCT,
    ModelSettings,
    fit_reconstruction,
)
from anemo_pipeline.methods.window import Window
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray, Sensor, Statistic

INPUT_STATISTICS: tuple[Statistic, ...] = ("mean", "max", "min")
RESIDUAL_COLUMNS = {
    "mean_m_s": "residual_m_s",
    "max_m_s": "max_residual_m_s",
    "min_m_s": "min_residual_m_s",
}


class ShearSettings(Options):
    reference_height_m: PositiveFloat = 49.0
    exponent: float = 1 / 7


class FusionSettings(Options):
    best_models: NonNegativeInt = 0
    """Fuse only this many of the models that fit the window best. 0 fuses all, as the paper
    does."""


class ArrayThresholds(Options):
    threshold_m_s: float = -0.35
    lowest_sensor_threshold_m_s: float = -0.5
    """For anemometers below the upper ones: they sit in rougher flow, so residuals are wider."""
    upper_sensors: NonNegativeInt = 3


class AannSettings(Options):
    filtered: FilterSettings = FilterSettings()
    normalized: ShearSettings = ShearSettings()
    models: ModelSettings = ModelSettings()
    weighted_residuals: FusionSettings = FusionSettings()
    figures_of_merit: ClusterSettings = ClusterSettings()
    labels: ArrayThresholds = ArrayThresholds()


def to_reference_height(
    speeds: FloatArray, heights_m: FloatArray, settings: ShearSettings
) -> FloatArray:
    """Move (row, sensor) speeds to one height by the power law (equation 1)."""
    return speeds * (settings.reference_height_m / heights_m) ** settings.exponent


def inverse_error_weights(residuals: FloatArray) -> FloatArray:
    """Each model's share of the inverse sums of squared errors (equations 5 and 6).

    `residuals` has one model per entry of its first axis. The weights sum to one.
    """
    errors = np.square(residuals).reshape(len(residuals), -1).sum(axis=1)
    inverse = 1 / np.maximum(errors, 1e-300)
    return np.asarray(inverse / inverse.sum())


class Aann(Method[AannSettings]):
    name = "aann"
    settings_class = AannSettings

    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        return shear_arrays(sensors)

    def filtered(self, window: Window, group: Group) -> Filtered:
        filtered = filter_rows(window, group, self.settings.filtered)
        inputs = np.hstack(list(_logged_inputs(window, group).values()))
        filtered.reasons[filtered.kept & np.isnan(inputs).any(axis=1)] = "extreme_missing"
        return filtered

    def normalized(self, window: Window, group: Group, filtered: Filtered) -> RowValues:
        columns = {
            column: to_reference_height(speeds, group.heights_m, self.settings.normalized)
            for column, speeds in _logged_inputs(window, group).items()
        }
        return RowValues(window.rows, group.names, columns).take(filtered.kept)

    def fit(self, training: Training) -> list[Model]:
        parts: dict[tuple[str, Group, tuple[str, ...]], list[FloatArray]] = {}
        for sample in training.baseline:
            columns = _input_columns(sample.values)
            key = (sample.part, sample.case.group, columns)
            parts.setdefault(key, []).append(_inputs(sample.values, columns))
        return [
            _fit_model(part, group, columns, np.vstack(inputs), self.settings.models)
            for (part, group, columns), inputs in parts.items()
            if sum(map(len, inputs)) >= self.settings.models.min_training_rows
        ]

    def model_residuals(
        self, case: Case, values: RowValues, models: Sequence[Model]
    ) -> Mapping[str, RowValues]:
        """Measured less reconstructed, for each model of the case's layout."""
        logged = set(_input_columns(values))
        layouts = [
            (model, tuple(model.notes["inputs"].split()))
            for model in models
            if model.sensors == case.group.names and set(model.notes["inputs"].split()) <= logged
        ]
        # Errors are comparable only between models with the same inputs.
        columns = max((layout for _, layout in layouts), key=len, default=())
        return {
            model.name: _residuals(model, values, columns)
            for model, layout in layouts
            if layout == columns
        }

    def weighted_residuals(self, case: Case, residuals: Mapping[str, RowValues]) -> Weighted:
        """Equation 7."""
        first = next(iter(residuals.values()))
        columns = [column for column in RESIDUAL_COLUMNS.values() if first.has(column)]
        stacked = np.array([[one[column] for column in columns] for one in residuals.values()])
        weights = inverse_error_weights(stacked)
        if best_models := self.settings.weighted_residuals.best_models:
            weights[np.argsort(-weights, kind="stable")[best_models:]] = 0
            weights /= weights.sum()
        fused = np.tensordot(weights, stacked, axes=1)
        return Weighted(
            RowValues(first.rows, first.sensors, dict(zip(columns, fused, strict=True))),
            dict(zip(residuals, weights.tolist(), strict=True)),
        )

    def figures_of_merit(
        self, case: Case, weighted: Weighted, models: Sequence[Model]
    ) -> list[Figure]:
        return cluster_figures(case.window, weighted.residuals, self.settings.figures_of_merit)

    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        limits = self.settings.labels
        upper, lower = limits.threshold_m_s, limits.lowest_sensor_threshold_m_s
        return [
            label_below(figure, upper if rank < limits.upper_sensors else lower)
            for rank, figure in enumerate(figures)
        ]


def _logged_inputs(window: Window, group: Group) -> dict[str, FloatArray]:
    """The statistics that every anemometer of the array logs."""
    return {
        f"{statistic}_m_s": window.record.matrix(group.sensors, statistic)
        for statistic in INPUT_STATISTICS
        if all(window.record.has(sensor, statistic) for sensor in group.sensors)
    }


def _input_columns(values: RowValues) -> tuple[str, ...]:
    return tuple(column for column in RESIDUAL_COLUMNS if values.has(column))


def _inputs(values: RowValues, columns: Sequence[str]) -> FloatArray:
    return np.hstack([values[column] for column in columns])


def _fit_model(
    part: str, group: Group, columns: Sequence[str], inputs: FloatArray, settings: ModelSettings
) -> Model:
    training, validation = (inputs[rows] for rows in split_rows(len(inputs), settings))
    parameters, structure = fit_reconstruction(training, validation, settings)
    errors = validation - RECONSTRUCT[settings.kind](parameters, validation)
    return Model(
        name=f"{group.name}, {part}, {structure}",
        sensors=group.names,
        parameters=parameters,
        structure=structure,
        training_rows=len(training),
        validation_rmse_m_s=float(np.sqrt(np.mean(errors**2))),
        notes={"inputs": " ".join(columns), "kind": settings.kind},
    )


def _residuals(model: Model, values: RowValues, columns: Sequence[str]) -> RowValues:
    inputs = _inputs(values, columns)
    reconstructed = RECONSTRUCT[model.notes["kind"]](model.parameters, inputs)
    by_statistic = np.hsplit(inputs - reconstructed, len(columns))
    names = [RESIDUAL_COLUMNS[column] for column in columns]
    return RowValues(values.rows, values.sensors, dict(zip(names, by_statistic, strict=True)))
