"""One wind direction from whichever vanes work, so that losing one does not turn the sectors."""

import numpy as np

from anemo_pipeline.methods.results import Model, RowValues
from anemo_pipeline.methods.sector_ratio.readings import column_of
from anemo_pipeline.record import FloatArray

VANES = "vanes"
_MAX_DISAGREEMENT_DEG = 20.0


def fit_vanes(values: RowValues) -> Model:
    """How far each vane is turned from the one with the most rows, and its usual spread."""
    counts = np.isfinite(values["direction_deg"]).sum(axis=0)
    order = [index for index in np.argsort(-counts, kind="stable") if counts[index]]
    directions = values["direction_deg"][:, order]
    turns = np.nansum(np.exp(1j * np.radians(directions - directions[:, :1])), axis=0)
    parameters = {
        "offset_deg": np.degrees(np.angle(turns)),
        "usual_std_deg": median_of_known(values["direction_std_deg"][:, order].T),
    }
    names = tuple(str(values.sensors[index]) for index in order)
    return Model(VANES, names, parameters, "offsets between vanes", len(values))


def wind_direction(values: RowValues, vanes: Model) -> tuple[FloatArray, FloatArray]:
    """The vanes' median direction, NaN where they disagree; and its spread against the usual."""
    if not vanes.sensors:
        return np.full(len(values), np.nan), np.full(len(values), np.nan)
    directions, spreads = (
        np.column_stack([column_of(values, column, vane) for vane in vanes.sensors])
        for column in ("direction_deg", "direction_std_deg")
    )
    spread = median_of_known(spreads / np.maximum(vanes.parameters["usual_std_deg"], 0.1))
    return agreed_direction(directions - vanes.parameters["offset_deg"]), spread


def agreed_direction(directions: FloatArray) -> FloatArray:
    """The median of (row, vane) directions; NaN where they disagree."""
    mean = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(directions)), axis=1)))
    turns = (directions - mean[:, None] + 180) % 360 - 180
    middle = median_of_known(turns)
    agree = median_of_known(np.abs(turns - middle[:, None])) <= _MAX_DISAGREEMENT_DEG
    return np.where(agree, (mean + middle) % 360, np.nan)


def median_of_known(values: FloatArray) -> FloatArray:
    """Each row's median. Unlike numpy's, it is quick on short rows and quiet on empty ones."""
    if not values.shape[1]:
        return np.full(len(values), np.nan)
    ordered = np.sort(values, axis=1)
    count = np.isfinite(values).sum(axis=1)
    rows = np.arange(len(values))
    return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2)
