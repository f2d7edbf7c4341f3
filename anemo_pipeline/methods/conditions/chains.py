"""One standstill, followed from window to window until the sensor works or is replaced."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from anemo_pipeline.methods.conditions.settings import (
    FROZEN,
    OUT_OF_RANGE,
    RESTING,
    STOPPED,
    STUCK,
)
from anemo_pipeline.methods.evidence import Replacement, Spell, WindowEvidence

_LONGEST_PROBATION = np.timedelta64(3, "D")
# A vane often freezes alone, and for days, while the cups shake the ice off.
_LONE_VANE_PATIENCE = 4
_STANDSTILLS = (STOPPED, STUCK, FROZEN, OUT_OF_RANGE, RESTING)


@dataclass(eq=False)
class Chain:
    """`failed_in` lists the windows by whose end the standstill was known to be a failure."""

    sensor: str
    is_cup: bool
    # It was still when the record began, perhaps from ice or its installation.
    past_unknown: bool
    spells: list[Spell] = field(default_factory=list)
    failed_in: list[int] = field(default_factory=list)
    # What the spell that proved the failure showed.
    symptom: str = RESTING
    ongoing: bool = True
    relapsed: bool = False
    replaced_at: np.datetime64 | None = None
    _iced: bool = False
    _proof: float = 0.0

    @property
    def start(self) -> np.datetime64:
        return self.spells[0].start

    @property
    def end(self) -> np.datetime64:
        return self.spells[-1].end

    @property
    def logged(self) -> np.timedelta64:
        """Its length, less the gaps between windows."""
        return sum((spell.end - spell.start for spell in self.spells), np.timedelta64(0, "s"))

    @property
    def blind(self) -> bool:
        return not any(spell.details.get("cold") for spell in self.spells)

    @property
    def icy(self) -> bool:
        return not self.failed_in and any(spell.symptom == FROZEN for spell in self.spells)

    def extend(self, spell: Spell, window_index: int) -> None:
        self.spells.append(spell)
        self.ongoing = bool(spell.details.get("to_end"))
        if not self.failed_in and spell.symptom != RESTING:
            self.symptom = spell.symptom
        if self.failed_in or self._proves_failure(spell):
            self.failed_in.append(window_index)

    def resumes_with(self, spell: Spell) -> bool:
        """A sensor is trusted again once it has worked for as long as it had stood still."""
        stalls_again = self.is_cup and self.symptom == spell.symptom == STOPPED and not self.icy
        if spell.symptom == RESTING or not (self.failed_in or stalls_again):
            return False
        return bool(spell.start - self.end <= min(self.end - self.start, _LONGEST_PROBATION))

    def lasts_at(self, time: np.datetime64) -> bool:
        """One that has moved and stopped again before is not believed at once."""
        return self.ongoing or (self.relapsed and bool(time - self.end <= _LONGEST_PROBATION))

    def _proves_failure(self, spell: Spell) -> bool:
        details = spell.details
        self._iced |= spell.symptom == FROZEN and "may_be_ice" in details
        maybe_iced = self._iced or (self.past_unknown and not details.get("blind"))
        proof = details.get("proof", 0.0)
        if "may_be_ice" in details and not self.is_cup:
            proof /= _LONE_VANE_PATIENCE
        self._proof += details.get("proof_if_iced", proof) if maybe_iced else proof
        self._iced |= bool(details.get("cold"))
        return self._proof >= 1


def follow_standstills(
    windows: Sequence[tuple[int, WindowEvidence]], replacements: Sequence[Replacement]
) -> list[Chain]:
    """`windows` are consecutive, each with its index. A gap in the data ends no chain."""
    chains: list[Chain] = []
    unfinished: dict[str, Chain] = {}
    latest: dict[str, Chain] = {}
    for index, found in windows:
        logged = {sensor.name for sensor in found.window.sensors}
        cups = {sensor.name for sensor in found.window.sensors if sensor.kind == "anemometer"}
        moving = cups | {sensor.name for sensor in found.window.sensors if sensor.kind == "vane"}
        earlier = {name: unfinished.pop(name) for name in logged & unfinished.keys()}
        for chain in earlier.values():
            chain.ongoing = False
        for spell in found.spells:
            if spell.symptom not in _STANDSTILLS or spell.sensor not in moving:
                continue
            before = earlier.get(spell.sensor) if spell.details.get("from_start") else None
            last = latest.get(spell.sensor)
            if last and last.resumes_with(spell):
                last.relapsed |= before is not last and bool(last.failed_in)
                before = last
            if before is None or _replacement(before, spell.start, replacements) is not None:
                from_first_row = bool(spell.start == windows[0][1].window.first_time)
                before = Chain(spell.sensor, spell.sensor in cups, from_first_row)
                chains.append(before)
            before.extend(spell, index)
            if before.symptom != RESTING:
                latest[spell.sensor] = before
            if before.ongoing:
                unfinished[spell.sensor] = before
    for chain in chains:
        until = windows[-1][1].window.last_time if chain.ongoing else chain.end
        chain.replaced_at = _replacement(chain, until, replacements)
    return chains


def _replacement(
    chain: Chain, until: np.datetime64, replacements: Sequence[Replacement]
) -> np.datetime64 | None:
    times = [one.time for one in replacements if one.sensor == chain.sensor]
    return min((time for time in times if chain.start < time <= until), default=None)
