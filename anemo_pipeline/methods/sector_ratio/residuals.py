"""Each row's residual against each witness, and against all of them together."""

from collections.abc import Mapping, Sequence

import numpy as np

from anemo_pipeline.methods.results import Model, RowValues, Weighted
from anemo_pipeline.methods.sector_ratio.matching import best_match
from anemo_pipeline.methods.sector_ratio.pooling import days_of
from anemo_pipeline.methods.sector_ratio.profile import (
    Comparison,
    Witnesses,
    apply_profile,
    profiles_by_sensor,
)
from anemo_pipeline.methods.sector_ratio.readings import joined_rows
from anemo_pipeline.methods.sector_ratio.renewal import as_in_baseline, gain_of
from anemo_pipeline.record import FloatArray


def residuals_by_witness(
    values: RowValues, baselines: Sequence[Sequence[Model]]
) -> dict[str, RowValues]:
    """From the baseline that suits the rows best, for every row that the witness has."""
    if not baselines:
        return {}
    trials = [_compare_all(values, models) for models in baselines]
    best = best_match([found for _, found in trials], days_of(values.rows.times))
    witnesses, comparisons = trials[best]
    links: dict[str, dict[str, dict[str, FloatArray]]] = {}
    for profile, found in comparisons.items():
        sensor, *names = profile.sensors
        gain = gain_of(sensor, values.rows.times, baselines[best])
        for place, name in enumerate(names):
            links.setdefault(name, {})[sensor] = {
                "expected_m_s": found.expected_m_s[:, place] * gain,
                "weight": found.weight[:, place],
                "residual_pct": found.residual_pct[:, place],
                "evidence": found.evidence[:, place],
                "cold": witnesses.column("cold", sensor),
                "direction_deg": witnesses.direction_deg,
                "witness_rank": np.full(len(values), place + 1.0),
                "baseline": np.full(len(values), profile.details["baseline"]),
            }
    residuals = {}
    for name, by_sensor in sorted(links.items()):
        parts = list(by_sensor.values())
        columns = {column: np.column_stack([p[column] for p in parts]) for column in parts[0]}
        known = np.asarray(np.isfinite(columns["expected_m_s"]).any(axis=1))
        residuals[name] = RowValues(values.rows, tuple(by_sensor), columns).take(known)
    return residuals


def fuse(residuals: Mapping[str, RowValues]) -> Weighted:
    """The weighted mean over witnesses. Each one's part is kept, by rank, for assigning blame."""
    parts = list(residuals.values())
    times, first = np.unique(np.concatenate([p.rows.times for p in parts]), return_index=True)
    sensors = sorted({str(sensor) for part in parts for sensor in part.sensors})
    place = {sensor: index for index, sensor in enumerate(sensors)}
    width = int(max(part["witness_rank"].max() for part in parts))
    residual, evidence = np.full((2, width, len(times), len(sensors)), np.nan)
    direction, cold = np.full((2, len(times), len(sensors)), np.nan)
    for part in parts:
        rows = np.searchsorted(times, part.rows.times)[:, None]
        columns = [place[str(sensor)] for sensor in part.sensors]
        ranks = part["witness_rank"][0].astype(int) - 1
        judged = part["evidence"] > 0
        residual[ranks, rows, columns] = np.where(judged, part["residual_pct"], np.nan)
        evidence[ranks, rows, columns] = np.where(judged, part["evidence"], np.nan)
        cold[rows, columns] = part["cold"]
        direction[rows[:, 0]] = part["direction_deg"][:, :1]
    total = np.nansum(evidence, axis=0)
    fused = {
        "residual_pct": np.nansum(residual * evidence, axis=0) / np.where(total > 0, total, np.nan),
        "direction_deg": direction,
        "cold": cold,
        "baseline": np.full_like(direction, parts[0]["baseline"][0, 0]),
    }
    for rank in range(width):
        fused[f"witness_{rank + 1}_residual_pct"] = residual[rank]
        fused[f"witness_{rank + 1}_evidence"] = evidence[rank]
    given = {name: float(part["evidence"].sum()) for name, part in residuals.items()}
    weights = {name: amount / (sum(given.values()) or 1) for name, amount in given.items()}
    rows_of_all = joined_rows([part.rows for part in parts])[first]
    return Weighted(RowValues(rows_of_all, tuple(sensors), fused), weights)


def _compare_all(
    values: RowValues, models: Sequence[Model]
) -> tuple[Witnesses, dict[Model, Comparison]]:
    witnesses = Witnesses(as_in_baseline(values, models), models[0])
    return witnesses, {m: apply_profile(m, witnesses) for m in profiles_by_sensor(models).values()}
