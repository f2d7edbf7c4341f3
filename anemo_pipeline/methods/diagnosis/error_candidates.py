"""Quick looks at some rows, each of which may put forward logging errors to be tested."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anemo_pipeline.methods.common.angles import median_angle, wrapped
from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.common.statistics import median_of_known, misfit
from anemo_pipeline.methods.common.vanes import aligned
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.logging_errors import LoggingError
from anemo_pipeline.methods.ensemble.regression import Compared, Regression
from anemo_pipeline.methods.ensemble.terms import SECTORS
from anemo_pipeline.record import FloatArray

# Miles per hour, kilometres per hour and knots, per metre per second.
UNIT_FACTORS = (2.23694, 3.6, 1.94384, 1 / 2.23694, 1 / 3.6, 1 / 1.94384)
_UNIT_TOLERANCE_PCT = 10.0
_LONGEST_LAG_S = 14 * 3600
_ENOUGH_ROWS = 6
_SCANNED_ROWS, _SCANNED_LINKS = 150, 8


@dataclass(frozen=True, eq=False)
class Evidence:
    """Rows, compared. `levels` are the links' recent residuals; NaN for one not to be trusted."""

    regression: Regression
    readings: Readings
    found: Compared
    levels: FloatArray

    @cached_property
    def residual(self) -> FloatArray:
        windy = self.found.weather.speed_m_s >= c.ERROR_WIND_M_S
        return np.where(windy[:, None], self.found.residual - self.levels, np.nan)

    @cached_property
    def departures(self) -> FloatArray:
        """(cup, cup): how far the first reads from what the second implies; NaN if unlinked."""
        cups, (own, other) = len(self.regression.cups), self.regression.ends
        table = np.full((cups, cups), np.nan)
        table[own, other] = median_of_known(self.residual.T)
        table[other, own] = -table[own, other]
        return table

    def working(self, names: list[str]) -> list[str]:
        counts = np.isfinite(self.readings.matrix(names)).sum(axis=0)
        return [name for name, count in zip(names, counts, strict=True) if count >= _ENOUGH_ROWS]


def candidates(evidence: Evidence) -> list[LoggingError]:
    if (evidence.found.weather.speed_m_s >= c.ERROR_WIND_M_S).sum() < _ENOUGH_ROWS:
        return []
    looks = _other_units, _swapped_cups, _vanes_apart, _pattern_turned, _clocks_apart
    return list(dict.fromkeys(error for look in looks for error in look(evidence)))


def _other_units(evidence: Evidence) -> Iterator[LoggingError]:
    for factor in UNIT_FACTORS:
        off = np.abs(evidence.departures - 100 * np.log(factor)) < _UNIT_TOLERANCE_PCT
        if off.any():
            cups = np.array(evidence.regression.cups)[off.any(axis=1)]
            yield LoggingError("unit_changed", tuple(cups.tolist()), factor)


def _swapped_cups(evidence: Evidence) -> Iterator[LoggingError]:
    """A link that fits better upside down, or else the two cups that are far off either way."""
    found, cups = evidence.found, evidence.regression.cups
    flipped = misfit((evidence.residual - 2 * found.ratio) / found.scatter)
    gains = np.nansum(misfit(evidence.residual / found.scatter) - flipped, axis=0)
    for place in np.argsort(-gains)[:2]:
        if gains[place] * evidence.readings.row_worth > c.ERROR_PENALTY / 3:
            link = evidence.regression.links[place]
            yield LoggingError("channels_swapped", tuple(sorted((link.sensor, link.witness))))
    departures = np.nan_to_num(median_of_known(evidence.departures))
    if min(departures.max(), -departures.min()) > max(3, np.ptp(departures) / 3):
        pair = cups[departures.argmax()], cups[departures.argmin()]
        yield LoggingError("channels_swapped", tuple(sorted(pair)))


def _vanes_apart(evidence: Evidence) -> Iterator[LoggingError]:
    """Vanes that have moved against another, or those that they have left behind."""
    vanes, readings, speed = (
        evidence.regression.vanes,
        evidence.readings,
        evidence.found.weather.speed_m_s,
    )
    windy = speed >= np.median(speed[speed >= c.ERROR_WIND_M_S])
    directions = aligned(vanes, readings.means, len(readings))[windy].T
    working = np.isfinite(directions).sum(axis=1) >= _ENOUGH_ROWS
    names, directions = np.array(list(vanes))[working], directions[working]
    if len(names) < 2:
        return
    turns = median_angle(directions[:, None] - directions)
    # Each vane is measured against the one that most others agree with, and those with it.
    agreeing = np.abs(turns) < c.LEAST_TURN_DEG
    steady = agreeing[agreeing.sum(axis=1).argmax()]
    for vane in np.flatnonzero(~steady):
        turn = round(float(median_angle(turns[vane, steady])), 1)
        if abs(turn) >= c.LEAST_TURN_DEG:
            yield LoggingError("vane_turned", (str(names[vane]),), turn)
            if steady.sum() <= 2 * (agreeing[vane] & ~steady).sum():
                yield LoggingError("vane_turned", tuple(names[steady].tolist()), -turn)


def _pattern_turned(evidence: Evidence) -> Iterator[LoggingError]:
    """Slide the links' patterns by direction round the compass."""
    found, regression = evidence.found, evidence.regression
    rows = np.flatnonzero(~found.weather.blind & (found.weather.speed_m_s >= c.ERROR_WIND_M_S))
    thinning = len(rows) // _SCANNED_ROWS + 1
    rows = rows[::thinning]
    if len(rows) < _ENOUGH_ROWS:
        return
    patterns = np.array([link.coefficients[:SECTORS] for link in regression.links])
    scatter = np.median(found.scatter[rows], axis=0)
    telling = np.isfinite(evidence.residual[rows]).mean(axis=0) * patterns.std(axis=1) / scatter
    links = np.argsort(-telling)[:_SCANNED_LINKS]
    sectors = np.round(found.weather.direction_deg[rows] * SECTORS / 360).astype(int)
    slid = patterns[links].T[(sectors - np.arange(SECTORS)[:, None]) % SECTORS]
    scores = (evidence.residual[rows][:, links] + slid[0] - slid) / scatter[links]
    costs = np.nansum(misfit(scores), axis=(1, 2))
    best = int(costs.argmin())
    before, after = costs[best - 1] - costs[best], costs[(best + 1) % SECTORS] - costs[best]
    turn = float(wrapped((best + (before - after) / max(before + after, 1e-9) / 2) * 360 / SECTORS))
    gain = (costs[0] - costs[best]) * thinning * evidence.readings.row_worth
    if abs(turn) >= c.LEAST_TURN_DEG and gain > c.ERROR_PENALTY:
        vanes = evidence.working(list(regression.vanes))
        yield LoggingError("vane_turned", tuple(sorted(vanes)), round(turn, 1))


def _clocks_apart(evidence: Evidence) -> Iterator[LoggingError]:
    """Channels whose gusts and lulls come at another time than the others' do."""
    cups, vanes = (
        _lags_s(evidence.readings, evidence.working(names))
        for names in (evidence.regression.cups, list(evidence.regression.vanes))
    )
    lags = {sign * lag for lag in (*cups.values(), *vanes.values()) if lag for sign in (1, -1)}
    for lag in sorted(lags):
        for late_cups in _lagging(cups, lag)[:1]:
            for late_vanes in _lagging(vanes, lag):
                if late := (*late_cups, *late_vanes):
                    yield LoggingError("clock_offset", tuple(sorted(late)), lag / 60)


def _lagging(lags: dict[str, int], lag: int) -> list[list[str]]:
    """The sets of channels that may be this late. Where they agree, it is none or all."""
    for others in dict.fromkeys(lags.values()):
        if late := [name for name, own in lags.items() if own == others + lag]:
            return [late]
    return [[], list(lags)]


def _lags_s(readings: Readings, names: list[str]) -> dict[str, int]:
    """Each channel's lag behind the one that the others follow best, where that is clear."""
    step_s = readings.interval_s
    places = (readings.times - readings.times[0]).astype(np.int64) // step_s
    reach = min(_LONGEST_LAG_S // step_s, places[-1] // 3)
    if len(names) < 2 or reach < 1:
        return dict.fromkeys(names, 0)
    grid = np.full((places[-1] + 1, len(names)), np.nan)
    grid[places] = readings.matrix(names)
    changes = np.nan_to_num(wrapped(np.diff(grid, axis=0)))
    changes = np.tanh(changes / np.maximum(2 * np.abs(changes).mean(axis=0), 1e-9))
    changes /= np.maximum(np.linalg.norm(changes, axis=0), 1e-9)
    leader = int((changes.T @ changes).sum(axis=0).argmax())
    spectra = np.fft.rfft(changes, 2 * len(grid), axis=0)
    shifts = np.arange(-reach, reach + 1)
    matches = np.fft.irfft(spectra * spectra[:, [leader]].conj(), axis=0)[shifts]
    clear = matches.max(axis=0) > np.maximum(matches[reach] + 0.2, 4.5 / len(grid) ** 0.5)
    lags = np.where(clear, shifts[matches.argmax(axis=0)], 0) * step_s
    return dict(zip(names, lags.tolist(), strict=True))
