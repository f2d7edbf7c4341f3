"""From the windows' spells to failures, icing episodes and rows to leave out."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.conditions.chains import Chain, follow_standstills
from anemo_pipeline.methods.conditions.disconnection import LONGEST_CALM, apart_from, disconnections
from anemo_pipeline.methods.conditions.seasons import in_season
from anemo_pipeline.methods.conditions.settings import (
    CLIPPED,
    FROZEN,
    NEAR_ICE,
    OUT_OF_RANGE,
    RESTING,
    SLOWED,
    SPIKE,
    STOPPED,
    STUCK,
    ConditionSettings,
)
from anemo_pipeline.methods.conditions.station import judge_station
from anemo_pipeline.methods.conditions.timeline import Timeline
from anemo_pipeline.methods.conditions.vanes import judge_vanes
from anemo_pipeline.methods.evidence import (
    Episode,
    Exclusion,
    Replacement,
    Spell,
    StationFault,
    WindowEvidence,
)
from anemo_pipeline.record import DAY
from anemo_pipeline.spans import outside

_FAILURES = {
    STUCK: "It has repeated one value since {}.",
    OUT_OF_RANGE: "It has given impossible values since {}.",
    STOPPED: "It has stood still since {}, in wind that moves the other sensors.",
}
_EXCLUSIONS = {STUCK: "stuck", OUT_OF_RANGE: "out of range", STOPPED: "stopped"}
_UNCONFIRMED = "unconfirmed"
# In order of precedence, where an episode holds several.
_ICING = {
    FROZEN: "It stood still in a way that points to ice.",
    SLOWED: "It turned far too slowly in the cold, which points to ice.",
    _UNCONFIRMED: "It stood still as in ice, but no thermometer confirms that. If the weather "
    "was mild, check the logger and its cables.",
    NEAR_ICE: "Ice stopped or slowed a sensor beside it.",
}
_STILL_ICED = "It has not thawed since, so it may also have failed: check it after the next thaw."
_LONG_ICE = 14 * DAY
# Trouble that returns within this time is the same trouble.
_SAME_EPISODE = np.timedelta64(1, "h")


@dataclass(frozen=True, eq=False)
class ConditionFindings:
    """`failures` gives a reason by (window index, sensor), from no later window than that one.

    Episodes use hindsight: ice that outlasts a thaw becomes a failure from its start.
    """

    episodes: Sequence[Episode]
    exclusions: Sequence[Exclusion]
    failures: Mapping[tuple[int, str], str]
    station_faults: Sequence[StationFault] = ()


def judge_conditions(
    windows: Sequence[WindowEvidence],
    replacements: Sequence[Replacement] = (),
    settings: ConditionSettings | None = None,
) -> ConditionFindings:
    """`windows` are the continuous record's in order of time, and any standalone ones."""
    settings = settings or ConditionSettings()
    indexed = list(enumerate(windows))
    continuous = [(index, found) for index, found in indexed if not found.window.standalone]
    parts = [_judge_record(continuous, replacements, None, settings)] if continuous else []
    parts += [
        _judge_record([(index, found)], (), found.window.file, settings)
        for index, found in indexed
        if found.window.standalone and found.spells
    ]
    return ConditionFindings(
        [episode for part in parts for episode in part.episodes],
        [exclusion for part in parts for exclusion in part.exclusions],
        {key: reason for part in parts for key, reason in part.failures.items()},
        parts[0].station_faults if continuous else (),
    )


def _judge_record(
    windows: Sequence[tuple[int, WindowEvidence]],
    replacements: Sequence[Replacement],
    file: str | None,
    settings: ConditionSettings,
) -> ConditionFindings:
    indices, evidence = zip(*windows, strict=True)
    last = evidence[-1].window
    timeline = Timeline(evidence)
    disconnected = disconnections(timeline)
    connected = [
        apart_from(found, [(one.start, one.end) for one in disconnected]) for found in evidence
    ]

    def standstills(hindsight: bool) -> list[Chain]:
        known = in_season(connected if hindsight else evidence, hindsight)
        seasoned = zip(indices, known, strict=True)
        return follow_standstills(list(seasoned), replacements)

    failures = {
        (index, chain.sensor): _failure_reason(chain, last.dated)
        for chain in standstills(hindsight=False)
        for index in chain.failed_in
    }
    chains = standstills(hindsight=True)
    failed, exclusions = [], []
    for chain in chains:
        if chain.failed_in:
            reason = _failure_reason(chain, last.dated)
            end = None if chain.lasts_at(last.last_time) and file is None else chain.end
            end = end if chain.replaced_at is None else chain.replaced_at
            failed.append(Episode(chain.sensor, "failed", chain.start, end, reason, file=file))
        exclusions += _leftovers(chain, file)
    spells = [spell for found in connected for spell in found.spells]
    exclusions += [
        Exclusion(spell.sensor, spell.symptom, spell.start, spell.end, file)
        for spell in spells
        if spell.symptom in (SPIKE, CLIPPED)
    ]
    icing = [
        Episode(spell.sensor, "icing", spell.start, spell.end, _ICING[spell.symptom], file=file)
        for spell in _ice(chains, spells)
    ]
    failed = _joined(failed)
    icing = [part for episode in _joined(icing) for part in _outside(episode, failed)]
    if file is None:
        icing = [
            _lasting(one) if one.end is not None and one.end > last.last_time else one
            for one in icing
        ]
    astray, brief = judge_vanes(timeline)
    faults, of_channels = judge_station(timeline, disconnected, settings)
    exclusions += [replace(one, file=file) for one in (*brief, *of_channels)]
    episodes = [*failed, *icing, *(replace(one, file=file) for one in astray)]
    episodes.sort(key=lambda episode: (episode.start, episode.sensor))
    return ConditionFindings(episodes, exclusions, failures, faults)


def _lasting(icing: Episode) -> Episode:
    assert icing.end is not None
    may_be_dead = icing.reason == _ICING[FROZEN] and icing.end - icing.start > _LONG_ICE
    reason = f"{icing.reason} {_STILL_ICED}" if may_be_dead else icing.reason
    return replace(icing, end=None, reason=reason)


def _failure_reason(chain: Chain, dated: bool) -> str:
    since = str(chain.start.astype("datetime64[m]")).replace("T", " ")
    wording = _FAILURES.get(chain.symptom, _FAILURES[STOPPED])
    return wording.format(since) if dated else wording.replace(" since {}", "")


def _leftovers(chain: Chain, file: str | None) -> list[Exclusion]:
    """A chain's bad rows that lie in no episode."""
    if chain.icy or (chain.symptom == RESTING and chain.logged < LONGEST_CALM):
        return []
    start = chain.replaced_at if chain.failed_in else chain.start
    if start is None or start >= chain.end:
        return []
    reason = _EXCLUSIONS.get(chain.symptom, _EXCLUSIONS[STOPPED])
    return [Exclusion(chain.sensor, reason, start, chain.end, file)]


def _ice(chains: Sequence[Chain], spells: Sequence[Spell]) -> list[Spell]:
    """Neighbours are cleared where the standstill beside them turned out to be a failure."""
    iced = [
        replace(spell, symptom=_UNCONFIRMED if chain.blind else FROZEN)
        for chain in chains
        if chain.icy
        for spell in chain.spells
    ]
    iced += [spell for spell in spells if spell.symptom == SLOWED]
    if not iced:
        return []
    starts, ends = np.array([s.start for s in iced]), np.array([s.end for s in iced])
    near = [spell for spell in spells if spell.symptom == NEAR_ICE]
    return iced + [spell for spell in near if ((starts < spell.end) & (ends > spell.start)).any()]


def _joined(episodes: Sequence[Episode]) -> list[Episode]:
    precedence = {reason: place for place, reason in enumerate(_ICING.values())}
    by_sensor: dict[str, list[Episode]] = defaultdict(list)
    for episode in sorted(episodes, key=lambda one: one.start):
        joined = by_sensor[episode.sensor]
        before = joined[-1] if joined else None
        if before is None or (
            before.end is not None and episode.start > before.end + _SAME_EPISODE
        ):
            joined.append(episode)
            continue
        end = None if before.end is None or episode.end is None else max(before.end, episode.end)
        reason = min(before.reason, episode.reason, key=lambda text: precedence.get(text, 0))
        joined[-1] = replace(before, end=end, reason=reason)
    return [episode for joined in by_sensor.values() for episode in joined]


def _outside(icing: Episode, failed: Sequence[Episode]) -> list[Episode]:
    """The parts of an icing episode in which its sensor had not failed."""
    assert icing.end is not None
    own = [
        (one.start, icing.end if one.end is None else one.end)
        for one in failed
        if one.sensor == icing.sensor
    ]
    return [replace(icing, start=a, end=b) for a, b in outside(icing.start, icing.end, own)]
