"""Merge what the diagnosis and the conditions found into one verdict per sensor and window."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.conditions import ConditionSettings, judge_conditions
from anemo_pipeline.methods.diagnosis.course import Course
from anemo_pipeline.methods.diagnosis.faults import Fault
from anemo_pipeline.methods.diagnosis.settings import VerdictSettings
from anemo_pipeline.methods.evidence import (
    Episode,
    Exclusion,
    Judgement,
    SiteEvidence,
    Verdict,
    WindowEvidence,
)
from anemo_pipeline.methods.sector_ratio.method import SectorRatio
from anemo_pipeline.methods.verdict import wording
from anemo_pipeline.methods.verdict.courses import Courses
from anemo_pipeline.methods.verdict.events import SPOILING, events_of
from anemo_pipeline.methods.verdict.published import vote, whole_window_episodes
from anemo_pipeline.methods.verdict.standalone import judge_alone
from anemo_pipeline.methods.verdict.stated_events import with_stated
from anemo_pipeline.record import DAY

_SAME_FAULT = 5 * DAY


def judge_site(
    site: SiteEvidence,
    courses: Courses,
    settings: VerdictSettings,
    limits: ConditionSettings | None = None,
) -> Judgement:
    """A verdict for each anemometer in every window since it first appeared, and the episodes.

    `courses` are the diagnosis of the continuous record, if it is on.
    """
    conditions = judge_conditions(site.windows, site.replacements, limits)
    episodes: list[Episode] = list(conditions.episodes)
    compared: dict[tuple[int, str], Verdict] = {}
    for course in courses.values():
        episodes += _wear(course, site.windows, conditions.episodes, settings)
        for index, findings in enumerate(course.findings):
            window = site.windows[index].window
            for sensor, finding in findings.items():
                compared[index, sensor] = wording.verdict_of(window, sensor, finding)
    for index, found in enumerate(site.windows):
        models = site.models.get(SectorRatio.name, ())
        alone = judge_alone(found, models, settings) if found.window.standalone else ()
        for verdict, episode in alone:
            compared[index, verdict.sensor] = verdict
            episodes += [episode] if episode else []
    verdicts, voted = [], []
    judged: set[str] = set()
    for index, found, sensor in _subjects(site.windows):
        if failure := conditions.failures.get((index, sensor)):
            verdicts.append(Verdict(found.window, sensor, "failed", failure))
        elif (index, sensor) in compared:
            verdicts.append(compared[index, sensor])
            judged.add(sensor)
            continue
        else:
            verdicts.append(_without_comparison(found, sensor, bool(courses), sensor in judged))
        voted.append(verdicts[-1])
    episodes += whole_window_episodes(voted)
    episodes.sort(key=lambda one: (one.file or "", one.start, one.sensor))
    events = [event for course in courses.values() for event in events_of(course)]
    events = with_stated(events, site, courses.values())
    events.sort(key=lambda one: (one.start, one.sensor or "", one.kind))
    spoilt = [
        Exclusion(one.sensor, one.kind, one.start, one.end)
        for one in events
        if one.sensor and one.kind in SPOILING
    ]
    return Judgement(
        verdicts, episodes, [*conditions.exclusions, *spoilt], events, conditions.station_faults
    )


def _wear(
    course: Course,
    windows: Sequence[WindowEvidence],
    others: Sequence[Episode],
    settings: VerdictSettings,
) -> Iterator[Episode]:
    """These use hindsight, unlike verdicts. Wear ends where a failure that outlasts it begins."""
    for fault in (_with_mean(one, course) for one in _unbroken(course.faults)):
        size = fault.mean_pct * np.sign(fault.size_pct)
        slight = fault.end is not None and size < settings.min_loss_pct
        if fault.start is not None and not slight:
            start, end = max(fault.start, windows[0].window.first_time), fault.end
            for other in others:
                if (other.sensor, other.kind) == (fault.sensor, "failed") and other.start > start:
                    outlasts = other.end is None or (end is not None and other.end >= end)
                    end = other.start if outlasts and (end is None or other.start < end) else end
            against = wording.witnesses_of(fault.sensor, course.knowledge)
            yield wording.episode_of(fault, start, end, against)


def _with_mean(fault: Fault, course: Course) -> Fault:
    """That of its whole windows on a mast, each judged by the witnesses that were sound then."""
    if fault.after is None or course.knowledge.curves:
        return fault
    whole = course.findings[fault.first + 1 : fault.after - 1]
    sizes = [found[fault.sensor].residual_pct for found in whole if fault.sensor in found]
    return replace(fault, mean_pct=float(np.mean(sizes))) if len(sizes) > 2 else fault


def _unbroken(faults: Sequence[Fault]) -> list[Fault]:
    """A fault that is back within days had not gone."""
    latest: dict[str, Fault] = {}
    earlier = []
    for fault in (one for one in faults if one.confirmed and one.start is not None):
        if before := latest.get(fault.sensor):
            back = before.end and fault.start and fault.start - before.end <= _SAME_FAULT
            if back and before.size_pct * fault.size_pct > 0 and fault.shape != "from_start":
                latest[fault.sensor] = replace(fault, start=before.start, first=before.first)
                continue
            earlier.append(before)
        latest[fault.sensor] = fault
    return [*earlier, *latest.values()]


def _subjects(windows: Sequence[WindowEvidence]) -> Iterator[tuple[int, WindowEvidence, str]]:
    seen: set[str] = set()
    for index, found in enumerate(windows):
        present = {sensor.name for sensor in found.window.sensors if sensor.kind == "anemometer"}
        if not found.window.standalone:
            present = seen = seen | present
        yield from ((index, found, sensor) for sensor in sorted(present))


def _without_comparison(found: WindowEvidence, sensor: str, is_on: bool, known: bool) -> Verdict:
    """`known` says whether the diagnosis has compared the sensor in an earlier window."""
    if all(present.name != sensor for present in found.window.sensors):
        return Verdict(found.window, sensor, "insufficient_data", wording.ABSENT)
    if found.window.standalone:
        # Files with other heights use the same names, so only the figures can tell.
        figures = found.figures.get(SectorRatio.name, ())
        is_on, known = bool(figures), any("baseline" in figure.details for figure in figures)
    if known:
        return Verdict(found.window, sensor, "insufficient_data", wording.TOO_FEW_ROWS)
    if is_on and not found.window.standalone:
        return Verdict(found.window, sensor, "insufficient_data", wording.NO_BASELINE)
    because = "sector_ratio has no baseline for it" if is_on else "sector_ratio is off"
    reason = f"{because}, and no other method could judge it."
    undecided = Verdict(found.window, sensor, "insufficient_data", reason)
    return vote(found, sensor, because) or undecided
