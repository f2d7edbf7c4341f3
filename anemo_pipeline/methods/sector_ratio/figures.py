"""A window's residuals as one figure per anemometer, with all that the verdict needs."""

from collections.abc import Sequence

import numpy as np

from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.results import Figure, Model, RowValues
from anemo_pipeline.methods.sector_ratio.blame import blame_alone
from anemo_pipeline.methods.sector_ratio.pooling import daily_sums, totals
from anemo_pipeline.methods.sector_ratio.profile import profiles_by_sensor
from anemo_pipeline.methods.sector_ratio.readings import column_of
from anemo_pipeline.methods.sector_ratio.settings import FigureSettings
from anemo_pipeline.record import DAY

BLOCK = np.timedelta64(3600, "s")


def window_figures(
    case: Case, residuals: RowValues, models: Sequence[Model], settings: FigureSettings
) -> list[Figure]:
    profiles = profiles_by_sensor(models, residuals["baseline"][0, 0])
    return [
        _figure(case, residuals, profiles[sensor], settings)
        if sensor in profiles
        else Figure(sensor, np.nan, 0)
        for sensor in case.group.names
    ]


def _figure(case: Case, rows: RowValues, profile: Model, settings: FigureSettings) -> Figure:
    sensor, *witnesses = profile.sensors
    ranks = range(1, len(witnesses) + 1)
    residuals, weights = (
        np.nan_to_num(np.column_stack([column_of(rows, f"witness_{r}_{c}", sensor) for r in ranks]))
        for c in ("residual_pct", "evidence")
    )
    enough = case.window.samples(settings.min_samples)
    cold = column_of(rows, "cold", sensor) > 0
    if (weights[~cold] > 0).sum(axis=0).max() >= enough:
        weights[cold] = 0
    row_count = int((weights > 0).any(axis=1).sum())
    weights[:, (weights > 0).sum(axis=0) < enough] = 0
    if not weights.any():
        return Figure(sensor, np.nan, row_count, {"baseline": profile.details["baseline"]})
    blocks = ((rows.rows.times - case.window.start) // BLOCK).astype(np.int64)
    sums = daily_sums(residuals, weights, blocks // int(DAY // BLOCK)).sum(axis=1)
    blame = blame_alone(profile, sums)
    details = {
        "standard_error_pct": float(blame.standard_error_pct[0]),
        "cold_share": float(weights[cold].sum() / weights.sum()),
        "baseline": profile.details["baseline"],
    }
    series = {"sums": sums.ravel()}
    if case.window.standalone:
        parts = residuals * weights, weights, np.sqrt(weights)
        series["block_sums"] = np.ravel([totals(p, blocks, int(blocks[-1]) + 1) for p in parts])
    return Figure(sensor, float(blame.residual_pct[0]), row_count, details, series)
