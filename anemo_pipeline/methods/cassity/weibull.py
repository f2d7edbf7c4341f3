"""The paper's method for two anemometers at one height (section 2.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from pydantic import Field, PositiveFloat

from anemo_pipeline.methods.cassity import discriminant
from anemo_pipeline.methods.cassity.distributions import (
    fit_weibull,
    kolmogorov_smirnov,
    percentage_difference,
)
from anemo_pipeline.methods.cassity.filters import (
    SectorSettings,
    in_worst_sectors,
    missing_and_frozen,
)
from anemo_pipeline.methods.cassity.learning import (
    FeatureSettings,
    LearningSettings,
    WindowSettings,
    class_model,
    population,
    populations,
)
from anemo_pipeline.methods.groups import Group, pairs
from anemo_pipeline.methods.method import Case, Method, Sample, Training
from anemo_pipeline.methods.results import (
    Figure,
    Filtered,
    Label,
    Model,
    RowValues,
    Weighted,
    label_below,
)
from anemo_pipeline.methods.surroundings import nearest_channel
from anemo_pipeline.methods.window import Window
from anemo_pipeline.options import Options
from anemo_pipeline.record import BoolArray, FloatArray, Sensor

PARTNER = "partner"
# A normal distribution's standard deviation, over its median absolute deviation.
_DEVIATIONS_PER_MEDIAN = 1.4826


class FirstGuessSettings(LearningSettings):
    significance: float = Field(default=0.05, gt=0, lt=1)
    oval_share: float = Field(default=0.95, gt=0, lt=1)
    """The share of the good class within the oval that the paper draws by eye."""
    outlier_deviations: PositiveFloat = 3.5
    """A baseline window whose scale is so far above the others' is left out of the good class."""


class WeibullSettings(Options):
    filtered: SectorSettings = SectorSettings()
    normalized: FeatureSettings = FeatureSettings()
    models: FirstGuessSettings = FirstGuessSettings()
    figures_of_merit: WindowSettings = WindowSettings()


def first_guess(parameters: discriminant.Parameters, values: RowValues) -> dict[str, float]:
    """A window's features, and a margin that is negative if the first guess calls it bad.

    That takes all of: unlike every part of the baseline by Kolmogorov and Smirnov's test,
    outside the oval round the good class, and a larger scale than that class has.
    """
    point = _features(values)
    ordered = np.sort(values["difference_pct"][:, 0])
    parts = np.split(parameters["baseline_pct"], parameters["baseline_ends"][:-1].astype(np.int64))
    p_value = max(kolmogorov_smirnov(ordered, part)[1] for part in parts)
    distance = np.sqrt(discriminant.squared_distance(parameters, "good", point))
    margin = max(
        p_value / parameters["significance"][0] - 1,
        1 - distance / parameters["oval_radius"][0],
        1 - point[1] / parameters["good_mean"][1],
    )
    return {
        "weibull_shape": float(point[0]),
        "weibull_scale_pct": float(point[1]),
        "ks_p_value": p_value,
        "distance_from_good": float(distance),
        "first_guess_margin": float(margin),
    }


def outlying_scales(scales: FloatArray, deviations: float) -> BoolArray:
    """The paper picks its outlier by eye (figure 4). Scales are skewed, so logs are compared."""
    excess = np.log(scales / np.median(scales))
    return np.asarray(excess > deviations * _DEVIATIONS_PER_MEDIAN * np.median(np.abs(excess)))


class Weibull(Method[WeibullSettings]):
    name = "weibull"
    version = 2
    settings_class = WeibullSettings

    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        return pairs(sensors)

    def filtered(self, window: Window, group: Group) -> Filtered:
        settings = self.settings.filtered
        drops = missing_and_frozen(window, group, settings)
        kept = Filtered.from_rules(len(window.record), drops).kept
        difference = percentage_difference(*window.record.matrix(group.sensors).T)
        direction = nearest_channel(window, group, "vane")
        drops["worst_sector"] = (
            None
            if direction is None
            else in_worst_sectors(direction, np.where(kept, difference, np.nan), settings)
        )
        return Filtered.from_rules(len(kept), drops)

    def normalized(self, window: Window, group: Group, filtered: Filtered) -> RowValues:
        speeds = window.record.matrix(group.sensors)
        difference = self.settings.normalized.difference_pct(speeds, speeds[:, ::-1])
        columns = {"mean_m_s": speeds, "difference_pct": difference}
        return RowValues(window.rows, group.names, columns).take(filtered.kept)

    def scored_windows_to_learn_from(self, available: int, standalone: bool) -> int:
        return self.settings.models.windows_to_learn_from(available, standalone)

    def fit(self, training: Training) -> list[Model]:
        settings = self.settings.models
        return [
            _fit_model(name, baseline, scored, settings)
            for name, (baseline, scored) in populations(training, settings).items()
        ]

    def model_residuals(
        self, case: Case, values: RowValues, models: Sequence[Model]
    ) -> Mapping[str, RowValues]:
        speeds = values["mean_m_s"]
        columns = {
            "residual_m_s": speeds - speeds[:, ::-1],
            "difference_pct": values["difference_pct"],
        }
        return {PARTNER: RowValues(values.rows, values.sensors, columns)}

    def weighted_residuals(self, case: Case, residuals: Mapping[str, RowValues]) -> Weighted:
        return Weighted(residuals[PARTNER], {PARTNER: 1.0})

    def figures_of_merit(
        self, case: Case, weighted: Weighted, models: Sequence[Model]
    ) -> list[Figure]:
        """The good discriminant less the bad. Only the slower anemometer's can be negative."""
        rows = weighted.residuals
        fitted = next((m.parameters for m in models if m.name == population(case)), None)
        min_rows = case.window.samples(self.settings.figures_of_merit.min_samples)
        if fitted is None or len(rows) < min_rows:
            return [Figure(name, np.nan, len(rows)) for name in case.group.names]
        details = first_guess(fitted, rows)
        margin = details["first_guess_margin"]
        if "bad_prior" in fitted:
            point = np.array([details["weibull_shape"], details["weibull_scale_pct"]])
            good, bad = discriminant.discriminants(fitted, point)
            details |= {"discriminant_good": good, "discriminant_bad": bad}
            margin = good - bad
        excesses = rows["residual_m_s"].mean(axis=0).tolist()
        return [
            Figure(
                name,
                margin if excess < 0 else abs(margin),
                len(rows),
                {**details, "mean_residual_m_s": excess},
            )
            for name, excess in zip(case.group.names, excesses, strict=True)
        ]

    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        return [label_below(figure, 0.0) for figure in figures]


def _features(values: RowValues) -> FloatArray:
    return np.asarray(fit_weibull(values["difference_pct"][:, :1])[0])


def _fit_model(
    name: str, baseline: Sequence[Sample], scored: Sequence[Sample], settings: FirstGuessSettings
) -> Model:
    good = np.array([_features(one.values) for one in baseline])
    outlying = outlying_scales(good[:, 1], settings.outlier_deviations)
    baseline = list(compress(baseline, ~outlying))
    by_part: dict[str, list[FloatArray]] = {}
    for chunk in baseline:
        by_part.setdefault(chunk.part, []).append(chunk.values["difference_pct"][:, 0])
    parts = [np.sort(np.concatenate(chunks)) for chunks in by_part.values()]
    parameters = {
        **discriminant.fit_class("good", good[~outlying]),
        "baseline_pct": np.concatenate(parts),
        "baseline_ends": np.cumsum([len(part) for part in parts], dtype=float),
        "significance": np.array([settings.significance]),
        # The squared distance of a normal point in two dimensions is exponential.
        "oval_radius": np.sqrt([-2 * np.log(1 - settings.oval_share)]),
    }
    bad = [one for one in scored if first_guess(parameters, one.values)["first_guess_margin"] < 0]
    if len(bad) >= settings.min_class_windows:
        features = np.array([_features(one.values) for one in bad])
        parameters |= discriminant.fit_bad_class(features, len(scored))
    model = class_model(name, parameters, baseline, len(scored), len(bad))
    return replace(model, details={**model.details, "outlier_windows": float(outlying.sum())})
