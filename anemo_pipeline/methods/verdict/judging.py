"""Merge what the diagnosis and the conditions found into one verdict per sensor and window."""

from collections.abc import Iterator, Sequence

from anemo_pipeline.methods.conditions import ConditionSettings, judge_conditions
from anemo_pipeline.methods.diagnosis.campaigns import States
from anemo_pipeline.methods.diagnosis.settings import VerdictSettings
from anemo_pipeline.methods.ensemble.methods import Ensemble
from anemo_pipeline.methods.evidence import (
    Episode,
    Event,
    Exclusion,
    Judgement,
    SiteEvidence,
    Verdict,
    WindowEvidence,
)
from anemo_pipeline.methods.verdict import wording
from anemo_pipeline.methods.verdict.events import SPOILING, events_of, without_lagged_vanes
from anemo_pipeline.methods.verdict.published import vote, whole_window_episodes
from anemo_pipeline.methods.verdict.standalone import judge_alone
from anemo_pipeline.methods.verdict.stated_events import with_stated
from anemo_pipeline.methods.verdict.wear import wear_of


def judge_site(
    site: SiteEvidence,
    states: States,
    settings: VerdictSettings,
    limits: ConditionSettings | None = None,
) -> Judgement:
    """A verdict for each anemometer in every window since it first appeared, and the episodes.

    `states` are the detector's after the continuous record, if the ensemble is on.
    """
    lags = [e for state in states.values() for e in state.errors if e.kind == "clock_offset"]
    in_step = [without_lagged_vanes(found, lags) for found in site.windows]
    conditions = judge_conditions(in_step, site.replacements, limits)
    episodes: list[Episode] = list(conditions.episodes)
    compared: dict[tuple[int, str], Verdict] = {}
    events: list[Event] = []
    for state in states.values():
        first_time = site.windows[0].window.first_time
        worn = [
            wear
            for wear in wear_of(state, first_time, conditions.episodes)
            if wear.end is None or wear.is_beyond(settings.min_loss_pct)
        ]
        episodes += [wear.episode() for wear in worn]
        events += events_of(state, worn)
        for index, assessments in enumerate(state.assessments):
            window = site.windows[index].window
            for sensor, assessment in assessments.items():
                compared[index, sensor] = wording.verdict_of(window, sensor, assessment)
    for index, found in enumerate(site.windows):
        alone = judge_alone(found, settings) if found.window.standalone else ()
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
            verdicts.append(_without_comparison(found, sensor, bool(states), sensor in judged))
        voted.append(verdicts[-1])
    episodes += whole_window_episodes(voted)
    episodes.sort(key=lambda one: (one.file or "", one.start, one.sensor))
    events = with_stated(events, site, states.values())
    events.sort(key=lambda one: (one.start, one.sensor or "", one.kind))
    spoilt = [
        Exclusion(one.sensor, one.kind, one.start, one.end)
        for one in events
        if one.sensor and one.kind in SPOILING
    ]
    return Judgement(
        verdicts, episodes, [*conditions.exclusions, *spoilt], events, conditions.station_faults
    )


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
        figures = found.figures.get(Ensemble.name, ())
        is_on, known = bool(figures), any(figure.series for figure in figures)
    if known:
        return Verdict(found.window, sensor, "insufficient_data", wording.TOO_FEW_ROWS)
    if is_on and not found.window.standalone:
        return Verdict(found.window, sensor, "insufficient_data", wording.NO_BASELINE)
    because = "The ensemble has no baseline for it" if is_on else "sector_ratio is off"
    reason = f"{because}, and no other method could judge it."
    undecided = Verdict(found.window, sensor, "insufficient_data", reason)
    return vote(found, sensor, because) or undecided
