"""A fault as an episode: its shape, and its loss, from the residuals that the ensemble stored."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anemo_pipeline.methods.common.statistics import mean_of, plain_pct
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.state import Finding, State
from anemo_pipeline.methods.diagnosis.trace import Trace
from anemo_pipeline.methods.ensemble.window_sums import BAND_EDGES_M_S
from anemo_pipeline.methods.evidence import Episode
from anemo_pipeline.methods.verdict import wording
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import DAY, HOUR, FloatArray

SPEEDS_M_S = np.array([1.0, 1.5, 2.5, 3.5, 5.0, 7.0, 9.5, 13.0])
_LIGHT, _STRONG = 4, 7
# Odd weather, a bird or a cobweb can slow a cup for less time than this.
_SHORTEST = 3 * DAY
_SAME_FAULT = 12 * DAY
# A drift's present size is that of so many windows.
_LATEST_WINDOWS = 3
_ROWS_IN_A_BAND = 20
_WIND_M_S, _STRONG_WIND_M_S = 4.0, 6.0
# A loss that is this much larger in the lightest wind than in the strongest is a drag.
_DRAG_RATIO = 1.7
# A loss is seldom quite the same in all winds, so its mean depends on which are counted.
_UNEVEN_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class Wear:
    """A confirmed fault, between the times that its episode has."""

    finding: Finding
    state: State
    start: np.datetime64
    end: np.datetime64 | None

    @cached_property
    def since(self) -> np.datetime64:
        """From when the loss is taken: of one that lasts and has grown, only its latest size."""
        finding, sums = self.finding, self.state.sums
        if self.end is not None or not (finding.slow or finding.stage > finding.first):
            return self.start
        seen = [
            place for place, found in enumerate(self.state.assessments) if finding.sensor in found
        ]
        latest = seen[-_LATEST_WINDOWS:][0] if seen else finding.first
        return max(self.start, sums[latest if finding.slow else min(finding.stage, seen[-1])].start)

    @cached_property
    def trace(self) -> Trace:
        windows = self.state.sums[max(self.finding.first - 1, 0) :]
        return Trace.hourly(windows, self.finding.sensor).between(self.since, self.end)

    @cached_property
    def residual_pct(self) -> float:
        """The mean of the stored residuals, unless those took the worn cup for sound."""
        stored = self.trace.mean
        if np.isfinite(stored) and not self.finding.in_hindsight:
            return stored
        return plain_pct(self.finding.size * self._pct_per_unit)

    @cached_property
    def _pct_per_unit(self) -> float:
        """What each unit of the finding's size takes from the mean in wind."""
        finding = self.finding
        if finding.kind == "loss":
            return 1.0
        costs = [
            one.details["friction_pct"][one.cups.index(finding.sensor)]
            for one in self.state.sums[finding.first : finding.after]
            if finding.sensor in one.cups
        ]
        return float(mean_of(np.sum(costs), np.sum(np.greater(costs, 0))))

    @cached_property
    def stall_speed_m_s(self) -> float:
        if self.finding.kind == "friction":
            course = self.finding.over(len(self.state.sums))[
                self.finding.first : self.finding.after
            ]
            return float(np.sqrt(-self.finding.size * (1 if self.end is None else course.mean())))
        speeds, losses = self._by_band
        drags = len(speeds) > 1 and losses[0] > max(_DRAG_RATIO * losses[-1], losses[-1] + 1, 1)
        return float(speeds[0] * np.sqrt(1 - (1 - losses[0] / 100) ** 2)) if drags else np.nan

    @cached_property
    def by_speed_pct(self) -> FloatArray:
        """The loss at each of SPEEDS_M_S."""
        if self.finding.kind == "friction":
            return np.asarray(
                100 - 100 * _with_friction(SPEEDS_M_S, self.stall_speed_m_s) / SPEEDS_M_S
            )
        speeds, losses = self._by_band
        if not len(speeds):
            return np.full(len(SPEEDS_M_S), -self.residual_pct)
        return np.asarray(np.interp(SPEEDS_M_S, speeds, losses))

    @cached_property
    def _by_band(self) -> tuple[FloatArray, FloatArray]:
        """The speeds that were often enough seen, from 3 m/s up, and the loss at each."""
        count, expected, measured = self._bands
        seen = (count >= _ROWS_IN_A_BAND) & (expected > 3 * count) & (not self.finding.in_hindsight)
        return expected[seen] / count[seen], 100 * (1 - measured[seen] / expected[seen])

    @property
    def strong_wind_loss_pct(self) -> float:
        return float(self.by_speed_pct[SPEEDS_M_S > _STRONG_WIND_M_S].mean())

    @property
    def mean_bias_pct(self) -> float:
        """By how much the mean speed is low, in all the winds that blew meanwhile."""
        count, expected, _ = self._bands
        speeds = mean_of(expected, count)
        if self.finding.kind == "friction":
            # Rows in which the cup stood still were not compared, so the law has to say.
            stall = self.stall_speed_m_s
            speeds = np.hypot(speeds, stall * self.finding.in_hindsight)
            lost = speeds - _with_friction(speeds, stall)
        else:
            lost = speeds * np.interp(speeds, SPEEDS_M_S, self.by_speed_pct) / 100
        return float(100 * (count @ lost) / (count @ speeds)) if count.any() else np.nan

    @cached_property
    def while_on_pct(self) -> float:
        steady = self.finding.kind == "friction" or self.finding.slow or self.finding.in_hindsight
        return np.nan if steady else self.trace.spells(self.finding.size).while_on_pct

    @property
    def shape(self) -> str:
        if np.isfinite(self.while_on_pct):
            return "on_off"
        if np.isfinite(self.stall_speed_m_s):
            return "drag"
        return "from_start" if self.finding.from_start else "drift" if self.finding.slow else "step"

    @property
    def error_pct(self) -> float:
        """The standard deviation of `residual_pct` about the true change of the mean in wind.

        The residuals hold some of the season, which the detector's size does not. They also weigh
        steady winds most, and a loss may differ between winds.
        """
        finding, residual = self.finding, self.residual_pct
        _, expected, measured = self._bands[:, BAND_EDGES_M_S.searchsorted(_WIND_M_S) + 1 :]
        plain = 100 * (measured.sum() / expected.sum() - 1) if expected.any() else residual
        uneven = 0 if finding.in_hindsight else plain - residual
        windows = self.state.sums
        course = finding.over(len(windows))
        places = np.searchsorted([one.start for one in windows], self.trace.starts, "right") - 1
        share = np.average(course[places], weights=self.trace.weight) if len(places) else 1
        size, error = (one * self._pct_per_unit for one in (finding.size * share, finding.error))
        season = 0 if finding.in_hindsight else plain_pct(size) - residual
        return math.hypot(error, season, uneven, _UNEVEN_SHARE * residual)

    def is_beyond(self, least_pct: float) -> bool:
        """Friction is reported for its stall speed, however little it costs in wind."""
        return (
            self.finding.kind == "friction"
            or self.residual_pct * np.sign(self.finding.size) >= least_pct
        )

    def episode(self) -> Episode:
        finding, residual, shape = self.finding, self.residual_pct, self.shape
        error = self.error_pct
        losses = tuple(self.by_speed_pct.round(2).tolist())
        said = wording.wear_reason(
            shape,
            residual,
            self.end is None,
            wording.witnesses_of(finding.sensor, self.state.models.regression),
            self.while_on_pct,
            self.stall_speed_m_s,
        )
        light, strong = (
            f"{losses[at]:.1f} % at {SPEEDS_M_S[at]:g} m/s" for at in (_LIGHT, _STRONG)
        )
        said += f" The loss {'is' if self.end is None else 'was'} {light} and {strong}."
        return Episode(
            finding.sensor,
            "degraded",
            self.start,
            self.end,
            said + wording.DISPUTED * (finding.margin < c.DISPUTED_MARGIN),
            *wording.loss_interval(residual, error),
            shape=shape,
            speeds_m_s=tuple(SPEEDS_M_S.tolist()),
            loss_by_speed_pct=losses,
            loss_since=self.since,
            reference_pct=float(np.nan_to_num(self.trace.mean - residual)),
            stall_speed_m_s=self.stall_speed_m_s,
            mean_bias_pct=self.mean_bias_pct,
        )

    @cached_property
    def _bands(self) -> FloatArray:
        """(3, band) sums of the windows that lie mostly within."""
        sensor, half = self.finding.sensor, WINDOW_LENGTH // 2
        windows = [one for one in self.state.sums[self.finding.first :] if sensor in one.cups]
        inside = [
            one
            for one in windows
            if one.start + HOUR * 12 >= self.since
            and (self.end is None or one.start + half < self.end)
        ]
        bands = [one.series["bands"][one.cups.index(sensor)] for one in inside or windows[:1]]
        return np.asarray(np.sum(bands, axis=0))


def wear_of(state: State, first_time: np.datetime64, failures: Sequence[Episode]) -> Iterator[Wear]:
    """These use hindsight, unlike verdicts. Wear ends where a failure that outlasts it begins."""
    for finding in _unbroken(state.findings):
        assert finding.start is not None
        start, end = max(finding.start, first_time), finding.end
        for other in failures:
            if (other.sensor, other.kind) == (finding.sensor, "failed") and other.start > start:
                outlasts = other.end is None or (end is not None and other.end >= end)
                end = other.start if outlasts and (end is None or other.start < end) else end
        brief = (
            end is not None
            and end - start < _SHORTEST
            and finding.log_odds < 2 * c.ESTABLISHED_ODDS
        )
        if not brief:
            yield Wear(finding, state, start, end)


def _unbroken(findings: Sequence[Finding]) -> list[Finding]:
    """A fault that is back within days had not gone."""
    latest: dict[str, Finding] = {}
    earlier = []
    faults = (one for one in findings if one.is_fault and one.confirmed)
    for fault in sorted(faults, key=lambda one: one.first):
        if before := latest.get(fault.sensor):
            back = before.end and fault.start and fault.start - before.end <= _SAME_FAULT
            if back and before.size * fault.size > 0 and not fault.from_start:
                profile = (1.0,) * (fault.first - before.first) + fault.profile
                fault = replace(fault, start=before.start, first=before.first, profile=profile)
            else:
                earlier.append(before)
        latest[fault.sensor] = fault
    return [*earlier, *latest.values()]


def _with_friction(wind_m_s: FloatArray, stall_m_s: float) -> FloatArray:
    return np.asarray(np.sqrt(np.maximum(wind_m_s**2 - stall_m_s**2, 0)))
