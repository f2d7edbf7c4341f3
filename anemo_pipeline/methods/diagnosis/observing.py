"""From a window's rows to its entry: allow for what is no wear, and learn from the rest."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from anemo_pipeline.methods.diagnosis import contest, derates, fills, outages
from anemo_pipeline.methods.diagnosis.course import Campaign, Course
from anemo_pipeline.methods.diagnosis.exposure import new_exposure
from anemo_pipeline.methods.diagnosis.faults import Renewal, faulty_windows
from anemo_pipeline.methods.diagnosis.ledger import Entry, pooled
from anemo_pipeline.methods.diagnosis.link import Link
from anemo_pipeline.methods.diagnosis.mixups import Mixup, undone
from anemo_pipeline.methods.diagnosis.readings import Readings, joined
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.methods.diagnosis.series import link_residuals
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.record import FloatArray

# A window stays on trial for this many more. Only then is it learnt from, except by a new link.
ON_TRIAL = 2
_NEW_LINK_WINDOWS = 6
# After a year a link has seen every season.
_SETTLED_WINDOWS = 73
# A farm has hundreds of links. Past the baseline they lose nothing by learning one window in these.
_FARM_STRIDE = 3
_HOURS_KEPT = 8
_LEVEL_WINDOWS = 3
_KNOWN_LINK_WINDOWS = 2
_INTRODUCING_WINDOWS = 6


class Observer:
    def __init__(self, campaign: Campaign, rules: Rules) -> None:
        self._campaign, self._rules = campaign, rules

    def introduced(self, course: Course, opening: int) -> Course:
        """A farm's power curves and neighbours come from all the opening windows at once."""
        if not (self._campaign.of_farm and opening):
            return course
        thinned = slice(None, None, max(opening // _INTRODUCING_WINDOWS, 1))
        readings = joined([self._to_learn(course, at).take(thinned) for at in range(opening)])
        if not len(readings):
            return course
        return replace(course, knowledge=course.knowledge.acquainted(readings, self._rules.models))

    def observed(self, course: Course) -> Course:
        """With one more window's entry."""
        now = len(course.entries)
        course = self._with_listed_renewals(course, now)
        course = self._with_events(course, now)
        if now >= ON_TRIAL:
            skipped = self._campaign.of_farm and now % _FARM_STRIDE and not self._in_baseline(now)
            course = course if skipped else self.taught(course, now - ON_TRIAL)
        course = self._acquainted(course, now)
        entries = [*course.entries, self._entry(course, now)]
        if now >= _HOURS_KEPT and not self._in_baseline(now):
            entries = [entry.aged() for entry in entries[:-_HOURS_KEPT]] + entries[-_HOURS_KEPT:]
        course = replace(course, entries=entries)
        if self._campaign.of_farm or not course.knowledge.links:
            return course
        return self._with_exposures(course, now)

    def taught(self, course: Course, place: int, only_new: bool = False) -> Course:
        """After the links between sound sensors have learnt the window at this place."""
        knowledge = course.knowledge
        unsound = faulty_windows(course.faults, knowledge.nodes, place + 1)[:, place]
        faulty = {node for node, bad in zip(knowledge.nodes, unsound, strict=True) if bad}
        limit = _NEW_LINK_WINDOWS if only_new else _SETTLED_WINDOWS

        def wants(link: Link) -> bool:
            new = link.windows < _NEW_LINK_WINDOWS
            return link.windows < limit and (new or faulty.isdisjoint((link.sensor, link.witness)))

        readings = self._to_learn(course, place)
        if not len(readings):
            return course
        if not only_new:
            knowledge = knowledge.with_vanes_taught(readings, only_new=False)
        return replace(course, knowledge=knowledge.with_links_taught(readings, wants))

    def reread(self, course: Course, first: int) -> Course:
        """With the entries from this place on made again, by what is known now."""
        again = [self._entry(course, place) for place in range(first, len(course.entries))]
        return replace(course, entries=[*course.entries[:first], *again])

    def _with_listed_renewals(self, course: Course, now: int) -> Course:
        windows = self._campaign.windows
        for change in self._rules.replacements:
            since = windows[now - 1].end if now else windows[0].first_time
            if since <= change.time < windows[now].end:
                course = renewed(course, Renewal(change.sensor, change.time, now, "listed"))
        return course

    def _with_events(self, course: Course, now: int) -> Course:
        knowledge, first = course.knowledge, max(now - ON_TRIAL, 0)
        recent = [self._campaign.readings(place) for place in range(first, now + 1)]
        filled = fills.found_in(knowledge, recent, course.fills)
        stops = outages.followed(course.outages, knowledge.cups, recent[-1])
        course = replace(course, fills=filled, outages=stops)
        if self._campaign.of_farm:
            measured = [fills.without(readings, filled) for readings in recent]
            moved = {one.sensor for one in course.power_shifts if one.after is None}
            held = derates.followed(course.derates, knowledge.curves, measured, moved)
            return replace(course, derates=held)
        levels = _levels(course)
        if not np.isfinite(levels).any():
            return course
        recent = [_in_the_open(course, fills.without(one, filled), course.mixups) for one in recent]
        mixups = contest.reviewed(knowledge, recent, course.mixups, levels)
        if mixups == course.mixups:
            return course
        is_new = len(mixups) > len(course.mixups)
        course = self.reread(replace(course, mixups=mixups), first)
        return _without_faults_since(course, first) if is_new else course

    def _with_exposures(self, course: Course, now: int) -> Course:
        knowledge = course.knowledge
        if course.exposures:
            whole = self._restored(replace(course, exposures=[]), now)
            retried = (exposure.retried(knowledge, whole) for exposure in course.exposures)
            course = replace(course, exposures=[one for one in retried if one])
        found = new_exposure(knowledge, course.entries, partial(self._restored, course))
        if found and not any(found.is_part_of(fault) for fault in course.faults):
            course = self.reread(replace(course, exposures=[*course.exposures, found]), found.first)
            return _without_faults_since(course, found.first)
        return course

    def _acquainted(self, course: Course, now: int) -> Course:
        readings = self._to_learn(course, now)
        if not len(readings):
            return course
        knowledge = course.knowledge.acquainted(readings, self._rules.models)
        knowledge = knowledge.with_vanes_taught(readings, only_new=True)
        return self.taught(replace(course, knowledge=knowledge), now, only_new=True)

    def _entry(self, course: Course, place: int) -> Entry:
        readings = self._restored(course, place)
        found = course.knowledge.compare(readings)
        taught = np.array([link.windows > 0 for link in course.knowledge.links], dtype=bool)
        return pooled(
            self._campaign.windows[place].start,
            found,
            taught[None] & ~readings.iced[found.rows, None],
            readings.iced,
            self._rules.comparisons.figures_of_merit.min_samples,
        )

    def _to_learn(self, course: Course, place: int) -> Readings:
        """Up to the end of a baseline that the user chose, its rows alone."""
        readings = self._restored(course, place)
        if self._rules.chosen and readings.times[0] < self._rules.baseline_end:
            return readings.take(self._rules.holds(readings.times))
        return readings

    def _restored(self, course: Course, place: int) -> Readings:
        """The rows as they would be had none of the events happened."""
        readings = undone(
            fills.without(self._campaign.readings(place), course.fills), course.mixups
        )
        readings = _in_the_open(course, derates.without(readings, course.derates))
        for renewal in course.renewals:
            if renewal.first == place:
                readings = readings.without([renewal.sensor], readings.times < renewal.time)
        return readings

    def _in_baseline(self, place: int) -> bool:
        return bool(self._campaign.windows[place].start < self._rules.baseline_end)


def renewed(course: Course, renewal: Renewal) -> Course:
    """The old anemometer's fault ends with it."""
    faults = [
        replace(fault, after=renewal.first, end=renewal.time)
        if fault.sensor == renewal.sensor and (fault.after is None or fault.after >= renewal.first)
        else fault
        for fault in course.faults
        if fault.sensor != renewal.sensor or fault.first < renewal.first
    ]
    return replace(course, faults=faults, renewals=[*course.renewals, renewal])


def _in_the_open(course: Course, readings: Readings, mixups: Sequence[Mixup] = ()) -> Readings:
    """Without the sensors' rows from a changed sector. `mixups` are yet to be undone in these."""
    for exposure in course.exposures:
        rows = exposure.rows(course.knowledge, undone(readings, mixups))
        readings = readings.without(exposure.sizes_pct, rows)
    return readings


def _without_faults_since(course: Course, first: int) -> Course:
    """An event explains these, or else the next trial finds them again."""
    faults = [
        replace(fault, stage=fault.first, profile=()) if fault.stage >= first else fault
        for fault in course.faults
        if fault.first < first
    ]
    return replace(course, faults=faults)


def _levels(course: Course) -> FloatArray:
    """Where each link stood before the windows on trial; NaN for one that knows too little."""
    links = course.knowledge.links
    if not links:
        return np.zeros(0)
    earlier = course.entries[:-ON_TRIAL][-_LEVEL_WINDOWS:] or course.entries[:1]
    levels = np.nan_to_num(median_of_known(link_residuals(course.knowledge, earlier).T))
    return np.where([link.windows >= _KNOWN_LINK_WINDOWS for link in links], levels, np.nan)
