"""One standstill, followed from window to window until the sensor moves or is replaced."""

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

_HOUR = np.timedelta64(1, "h")
_STANDSTILLS = (STOPPED, STUCK, FROZEN, OUT_OF_RANGE, RESTING)


@dataclass(eq=False)
class Chain:
    """`failed_in` lists the windows by whose end the standstill was known to be a failure."""

    sensor: str
    # It was still when the record began, perhaps from ice or its installation.
    past_unknown: bool
    spells: list[Spell] = field(default_factory=list)
    failed_in: list[int] = field(default_factory=list)
    # What the spell that proved the failure showed.
    symptom: str = RESTING
    ongoing: bool = True
    replaced_at: np.datetime64 | None = None
    _cold: bool = False
    _proof: float = 0.0
    _hours: float = 0.0

    @property
    def start(self) -> np.datetime64:
        return self.spells[0].start

    @property
    def end(self) -> np.datetime64:
        return self.spells[-1].end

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

    def _proves_failure(self, spell: Spell) -> bool:
        details = spell.details
        self._hours += float((spell.end - spell.start) / _HOUR)
        # Once ice is possible, only standing still after a thaw counts.
        after_thaw = details.get("proof_after_thaw")
        waits_for_thaw = (self._cold or self.past_unknown) and after_thaw is not None
        self._proof += (after_thaw or 0.0) if waits_for_thaw else details.get("proof", 0.0)
        self._cold |= bool(details.get("cold"))
        longest_ice_h = details.get("shared_ice_h" if self._cold else "lone_ice_h", 0.0)
        return max(self._proof, after_thaw or 0.0) >= 1 and self._hours >= longest_ice_h


def follow_standstills(
    windows: Sequence[tuple[int, WindowEvidence]], replacements: Sequence[Replacement]
) -> list[Chain]:
    """`windows` are consecutive, each with its index. A gap in the data ends no chain."""
    chains: list[Chain] = []
    unfinished: dict[str, Chain] = {}
    for index, found in windows:
        logged = {sensor.name for sensor in found.window.sensors}
        earlier = {name: unfinished.pop(name) for name in logged & unfinished.keys()}
        for chain in earlier.values():
            chain.ongoing = False
        for spell in found.spells:
            if spell.symptom not in _STANDSTILLS:
                continue
            before = earlier.get(spell.sensor) if spell.details.get("from_start") else None
            if before is None or _replacement(before, spell.start, replacements) is not None:
                before = Chain(spell.sensor, bool(spell.start == windows[0][1].window.first_time))
                chains.append(before)
            before.extend(spell, index)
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
