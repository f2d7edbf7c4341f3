"""A fault seen closely: when it began and ended, its shape, and its size in each wind."""

from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.diagnosis.account import Account
from anemo_pipeline.methods.diagnosis.faults import Fault, Shape
from anemo_pipeline.methods.diagnosis.ledger import HOUR, SPEEDS_M_S, precision_of
from anemo_pipeline.methods.diagnosis.trace import Trace
from anemo_pipeline.methods.sector_ratio.pooling import TINY
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import DAY, FloatArray

# In windows: those on either side of a step that date it, and those that show a sensor as it was.
_AROUND, _BEFORE = 3, 12
# In log-likelihood. Errors last, so a day's worth of hours count as this many.
_HOURS_WORTH = 0.25
_PLAUSIBLE = 3.0
_DRIFT_PRICE = 3.0
_LEAST_SHARE = 0.2
_SHOWING_SHARE = 0.3
_SHARP = 6 * DAY
_ORDINARY_WIND_M_S = 7.0


@dataclass(frozen=True)
class Step:
    """The likeliest time of a step, and the earliest and latest that are plausible."""

    time: np.datetime64
    earliest: np.datetime64
    latest: np.datetime64


class Portrait:
    """One sensor against the witnesses that the trial trusts."""

    def __init__(self, trial: Account, sensor: str) -> None:
        self._trial, self._series = trial, trial.series
        self._cup = cup = trial.series.names.index(sensor)
        self._shares = trial.shares[cup]
        self._starts = np.array([entry.start for entry in trial.series.entries])

    def step(self, near: int, size_pct: float, since: np.datetime64 | None = None) -> Step:
        """A step of about this size, in or near the window at this place."""
        windows = slice(max(near - _AROUND, 0), near + _AROUND)
        hourly = all(entry.by_hour.size for entry in self._series.entries[windows])
        trace = self._trace("by_hour" if hourly else "by_day", windows)
        trace = trace if since is None else trace.take(trace.starts >= since)
        time = self._starts[near] if since is None else max(self._starts[near], since)
        if len(trace) < 2:
            return Step(time, time, time)
        for _ in range(2):
            later = trace.starts >= time
            before = trace.mean_pct(~later) if not later.all() else trace.mean_pct() - size_pct
            seen = trace.mean_pct(later) - before if later.any() else 0
            support = trace.support(before, seen if seen / size_pct > 0.5 else size_pct)
            time = trace.starts[support.argmax()]
        plausible = np.flatnonzero(support >= support.max() - _PLAUSIBLE / _HOURS_WORTH**hourly)
        return Step(time, trace.starts[max(plausible[0] - 1, 0)], trace.starts[plausible[-1]])

    def place_of(self, time: np.datetime64) -> int:
        return max(int(np.searchsorted(self._starts, time, "right")) - 1, 0)

    def since(self, fault: Fault, start: np.datetime64, sliding: bool = False) -> Fault:
        """With this start, and the profile of a step or a slide from it."""
        first = self.place_of(start)
        if sliding:
            days = (self._starts[first:] + WINDOW_LENGTH / 2 - start) / DAY
            profile = np.maximum(days, 0.5) / max(days[-1], 0.5)
        else:
            hourly = self._series.entries[first].by_hour.size
            own = self._trace("by_hour" if hourly else "by_day", slice(first, first + 1))
            share = replace(own, residual_pct=(own.starts >= start).astype(float)).mean_pct()
            profile = np.array([max(round(share, 2), _LEAST_SHARE)])
        shares = tuple(profile.tolist())
        return replace(fault, start=start, first=first, stage=first, profile=shares)

    def described(self, fault: Fault, since: int) -> Fault:
        """Of one that lasts and has its start. The sensor was sound from the window at `since`."""
        assert fault.start is not None
        cup, start = self._cup, fault.start
        size, error = float(self._trial.size_pct[cup]), float(self._trial.error_pct[cup])
        first = max(fault.first - 2 * _BEFORE, since)
        days = self._trace("by_day", slice(first, None))
        places = np.searchsorted(self._starts, days.starts, "right") - 1
        sound = replace(
            days, residual_pct=days.residual_pct - size * self._trial.stage[cup, places]
        )
        sound_pct = sound.mean_pct(places >= fault.stage)
        shape: Shape = "from_start" if fault.first <= since else "step"
        if shape == "step" and (drift := _drift(days, fault.start, size)):
            shape, (start, size, sound_pct) = "drift", drift
            fault = self.since(fault, start, sliding=True)
        hours = self._trace("by_hour", slice(max(len(self._starts) - 3, fault.first), None))
        hours = hours.take(hours.starts >= start)
        spells = replace(hours, residual_pct=hours.residual_pct - sound_pct).spells(size)
        by_speed, drag_share = self._by_speed(fault, first, size)
        if np.isfinite(spells.while_on_pct) and spells.share < 0.8:
            shape = "on_off"
        elif shape == "step" and drag_share > 0.6 and size < 0:
            shape = "drag"
        during = days.starts + DAY > start
        return replace(
            fault,
            shape=shape,
            size_pct=size,
            mean_pct=days.mean_pct(during) - sound_pct if during.any() else size,
            standard_error_pct=error,
            while_on_pct=spells.residual_pct if shape == "on_off" else np.nan,
            by_speed_pct=by_speed,
        )

    def days_shown(self, fault: Fault) -> int:
        """By how many the days since its start that show it outnumber those that do not."""
        assert fault.start is not None
        days = self._trace("by_day", slice(fault.first, None))
        stage = self._trial.stage[
            self._cup, np.searchsorted(self._starts, days.starts, "right") - 1
        ]
        during = days.starts + DAY // 2 > fault.start
        if not during.any():
            return 0
        sound = replace(days, residual_pct=days.residual_pct - fault.size_pct * stage)
        shown = (days.residual_pct - sound.mean_pct()) / fault.size_pct > _SHOWING_SHARE
        return int(np.where(shown, 1, -1)[during].sum())

    def mean_pct(self, fault: Fault) -> float:
        """Of one that has ended, against the days on either side."""
        assert fault.start is not None
        assert fault.end is not None
        days = self._trace("by_day", slice(max(fault.first - _AROUND, 0), None))
        inside = (days.starts >= fault.start) & (days.starts + DAY <= fault.end)
        outside = (days.starts + DAY <= fault.start) | (days.starts >= fault.end)
        if not (inside.any() and outside.any()):
            return fault.mean_pct
        # Beside a turbine's fault there is often another, so its usual level is the better guide.
        beside = 0 if self._series.knowledge.curves else days.mean_pct(outside)
        return days.mean_pct(inside) - beside

    def _by_speed(self, fault: Fault, first: int, size: float) -> tuple[tuple[float, ...], float]:
        """The size at each speed, and the share of it that clearly goes as one over the speed."""
        residual, precision = self._fused("by_speed", slice(first, None))
        places = np.arange(first, len(self._starts))
        total = np.maximum(precision.sum(axis=1, keepdims=True), TINY)
        slowness = _ORDINARY_WIND_M_S / SPEEDS_M_S
        lever = slowness - (precision * slowness).sum(axis=1, keepdims=True) / total
        weight = (precision * lever**2).sum(axis=1)
        slope = (precision * lever * residual).sum(axis=1) / np.maximum(weight, TINY)
        before, after = weight * (places < fault.first), weight * (places >= fault.stage)
        if (after > 0).sum() > 1:
            after[places == fault.first] = 0
        if after.sum() < TINY:
            return (), 0.0
        was, now = (w @ slope / max(w.sum(), TINY) for w in (before, after))
        spread = (before @ (slope - was) ** 2 + 1) / ((before > 0).sum() + 1)
        error = np.sqrt(spread * (1 / after.sum() + 1 / max(before.sum(), after.sum())))
        held = precision * (after > 0)[:, None]
        usual = (held * slowness).sum() / held.sum()
        by_speed = size + (now - was) * (slowness - usual)
        clear = abs(now - was) > 2 * error
        return tuple(by_speed.tolist()), float(clear * (now - was) * usual / size)

    def _trace(self, part: str, windows: slice) -> Trace:
        residual, precision = self._fused(part, windows)
        length = HOUR if part == "by_hour" else DAY
        starts = self._starts[windows, None] + length * np.arange(residual.shape[1])
        known = precision > 0
        return Trace(starts[known], residual[known], 1 / precision[known])

    def _fused(self, part: str, windows: slice) -> tuple[FloatArray, FloatArray]:
        """(window, part) residuals and precisions, where the witnesses that matter are there."""
        sums = self._series.sums(self._cup, part, windows)
        if not sums.size:
            return np.zeros((2, *sums.shape[1:3]))  # type: ignore[return-value]
        precision = precision_of(sums, 2 if part == "by_hour" else 12)
        shares = self._shares * (precision > 0)
        total = shares.sum(axis=2, keepdims=True)
        known = (np.abs(shares - self._shares).sum(axis=2) < 0.5) & (total[..., 0] > 0.5)
        shares = shares / np.where(known[..., None], total, 1)
        residual = sums[0] / np.maximum(sums[1], TINY) - self._trial.normal[self._cup]
        spread = shares / np.sqrt(np.maximum(precision, TINY))
        variance = ((spread @ self._series.correlation(self._cup)) * spread).sum(axis=2)
        return (shares * residual).sum(axis=2), known / np.maximum(variance, TINY)


def is_sharp(step: Step) -> bool:
    return bool(step.latest - step.earliest <= _SHARP)


def _drift(
    days: Trace, start: np.datetime64, size: float
) -> tuple[np.datetime64, float, float] | None:
    """Where a slide fits better than any step: its start, today's size and the level before."""
    if len(days) < 20 or days.starts[-1] - start < 10 * DAY:
        return None
    age = (days.starts - days.starts[0]) / DAY
    weights = 1 / days.variance / (1 / days.variance).sum()
    knots = age[5:-5:2, None]
    shapes = np.vstack([age >= knots, np.maximum(age - knots, 0) / (age[-1] - knots)])
    means = shapes @ weights
    centred, values = shapes - means[:, None], days.residual_pct - days.mean_pct()
    sizes = centred @ (weights * values) / np.maximum(centred**2 @ weights, TINY)
    left = weights @ values**2 - sizes**2 * (centred**2 @ weights) * (sizes * size > 0)
    best = len(knots) + int(left[len(knots) :].argmin())
    # A window's days count as about two.
    gain = len(days) / 5 * np.log(left[: len(knots)].min() / max(left[best], TINY))
    if gain < _DRIFT_PRICE or age[-1] - knots[best - len(knots), 0] < 20:
        return None
    level = days.mean_pct() - sizes[best] * means[best]
    return days.starts[5:-5:2][best - len(knots)], float(sizes[best]), float(level)
