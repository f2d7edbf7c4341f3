"""The paper's method for two anemometers at one height (section 2)."""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field, PositiveInt

from anemo_pipeline.methods.groups import Group, pairs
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
from anemo_pipeline.methods.sun import patterns
from anemo_pipeline.methods.sun.filters import FilterSettings, range_and_icing
from anemo_pipeline.methods.surroundings import nearest_channel
from anemo_pipeline.methods.window import Window
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray, Sensor


class DenoisingSettings(FilterSettings):
    neighbours: PositiveInt = 10
    denoising_width_deg: float = Field(default=20.0, ge=1, le=360)
    isolated_pct: float = Field(default=10.0, ge=0, lt=100)


class PatternSettings(Options):
    directions: int = Field(default=360, ge=1, le=3600)
    """The challenge's vanes report whole degrees."""
    min_training_rows: PositiveInt = 200


class SearchSettings(Options):
    min_coverage_share: float = Field(default=0.5, ge=0, le=1)
    """Of the rows that the best-covering pattern covers. A few directions match by chance."""


class VoteSettings(Options):
    bins: int = Field(default=36, ge=1, le=360)
    dominant_share: float = Field(default=0.5, ge=0.5, lt=1)
    min_samples: PositiveInt = 60


class DirectionPatternSettings(Options):
    filtered: DenoisingSettings = DenoisingSettings()
    models: PatternSettings = PatternSettings()
    weighted_residuals: SearchSettings = SearchSettings()
    figures_of_merit: VoteSettings = VoteSettings()


class DirectionPattern(Method[DirectionPatternSettings]):
    name = "direction_pattern"
    settings_class = DirectionPatternSettings

    def groups(self, sensors: Sequence[Sensor]) -> list[Group]:
        return pairs(sensors)

    def filtered(self, window: Window, group: Group) -> Filtered:
        settings = self.settings.filtered
        direction = _direction(window, group)
        drops = range_and_icing(window, group, settings)
        drops["direction_missing"] = np.isnan(direction)
        filtered = Filtered.from_rules(len(direction), drops)
        kept = np.flatnonzero(filtered.kept)
        difference = patterns.relative_difference(window.record.matrix(group.sensors)[kept])
        distances = patterns.neighbour_distances(direction[kept], difference, settings.neighbours)
        isolated = patterns.most_isolated(
            direction[kept], distances, settings.denoising_width_deg, settings.isolated_pct
        )
        filtered.reasons[kept[isolated]] = "isolated"
        return filtered

    def normalized(self, window: Window, group: Group, filtered: Filtered) -> RowValues:
        kept = filtered.kept
        difference = patterns.relative_difference(window.record.matrix(group.sensors)[kept])
        columns = {
            "direction_deg": _direction(window, group)[kept, None],
            "relative_difference": difference[:, None],
        }
        return RowValues(window.rows[kept], (None,), columns)

    def fit(self, training: Training) -> list[Model]:
        """One pattern per pair and part of the baseline."""
        settings = self.settings.models
        parts: dict[tuple[str, tuple[str, ...]], list[FloatArray]] = {}
        for sample in training.baseline:
            parts.setdefault((sample.part, sample.case.group.names), []).append(
                _points(sample.values)
            )
        clouds = {key: np.hstack(pieces) for key, pieces in parts.items()}
        return [
            Model(
                name=f"{' / '.join(names)}, {part}",
                sensors=names,
                parameters=patterns.fit_pattern(direction, difference, settings.directions),
                structure=f"{settings.directions} directions",
                training_rows=len(direction),
            )
            for (part, names), (direction, difference) in clouds.items()
            if len(direction) >= settings.min_training_rows
        ]

    def model_residuals(
        self, case: Case, values: RowValues, models: Sequence[Model]
    ) -> Mapping[str, RowValues]:
        return {
            model.name: _against_pattern(values, model.parameters)
            for model in models
            if model.sensors == case.group.names
        }

    def weighted_residuals(self, case: Case, residuals: Mapping[str, RowValues]) -> Weighted:
        """The best-matching pattern takes all of the weight."""
        share = self.settings.weighted_residuals.min_coverage_share
        enough = share * max(map(len, residuals.values()))
        best = min(
            (name for name, rows in residuals.items() if len(rows) >= enough),
            key=lambda name: (residuals[name]["pattern_mismatch"][0, 0], name),
        )
        return Weighted(residuals[best], {name: float(name == best) for name in residuals})

    def figures_of_merit(
        self, case: Case, weighted: Weighted, models: Sequence[Model]
    ) -> list[Figure]:
        """For each anemometer, the lead of its good outcomes as a share of the votes."""
        settings = self.settings.figures_of_merit
        rows = weighted.residuals
        direction, difference = _points(rows)
        below = difference < rows["pattern_min"][:, 0]
        above = difference > rows["pattern_max"][:, 0]
        bins = (direction * settings.bins / 360).astype(np.int64) % settings.bins
        inside_rows, below_rows, above_rows = (
            np.bincount(bins[side], minlength=settings.bins).astype(float)
            for side in (~below & ~above, below, above)
        )
        outcomes = patterns.bin_outcomes(
            inside_rows, below_rows, above_rows, settings.dominant_share
        )
        votes = np.array([np.sum(outcomes == outcome) for outcome in patterns.Outcome])
        details = {f"votes_{one.name.lower()}": float(votes[one]) for one in patterns.Outcome}
        details["pattern_mismatch"] = float(rows["pattern_mismatch"][0, 0])
        series = {
            "bin_start_deg": np.arange(settings.bins) * 360 / settings.bins,
            "rows_inside": inside_rows,
            "rows_below": below_rows,
            "rows_above": above_rows,
            "bin_outcome": outcomes,
        }
        enough = len(rows) >= case.window.samples(settings.min_samples)
        return [
            Figure(name, lead / int(votes.sum()) if enough else np.nan, len(rows), details, series)
            for name, lead in zip(case.group.names, patterns.healthy_leads(votes), strict=True)
        ]

    def labels(self, case: Case, figures: Sequence[Figure]) -> list[Label]:
        return [label_below(figure, 0.0) for figure in figures]


def _direction(window: Window, group: Group) -> FloatArray:
    direction = nearest_channel(window, group, "vane")
    if direction is None:
        return np.full(len(window.record), np.nan)
    return np.where((direction >= 0) & (direction <= 360), direction, np.nan) % 360


def _points(values: RowValues) -> FloatArray:
    """The directions and the differences, as two rows."""
    return np.array([values["direction_deg"][:, 0], values["relative_difference"][:, 0]])


def _against_pattern(values: RowValues, pattern: Mapping[str, FloatArray]) -> RowValues:
    """The rows whose direction the pattern has, each with the pattern's range there."""
    direction, difference = _points(values)
    count = len(pattern["mean"])
    index = patterns.direction_index(direction, count)
    means = patterns.mean_by_direction(index, difference, count)
    shared = ~np.isnan(means + pattern["mean"])
    unlike = patterns.mismatch(means[shared], pattern["mean"][shared]) if shared.any() else np.nan
    columns = {
        **values.columns,
        **{f"pattern_{name}": pattern[name][index, None] for name in ("mean", "min", "max")},
        "pattern_mismatch": np.full((len(values), 1), unlike),
    }
    return RowValues(values.rows, values.sensors, columns).take(shared[index])
