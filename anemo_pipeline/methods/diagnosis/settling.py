"""After a trial: date and describe each fault, and ask whether it is wear at all."""

from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.diagnosis.account import Account
from anemo_pipeline.methods.diagnosis.course import Course
from anemo_pipeline.methods.diagnosis.faults import Fault, Renewal
from anemo_pipeline.methods.diagnosis.portrait import Portrait, Step, is_sharp
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.record import DAY

# A step is dated again until it is this many windows old.
_DATED_AFTER = 4
# Two calibrated anemometers differ by less.
_LARGEST_EXCHANGE_PCT = 8.0
_LEAST_MENDING_PCT = 2.0
_CLOSE = DAY // 2
# Without a vane, a few days of wind through the mast look like a fault of any size.
_PLAIN_ERRORS, _LEAST_DAYS, _LEAST_BLIND_DAYS = 8.0, 3, 5
# In windows: how long a recovery lasts before it is put down to a new anemometer.
_HELD = 2


def dated(course: Course, trial: Account, rules: Rules) -> tuple[list[Fault], list[Renewal]]:
    """The trial's faults with their times, and the anemometers that prove to be new ones."""
    faults: list[Fault] = []
    renewals = []
    for fault in trial.faults:
        if fault.after is not None and fault.end is not None:
            faults.append(fault)
            continue
        earlier = [one for one in faults if one.sensor == fault.sensor]
        case = _Case(course, trial, rules, fault.sensor, earlier)
        found = case.lasting(fault) if fault.after is None else case.ended(fault)
        faults += [one for one in found if isinstance(one, Fault)]
        renewals += [one for one in found if isinstance(one, Renewal)]
    return faults, renewals


def described(course: Course, trial: Account, rules: Rules) -> list[Fault]:
    """The trial's faults, with the shape and size of each that lasts."""
    faults = list(trial.faults)
    for place, fault in enumerate(faults):
        if fault.after is None:
            earlier = [one for one in faults[:place] if one.sensor == fault.sensor]
            faults[place] = _Case(course, trial, rules, fault.sensor, earlier).described(fault)
    return faults


class _Case:
    def __init__(
        self, course: Course, trial: Account, rules: Rules, sensor: str, earlier: list[Fault]
    ) -> None:
        self._course, self._trial, self._rules, self._sensor = course, trial, rules, sensor
        self._portrait = Portrait(trial, sensor)
        self._series = series = trial.series
        self._cup = series.names.index(sensor)
        self._now = len(series.entries) - 1
        # This anemometer was mounted, or last came right, in the window at `since`.
        mounted = int(series.present[self._cup].any(axis=0).argmax())
        fresh = [(one.first, one.time) for one in course.renewals if one.sensor == sensor]
        self._mounted = max([(mounted, series.entries[mounted].start), *fresh])
        ends = [(one.after, one.end) for one in earlier if one.after and one.end is not None]
        self._since, self._earliest = max([self._mounted, *ends])

        self._is_seen = trial.shows(self._cup) and trial.usable[self._cup, :, -1].any()

    def lasting(self, fault: Fault) -> list[Fault | Renewal]:
        size = float(self._trial.size_pct[self._cup])
        if not self._is_seen:
            return [] if fault.start is None else [fault]
        since = self._mounted[0]
        if fault.first <= since:
            fault = replace(
                fault, start=self._mounted[1], first=since, stage=max(fault.stage, since)
            )
            fault = replace(fault, profile=()) if fault.stage == since else fault
        elif fault.start is None and fault.profile[0] < 1:
            fault = replace(fault, start=self._series.entries[fault.first].start)
        elif fault.start is None or (fault.stage == fault.first > self._now - _DATED_AFTER):
            step = self._portrait.step(fault.first, size, self._earliest)
            if abs(size) < _LARGEST_EXCHANGE_PCT and (renewal := self._exchange(step, size)):
                return [renewal]
            fault = replace(self._portrait.since(fault, step.time), sharp=is_sharp(step))
            if size > 0 and self._was_mended(fault, size):
                return [self._before_mending(fault, size)]
        return [fault]

    def described(self, fault: Fault) -> Fault:
        if fault.after is not None or not self._is_seen:
            return fault
        mounted = self._mounted[0]
        since = mounted if fault.first <= mounted else min(self._since, fault.first - 1)
        fault = self._portrait.described(fault, since)
        if fault.confirmed:
            return fault
        in_frost = not self._is_no_ice(fault)
        confirmed = not (in_frost or fault.tied) and self._has_lasted(fault)
        return replace(fault, in_frost=in_frost, confirmed=confirmed)

    def ended(self, fault: Fault) -> list[Fault | Renewal]:
        assert fault.after is not None
        if fault.start is None or np.isnan(fault.size_pct) or not fault.size_pct:
            return []
        step = self._portrait.step(min(fault.after, self._now), -fault.size_pct, fault.start + DAY)
        held = self._rules.of_farm or fault.after <= self._now - _HELD
        ended = replace(fault, end=step.time)
        ended = replace(ended, mean_pct=self._portrait.mean_pct(ended))
        renewal = self._exchange(step, -fault.size_pct) if fault.proven and held else None
        return [ended, renewal] if renewal else [ended]

    def _exchange(self, step: Step, size: float) -> Renewal | None:
        """A step across an outage. After one of the whole mast, a loss is more likely damage."""
        for outage in reversed(self._course.outages):
            if (
                outage.sensor == self._sensor
                and outage.end is not None
                and not outage.habitual
                and outage.start > self._earliest
                and step.earliest - _CLOSE <= outage.end
                and outage.start <= step.latest + _CLOSE
                and (outage.alone or (size > _LEAST_MENDING_PCT and not self._rules.of_farm))
                and outage.end >= self._series.entries[max(self._now - 8, 0)].start
            ):
                first = self._portrait.place_of(outage.end)
                return Renewal(self._sensor, outage.end, first, "outage", size)
        return None

    def _was_mended(self, fault: Fault, size: float) -> bool:
        """A rise that brings it level with its partner, or without one, a rise in the baseline."""
        settled = self._mounted[0] == self._since < fault.first < self._now
        if self._rules.chosen or not settled:
            return False
        expected = self._trial.expected
        paired = np.isfinite(expected.variance[self._cup]) & self._trial.usable[self._cup, :, -1]
        if self._rules.of_farm:
            # Turbines differ, so only one that was far below the fleet can have come level.
            before = self._trial.normal[self._cup, 0] - expected.residual_pct[self._cup, 0]
            far = before < -2 * expected.variance[self._cup, 0] ** 0.5
            return bool(far and size < -2 * before)
        if paired.any():
            before = self._trial.normal[self._cup] - expected.residual_pct[self._cup]
            return bool(np.abs(before[paired] + size).mean() < np.abs(before[paired]).mean())
        return bool(self._series.entries[fault.first].start < self._rules.baseline_end)

    def _before_mending(self, rise: Fault, size: float) -> Fault:
        error = float(self._trial.error_pct[self._cup])
        first, start = self._mounted
        icy = self._series.frost[self._cup, :, first : rise.first].any(axis=0).mean() > 0.7
        return Fault(
            self._sensor,
            first,
            first,
            after=rise.first + 1,
            confirmed=not icy,
            start=start,
            end=rise.start,
            size_pct=-size,
            mean_pct=-size,
            standard_error_pct=error,
            shape="from_start",
        )

    def _has_lasted(self, fault: Fault) -> bool:
        """Odd weather mimics a fault for a few days far more often than its noise suggests."""
        if self._rules.of_farm:
            return True
        if self._series.blind[self._cup, :, -1].any():
            return self._portrait.days_shown(fault) >= _LEAST_BLIND_DAYS
        plain = abs(fault.size_pct) > _PLAIN_ERRORS * fault.standard_error_pct
        return plain or self._portrait.days_shown(fault) >= _LEAST_DAYS

    def _is_no_ice(self, fault: Fault) -> bool:
        usable = self._trial.usable[self._cup, :, fault.first :]
        frost = (self._series.frost[self._cup, :, fault.first :] & usable).any(axis=0)
        seen = usable.any(axis=0)
        return bool(not frost[-1] or seen.sum() >= self._rules.verdicts.cold_windows)
