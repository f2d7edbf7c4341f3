"""A replaced anemometer: the mast's flow is as before, but the new one has its own calibration."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.results import Model, RowValues
from anemo_pipeline.methods.sector_ratio.blame import USUAL_PRICE, blame_alone
from anemo_pipeline.methods.sector_ratio.pooling import daily_sums, days_of
from anemo_pipeline.methods.sector_ratio.profile import Witnesses, apply_profile
from anemo_pipeline.record import FloatArray, TimeArray


def fit_gain(profile: Model, witnesses: Witnesses, unsettled: Sequence[str]) -> float:
    """What the new anemometer reads per unit of the old. `unsettled` witnesses are new too."""
    found = apply_profile(profile, witnesses)
    evidence = found.evidence * ~np.isin(profile.sensors[1:], unsettled)
    if not evidence.any():
        return 1.0
    days = days_of(witnesses.values.rows.times)
    sums = daily_sums(found.residual_pct, evidence, days).sum(axis=1)
    prices = np.full(len(profile.sensors), USUAL_PRICE)
    # The new one is expected to differ, but a faulty neighbour must not set its level.
    prices[0] = -prices[0]
    blame = blame_alone(profile, sums, prices)
    return max(1 + float(blame.residual_pct[0]) / 100, 0.1)


def gain_of(sensor: str | None, times: TimeArray, models: Sequence[Model]) -> FloatArray:
    """For each time, the gain of the anemometer that was mounted then."""
    gain = np.ones(len(times))
    for model in models:
        if "renewed_gain" in model.details and model.sensors[0] == sensor:
            gain[times >= np.asarray(model.valid_from)] = model.details["renewed_gain"]
    return gain


def as_in_baseline(values: RowValues, models: Sequence[Model]) -> RowValues:
    """Speeds as the baseline's anemometers would read them. One just taken down is not judged."""
    renewals = [model for model in models if "renewed_gain" in model.details]
    if not renewals:
        return values
    gain = np.column_stack([gain_of(s, values.rows.times, renewals) for s in values.sensors])
    weight = np.where(gain == gain[-1], values["row_weight"], 0)
    changed = {"mean_m_s": values["mean_m_s"] / gain, "row_weight": weight}
    return replace(values, columns={**values.columns, **changed})
