"""A replaced anemometer: the mast's flow is as before, but the new one has its own calibration."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.results import Model, RowValues
from anemo_pipeline.record import FloatArray, TimeArray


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
