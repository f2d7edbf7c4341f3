"""The paper's method for a shear array (section 2.4)."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Annotated

import numpy as np
from pydantic import Field

from anemo_pipeline.methods.cassity import discriminant, profile_fit
from anemo_pipeline.methods.cassity.distributions import fit_weibull
from anemo_pipeline.methods.cassity.filters import FrozenSettings, missing_and_frozen
from anemo_pipeline.methods.cassity.learning import (
    FeatureSettings,
    LearningSettings,
    WindowSettings,
    class_model,
    population,
    populations,
)
from anemo_pipeline.methods.groups import Group, shear_arrays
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
from anemo_pipeline.methods.window import Window
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray, Sensor

# Each row is fitted by itself, so there is nothing to choose between.
LOG_PROFILE = "log_profile"


class ProfileSettings(FeatureSettings):
    straightening: profile_fit.Straightening = "log_height"


class ThresholdSearchSettings(LearningSettings):
    r_squared_limits: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field(
        default=(0.3, 0.4, 0.5, 0.6, 0.7, 0.8), min_length=1
    )
    share_margin: float = Field(default=0.01, ge=0, le=1)
    """How far above the baseline's greatest share of poor rows a bad window starts."""


class ShearFitSettings(Options):
    filtered: FrozenSettings = FrozenSettings()
    normalized: ProfileSettings = ProfileSettings()
    models: ThresholdSearchSettings = ThresholdSearchSettings()
    figures_of_merit: WindowSettings = WindowSettings()


def array_margin(pair_margins: Mapping[tuple[int, int], float]) -> float:
    """Negative where some anemometer looks bad against every other that it is compared with."""
    cups = {cup for pair in pair_margins for cup in pair}
    return min(max(margin for pair, margin in pair_margins.items() if cup in pair) for cup in cups)


class ShearFit(Method[ShearFitSettings]):
    name = "shear_fit"
    settings_class = ShearFitSettings

    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        # A line passes through any two points.
        return [array for array in shear_arrays(sensors) if len(array.sensors) > 2]

    def subjects(self, group: Group) -> Sequence[str | None]:
        return [None]

    def filtered(self, window: Window, group: Group) -> Filtered:
        drops = missing_and_frozen(window, group, self.settings.filtered)
        drops["equal_speeds"] = np.ptp(window.record.matrix(group.sensors), axis=1) == 0
        return Filtered.from_rules(len(window.record), drops)

    def normalized(self, window: Window, group: Group, filtered: Filtered) -> RowValues:
        """Column `difference_N_pct` compares each anemometer with the one N places below it."""
        settings = self.settings.normalized
        speeds = window.record.matrix(group.sensors)[filtered.kept]
        fit = profile_fit.r_squared(speeds, group.heights_m, settings.straightening)
        columns = {"r_squared": np.tile(fit[:, None], len(group.sensors))}
        for places in range(1, len(group.sensors)):
            column = columns[_difference_column(places)] = np.full(speeds.shape, np.nan)
            column[:, :-places] = settings.difference_pct(speeds[:, :-places], speeds[:, places:])
        return RowValues(window.rows[filtered.kept], group.names, columns)

    def scored_windows_to_learn_from(self, available: int, standalone: bool) -> int:
        return self.settings.models.windows_to_learn_from(available, standalone)

    def fit(self, training: Training) -> list[Model]:
        """Per population, the first guess's thresholds and a discriminant per pair of heights."""
        settings = self.settings.models
        limits = np.sort(settings.r_squared_limits)
        models = []
        for name, (baseline, scored) in populations(training, settings).items():
            baseline_shares = _poor_shares(_whole_windows(baseline), limits)
            scored_shares = _poor_shares([[chunk] for chunk in scored], limits)
            best, bad_share = profile_fit.search_threshold(
                baseline_shares, scored_shares, settings.share_margin
            )
            is_bad = (scored_shares[:, best] >= bad_share).tolist()
            parameters = {
                "r_squared_limit": limits[[best]],
                "bad_share": np.array([bad_share]),
                "searched_limits": limits,
                "baseline_mean_shares": baseline_shares.mean(axis=0),
                "scored_mean_shares": scored_shares.mean(axis=0),
            }
            models.append(class_model(name, parameters, baseline, len(scored), sum(is_bad)))
            models += _pair_models(baseline, scored, is_bad, settings.min_class_windows)
        return models

    def model_residuals(
        self, case: Case, values: RowValues, models: Sequence[Model]
    ) -> Mapping[str, RowValues]:
        return {LOG_PROFILE: values}

    def weighted_residuals(self, case: Case, residuals: Mapping[str, RowValues]) -> Weighted:
        return Weighted(residuals[LOG_PROFILE], {LOG_PROFILE: 1.0})

    def figures_of_merit(
        self, case: Case, weighted: Weighted, models: Sequence[Model]
    ) -> list[Figure]:
        rows = weighted.residuals
        fitted = {model.name: model.parameters for model in models}
        guess = fitted.get(population(case))
        min_rows = case.window.samples(self.settings.figures_of_merit.min_samples)
        if guess is None or len(rows) < min_rows:
            return [Figure(None, np.nan, len(rows))]
        share = profile_fit.poor_shares(rows["r_squared"][:, 0], guess["r_squared_limit"])[0]
        details = {
            "r_squared_limit": float(guess["r_squared_limit"][0]),
            "poor_share": float(share),
            "first_guess_margin": float(guess["bad_share"][0] - share),
        }
        features = _pair_features(case, rows)
        good, bad = np.array(
            [
                discriminant.discriminants(fitted[name], point) if name in fitted else (np.nan,) * 2
                for name, point in features.items()
            ]
        ).T
        pairs = _pairs(case.group)
        upper, lower = case.group.heights_m[np.array(pairs).T]
        shapes, scales = np.array(list(features.values())).T
        series = {
            "upper_height_m": upper,
            "lower_height_m": lower,
            "weibull_shape": shapes,
            "weibull_scale_pct": scales,
            "discriminant_good": good,
            "discriminant_bad": bad,
        }
        margins = {p: float(m) for p, m in zip(pairs, good - bad, strict=True) if not np.isnan(m)}
        margin = array_margin(margins) if margins else details["first_guess_margin"]
        return [Figure(None, margin, len(rows), details, series)]

    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        return [label_below(figure, 0.0) for figure in figures]


def _whole_windows(chunks: Sequence[Sample]) -> list[list[Sample]]:
    """The paper takes each training file whole here, which is also how it is scored."""
    windows: dict[Case, list[Sample]] = {}
    for chunk in chunks:
        windows.setdefault(chunk.case, []).append(chunk)
    return list(windows.values())


def _poor_shares(windows: Sequence[Sequence[Sample]], limits: FloatArray) -> FloatArray:
    fits = (np.concatenate([c.values["r_squared"][:, 0] for c in chunks]) for chunks in windows)
    return np.array([profile_fit.poor_shares(fit, limits) for fit in fits])


def _difference_column(places: int) -> str:
    return f"difference_{places}_pct"


def _pairs(group: Group) -> list[tuple[int, int]]:
    return list(combinations(range(len(group.sensors)), 2))


def _pair_features(case: Case, values: RowValues) -> dict[str, FloatArray]:
    """The (shape, scale) of each pair of heights, by the name of that pair's model."""
    heights, pairs = case.group.heights_m, _pairs(case.group)
    differences = [values[_difference_column(lower - upper)][:, upper] for upper, lower in pairs]
    names = [f"{population(case)}, {heights[a]:g} and {heights[b]:g} m" for a, b in pairs]
    return dict(zip(names, fit_weibull(np.column_stack(differences)), strict=True))


def _pair_models(
    baseline: Sequence[Sample], scored: Sequence[Sample], is_bad: Sequence[bool], min_windows: int
) -> list[Model]:
    good_features, scored_features = (
        [_pair_features(chunk.case, chunk.values) for chunk in side] for side in (baseline, scored)
    )
    models = []
    for name in dict.fromkeys(name for features in good_features for name in features):
        chunks = [
            c for c, features in zip(baseline, good_features, strict=True) if name in features
        ]
        good = [features[name] for features in good_features if name in features]
        guesses = [
            (f[name], bad) for f, bad in zip(scored_features, is_bad, strict=True) if name in f
        ]
        bad = [point for point, guessed_bad in guesses if guessed_bad]
        if min(len(good), len(bad)) >= min_windows:
            parameters = discriminant.fit_class("good", np.array(good))
            parameters |= discriminant.fit_bad_class(np.array(bad), len(guesses))
            models.append(class_model(name, parameters, chunks, len(guesses), len(bad)))
    return models
