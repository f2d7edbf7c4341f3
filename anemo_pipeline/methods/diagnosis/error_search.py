"""Which logging errors hold: the likeliest is added, and each is tested again given the others.

One that holds earns its penalty, leaves its rows looking normal, and beats a plain faulty cup.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.methods.common.readings import Readings, joined
from anemo_pipeline.methods.common.statistics import median_of_known
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.error_candidates import Evidence, candidates
from anemo_pipeline.methods.diagnosis.logging_errors import LoggingError, undone
from anemo_pipeline.methods.diagnosis.row_likelihood import Dated, RowLikelihood
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.record import DAY_S, FloatArray

Errors = list[LoggingError]


def reviewed(
    regression: Regression,
    recent: Sequence[Readings],
    errors: Sequence[LoggingError],
    levels: FloatArray,
) -> Errors:
    """The errors after the newest recent window. What happened in these windows is tested anew."""
    rows = RowLikelihood(regression, joined(recent), levels)
    past = [one for one in errors if one.end is not None and one.end <= rows.logged.times[0]]
    search = _Search(rows, [one for one in errors if one not in past])
    return sorted([*past, *search.likeliest(len(recent[-1]))], key=lambda one: str(one.start))


class _Search:
    def __init__(self, rows: RowLikelihood, known: Errors) -> None:
        self._rows, self._known = rows, known
        self._regression = rows.regression

    def likeliest(self, new_rows: int) -> Errors:
        """What looks like the end of an error may be a further one, so both are followed up."""
        redated = self._redated(self._known)
        one = self._completed(redated, new_rows)
        if _count_ended(redated) <= _count_ended(self._known):
            return one
        other = self._completed(self._known, new_rows)
        extra = len(other) - len(one) + c.REPAIR_SHARE * (_count_ended(other) - _count_ended(one))
        return other if self._rows.gain(one, other) > extra * c.ERROR_PENALTY else one

    def _completed(self, kept: Errors, new_rows: int) -> Errors:
        """Of two errors on one cup neither looks normal alone, so that is only asked at the end."""
        for _ in range(c.MOST_NEW_ERRORS):
            newest = undone(self._rows.logged, kept).take(slice(-new_rows, None))
            parts = map(newest.take, np.array_split(np.arange(new_rows), c.PARTS_OF_WINDOW))
            suspected = [e for rows in (newest, *parts) for e in self._suspected(rows, kept)]
            if not (tested := self._ranked(suspected, kept, c.ERROR_PENALTY)):
                break
            new = next((one for one in tested if self._holds(one, c.ERROR_PENALTY)), tested[0])
            kept = self._redated([*kept, new.error])
        for place in reversed(range(len(kept))):
            error, others = kept[place], kept[:place] + kept[place + 1 :]
            known = place < len(self._known)
            if not (known and self._rows.is_settled(error)):
                penalty = c.ERROR_PENALTY * (c.KEEPING_SHARE if known else 1)
                kept = [*kept[:place], *self._confirmed(error, others, penalty), *kept[place + 1 :]]
        return _without_returns(self._redated(kept))

    def _redated(self, errors: Errors) -> Errors:
        dated = list(errors)
        for place, error in enumerate(errors):
            dated[place] = self._rows.dated(error, dated[:place] + dated[place + 1 :]).error
        return dated

    def _confirmed(self, error: LoggingError, others: Errors, penalty: float) -> Errors:
        """It, a better account of its rows, or nothing."""
        for one in self._ranked([error], others, penalty):
            if self._holds(one, penalty) and self._holds(
                best := self._sharpened(one, others), penalty
            ):
                return [self._or_opposite(best, others)]
        return []

    def _evidence(self, readings: Readings) -> Evidence:
        readings = readings.take(~readings.iced)
        found = self._regression.compare(readings)
        return Evidence(self._regression, readings, found, self._rows.levels)

    def _suspected(self, restored: Readings, others: Errors) -> Iterator[LoggingError]:
        """What shows in a swapped cup's readings may be an error of the channel that has them."""
        swaps = [one.sensors for one in others if one.kind == "channels_swapped"]
        for error in candidates(self._evidence(restored)):
            yield error
            for one, other in swaps:
                names = ({one: other, other: one}.get(name, name) for name in error.sensors)
                yield replace(error, sensors=tuple(sorted(names)))

    def _ranked(self, suspected: Errors, others: Errors, penalty: float) -> list[Dated]:
        """Those that earn their penalty, the best first."""

        def dated(errors: Errors) -> list[Dated]:
            undated = dict.fromkeys(LoggingError(e.kind, e.sensors, e.size) for e in errors)
            return [self._rows.dated(error, others) for error in undated]

        tested = dated(suspected)
        leader = max(tested, key=_worth, default=None)
        if leader is None or leader.gain < penalty / 2:
            return []
        # Now that its dates are known, its own rows give a better size.
        tested += dated(list(self._suspected(leader.rows, others)))
        lasting = (one for one in tested if len(one.rows) * self._rows.logged.interval_s >= DAY_S)
        return sorted((one for one in lasting if one.gain > penalty), key=_worth, reverse=True)

    def _holds(self, one: Dated, penalty: float) -> bool:
        """A faulty cup or the weather may mimic it in the residuals, but not in their steps."""
        error, least = one.error, c.STEPS_SHARE * penalty
        if not median_of_known(one.left[one.helped >= one.helped.max() / 3]) < c.NORMAL_ENOUGH:
            return False
        match error.kind:
            case "vane_turned":
                # A few days of wind give a vane's offset only roughly.
                windows = min(self._regression.vanes[name].windows for name in error.sensors)
                shown = (
                    one.in_steps > least
                    and one.jumps > -c.CLEAR_LEAD
                    and abs(error.size) >= c.LEAST_COMMON_TURN_DEG
                )
                large = abs(error.size) >= c.LEAST_TURN_DEG * (1 + 3 / windows**2)
                return large and (shown or bool(self._rest(one)))
            case "channels_swapped":
                return self._is_a_swap(one, least)
            case "clock_offset":
                return one.in_steps > least
            case "unit_changed":
                return True

    def _is_a_swap(self, swap: Dated, least: float) -> bool:
        """Both cups must fit the others better, or their steps must show it."""
        pair, links = set(swap.error.sensors), self._regression.links
        heights = {cup: self._regression.sensors[cup].height_m or 0 for cup in pair}
        speeds = swap.rows.matrix(sorted(pair, key=heights.__getitem__))
        rises = median_of_known(np.diff(np.log(speeds.clip(1)))[:, 0]) > 0.02
        new = max(one.windows for one in links) < c.FRESH_WINDOWS
        if rises and new and len(set(heights.values())) > 1:
            # Wind that rises with height is likelier than that the first days were typical.
            return False
        shared = [pair & {link.sensor, link.witness} for link in links]
        each = [swap.helped[: len(links)][[one == {cup} for one in shared]].sum() for cup in pair]
        return min(each) > least / 2 or swap.in_steps > least

    def _sharpened(self, best: Dated, others: Errors) -> Dated:
        """A turn's angle, at the top of a parabola through its neighbours' gains."""
        if best.error.kind != "vane_turned":
            return best

        def turned(by: float) -> Dated:
            size = round(float(wrapped(best.error.size + by)), 1)
            return self._rows.dated(LoggingError("vane_turned", best.error.sensors, size), others)

        less, more = turned(-3).gain, turned(3).gain
        shift = 1.5 * (more - less) / max(2 * best.gain - less - more, 1e-9)
        return turned(np.clip(shift, -5, 5))

    def _rest(self, one: Dated) -> tuple[str, ...]:
        """The working channels that it leaves alone, of those that such an error can touch."""
        cups, vanes = self._regression.cups, list(self._regression.vanes)
        names = {"unit_changed": cups, "vane_turned": vanes, "clock_offset": cups + vanes}
        rest = sorted(set(names.get(one.error.kind, ())) - set(one.error.sensors))
        working = np.isfinite(one.rows.matrix(rest)).mean(axis=0) > 0.2
        return tuple(name for name, works in zip(rest, working, strict=True) if works)

    def _or_opposite(self, best: Dated, others: Errors) -> LoggingError:
        """The rest of the channels changing the other way leaves the same differences."""
        error = best.error
        if not (rest := self._rest(best)):
            return error
        size = 1 / error.size if error.kind == "unit_changed" else -error.size
        opposite = self._rows.dated(LoggingError(error.kind, rest, size), others)
        lead = _log_prior(error) - _log_prior(opposite.error)
        if error.kind != "clock_offset":
            lead += best.jumps - opposite.jumps
        if error.kind == "vane_turned":
            # The shadows tell too. But links learn some pattern by direction from noise as well.
            lead += (best.gain - best.jumps - opposite.gain + opposite.jumps) * c.SHADOW_WORTH
        if opposite.gain < best.gain / 2:
            return error
        first, second = (error, opposite.error) if lead >= 0 else (opposite.error, error)
        return replace(first, rivals=second.sensors if abs(lead) < c.CLEAR_LEAD else ())


def _without_returns(errors: Errors) -> Errors:
    for old, new in permutations(errors, 2):
        if new.resumes(old):
            return [replace(e, end=new.end) if e is old else e for e in errors if e is not new]
    return errors


def _count_ended(errors: Errors) -> int:
    return sum(one.end is not None for one in errors)


def _log_prior(error: LoggingError) -> float:
    """Fewer channels are likelier than more, and leaving m/s is likelier than the reverse."""
    return (error.kind == "unit_changed" and error.size > 1) - c.CHANNEL_PENALTY * len(
        error.sensors
    )


def _worth(one: Dated) -> float:
    return one.gain + _log_prior(one.error)
