"""Directions in degrees."""

import numpy as np

from anemo_pipeline.methods.common.statistics import median_of_known
from anemo_pipeline.record import BoolArray, FloatArray

_MAX_DISAGREEMENT_DEG = 20.0


def wrapped(degrees: FloatArray | float) -> FloatArray:
    """Between -180 and 180."""
    return np.asarray((np.asarray(degrees) + 180) % 360 - 180)


def within(direction_deg: FloatArray, centre_deg: float, width_deg: float) -> BoolArray:
    return np.asarray(np.abs(wrapped(direction_deg - centre_deg)) <= width_deg / 2)


def median_angle(degrees: FloatArray) -> FloatArray:
    """Along the last axis, taken about the mean direction."""
    mean = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(degrees)), axis=-1)))
    return wrapped(mean + median_of_known(wrapped(degrees - mean[..., None])))


def agreed_direction(directions: FloatArray) -> FloatArray:
    """The median of (row, vane) directions; NaN where they disagree."""
    middle = median_angle(directions)
    agree = median_of_known(np.abs(wrapped(directions - middle[:, None]))) <= _MAX_DISAGREEMENT_DEG
    return np.where(agree, middle % 360, np.nan)


def ring(direction_deg: FloatArray, count: int) -> FloatArray:
    """(row, knot): a broken line's basis round the compass; 0 in a row without a direction."""
    terms = np.zeros((len(direction_deg), count))
    rows = np.flatnonzero(np.isfinite(direction_deg))
    share, sector = np.modf(direction_deg[rows] % 360 * count / 360)
    terms[rows, sector.astype(int) % count] = 1 - share
    terms[rows, (sector.astype(int) + 1) % count] = share
    return terms
