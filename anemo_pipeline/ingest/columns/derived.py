"""Find columns that are named like sensors, and are settings or computed from other columns."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from anemo_pipeline.ingest.columns.meaning import Candidate
from anemo_pipeline.ingest.columns.names import read_name
from anemo_pipeline.ingest.columns.vocabulary import AFTERTHOUGHTS, BOOMS
from anemo_pipeline.ingest.table import Column
from anemo_pipeline.record import BoolArray, FloatArray

# What rounding to two decimals leaves. Even a lidar's nearest heights differ by twice as much.
_ROUNDING_M_S = 0.0055
_LEAST_SPARE_ROWS = 12
_NEARLY_ALL = 0.98


def added_words(columns: Mapping[int, Column]) -> dict[int, str]:
    """Of each whose name is another's of its kind with a word added, other than a boom."""
    subjects = {place: read_name(column.name).subject for place, column in columns.items()}
    known = {(columns[place].kind, subject) for place, subject in subjects.items()}
    return {
        place: word
        for place, subject in subjects.items()
        for word in sorted(one for one in subject if isinstance(one, str) and one not in BOOMS)
        if (columns[place].kind, subject - {word}) in known
    }


def without_afterthoughts(candidates: list[Candidate]) -> list[Candidate]:
    """A column such as "Spd80m_corrected" loses its kind where "Spd80m" is there too."""
    if not any(one.name.tokens & AFTERTHOUGHTS for one in candidates):
        return candidates
    added = added_words({one.place: one.column for one in candidates if one.column.kind})
    return [
        one.but(replace(one.column, kind=None))
        if added.get(one.place) in AFTERTHOUGHTS and not one.certain
        else one
        for one in candidates
    ]


def computed_speeds(speeds: FloatArray) -> BoolArray:
    """Which series of `speeds` (series, time) the others give, to within rounding."""
    speeds = speeds[:, (speeds > 0).all(axis=0)]
    found = np.zeros(len(speeds), dtype=bool)
    if len(speeds) < 2 or speeds.shape[1] < len(speeds) + _LEAST_SPARE_ROWS:
        return found
    found = _combines_two(speeds) if len(speeds) > 2 else found
    rest, level = speeds[~found], speeds.mean(axis=0)
    # A new slope or the log law is linear in speeds, and the power law in their logarithms.
    linear = _fits_earlier(np.vstack([np.ones_like(level), rest]))
    found[~found] = linear | _fits_earlier(np.vstack([level, level * np.log(rest)]))
    return found


def _combines_two(speeds: FloatArray) -> BoolArray:
    """Row by row, it is one of the two series nearest to it, or their mean; but no mere copy."""
    distances = np.abs(speeds[:, None] - speeds).sum(axis=2)
    np.fill_diagonal(distances, np.inf)
    one, other = speeds[distances.argsort(axis=1)[:, :2].T]
    equal = np.abs(speeds - np.array([one, other, (one + other) / 2])) < _ROUNDING_M_S
    is_copy = equal[0].mean(axis=1) > _NEARLY_ALL
    return np.asarray((equal.any(axis=0).mean(axis=1) > _NEARLY_ALL) & ~is_copy)


def _fits_earlier(series: FloatArray) -> BoolArray:
    """Regress each series but the first on those before it: exports add what they compute last."""
    residuals = np.abs(np.diagonal(np.linalg.qr(series.T, mode="r")))
    spare_rows = series.shape[1] - np.arange(len(series))
    return np.asarray(residuals / np.sqrt(spare_rows) < _ROUNDING_M_S)[1:]
