"""A site's mast and its farm, taken through the chain side by side."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from anemo_pipeline.methods.common.readings import Readings, ReadingSettings, read
from anemo_pipeline.methods.conditions import sound_rows
from anemo_pipeline.methods.conditions.settings import FROZEN, HARMLESS, SLOWED
from anemo_pipeline.methods.diagnosis.state import Campaign, Rules, State
from anemo_pipeline.methods.diagnosis.walk import walk
from anemo_pipeline.methods.ensemble.scoring import Members, Scored
from anemo_pipeline.methods.evidence import WindowEvidence
from anemo_pipeline.methods.masked_aann.scoring import banks_of
from anemo_pipeline.methods.results import Model
from anemo_pipeline.record import BoolArray, Sensor, within_spans

# By "mast" and "farm", for those that the site has.
States = dict[str, State]
_WINDOWS_HELD = 20


def kinds_of(sensor_sets: Sequence[Sequence[Sensor]]) -> list[str]:
    cups = (one for sensors in sensor_sets for one in sensors if one.kind == "anemometer")
    return sorted({"mast" if cup.turbine is None else "farm" for cup in cups})


def follow(
    windows: Sequence[WindowEvidence],
    rules: Rules,
    networks: Sequence[Model],
    with_ratios: bool,
    known: States,
) -> Iterator[tuple[States, list[dict[str, Scored]]]]:
    """The states after more and more of a continuous record's windows, on from the `known` ones.

    With each come the results of the windows that it has added, by kind.
    """
    kinds, walks = kinds_of([found.window.sensors for found in windows]), []
    for kind in kinds:
        members = members_of(kind, networks, with_ratios)
        walks.append(walk(_campaign(windows, kind, rules), rules, members, known.get(kind)))
    for steps in zip(*walks, strict=True):
        states, scored = zip(*steps, strict=True)
        by_kind = [dict(zip(kinds, one, strict=True)) for one in zip(*scored, strict=True)]
        yield dict(zip(kinds, states, strict=True)), by_kind


def members_of(kind: str, networks: Sequence[Model], with_ratios: bool) -> Members:
    """The banks that were trained on the baseline."""
    own = [m for m in networks if m.notes["baseline"] == kind and m.valid_from is None]
    return Members([bank for bank, _, _ in banks_of(own)], with_ratios)


def readings_of(found: WindowEvidence, of_farm: bool, settings: ReadingSettings) -> Readings:
    assert found.rows, "The ensemble needs each window's rows."
    record = found.rows()
    ice = ((s.sensor, s.start, s.end) for s in found.spells if s.symptom in (FROZEN, SLOWED))
    return read(
        record, sound_rows(record, found.spells), of_farm, settings, found.window.dated, ice
    )


def _campaign(windows: Sequence[WindowEvidence], kind: str, rules: Rules) -> Campaign:
    @lru_cache(_WINDOWS_HELD)
    def readings(place: int) -> Readings:
        return readings_of(windows[place], kind == "farm", rules.ratios.normalized)

    def withheld(place: int, sensor: str) -> BoolArray | bool:
        found = windows[place]
        if not (spans := found.excluded.get(sensor, found.excluded.get(""))):
            return False
        times = readings(place).times
        failing = [
            (s.start, s.end)
            for s in found.spells
            if s.sensor == sensor and s.symptom not in HARMLESS
        ]
        return within_spans(times, spans) & ~within_spans(times, failing)

    return Campaign([found.window for found in windows], readings, kind == "farm", withheld)
