"""A site's files seen as one record, loaded a window at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anemo_pipeline.decisions.decision import NO_DECISIONS, Decisions
from anemo_pipeline.ingest import Reading
from anemo_pipeline.ingest.setups import Stretch, header_changes, periods_by_sensor
from anemo_pipeline.methods.conditions import ConditionSettings, find_spells, sound_rows
from anemo_pipeline.methods.diagnosis.state import Rules
from anemo_pipeline.methods.ensemble.methods import SectorRatio
from anemo_pipeline.methods.ensemble.settings import Thresholds
from anemo_pipeline.methods.evidence import Replacement, Spell
from anemo_pipeline.methods.window import MAX_LEADING_ROWS, Window, WindowInfo
from anemo_pipeline.record import BoolArray, Coverage, Record, at_second, typical_interval_s
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.baseline import Period, is_chosen, plan_baseline
from anemo_pipeline.windows.grid import Slot, coverage_of, plan_windows
from anemo_pipeline.windows.merging import Merged, merge_files


class SiteRecord:
    """`load` returns the record of a file, named by its path below raw/."""

    def __init__(
        self,
        coverage: Mapping[str, Coverage],
        load: Callable[[str], Record],
        settings: SiteSettings,
        stretches: Iterable[Stretch] = (),
        decisions: Decisions = NO_DECISIONS,
    ) -> None:
        self.settings = settings
        self.decisions = decisions
        self.slots = plan_windows(coverage)
        self.baseline = plan_baseline(coverage, self.slots, settings.baseline)
        self.setups = periods_by_sensor(stretches)
        self.header_changes = header_changes(self.setups)
        replaced = {(one.time, one.sensor) for one in self.header_changes if one.replaced}
        replaced |= {(np.datetime64(one.time, "s"), one.sensor) for one in settings.replaced}
        self.replacements = [Replacement(sensor, time) for time, sensor in sorted(replaced)]
        self._coverage, self._load = coverage, load
        self._baseline_is_chosen = is_chosen(coverage, settings.baseline)

    @classmethod
    def of_readings(cls, readings: Mapping[str, Reading], settings: SiteSettings) -> "SiteRecord":
        coverage = {file: coverage_of(reading) for file, reading in readings.items()}
        stretches = (one for file in sorted(readings) for one in readings[file].stretches)
        return cls(coverage, lambda file: readings[file].record, settings, stretches)

    @cached_property
    def rules(self) -> Rules:
        """What the diagnosis is told beside the rows."""
        return Rules(
            self.settings.verdicts,
            # A label's threshold changes no finding.
            getattr(self.settings, SectorRatio.name).model_copy(update={"labels": Thresholds()}),
            tuple(span for period in self.baseline for span in period.spans),
            self._baseline_is_chosen,
            tuple(self.replacements),
        )

    @cached_property
    def renewals(self) -> list[Replacement]:
        """The replacements, and the first readings of anemometers put up after the baseline."""
        firsts: dict[str, int] = {}
        for covered in self._coverage.values():
            for sensor, second in () if covered.standalone else covered.first_readings:
                firsts[sensor] = min(second, firsts.get(sensor, second))
        ends = [end for period in self.baseline for _, end in period.spans]
        added = {
            Replacement(sensor, time)
            for sensor, second in firsts.items()
            if ends and (time := at_second(second)) >= max(ends)
        }
        return sorted(added.union(self.replacements), key=lambda one: (one.time, one.sensor))

    def in_baseline(self, slot: Slot) -> bool:
        return any(period.reaches(slot) for period in self.baseline)

    def rows_before(self, slot: Slot) -> int:
        return 0 if slot.standalone else self._leading_rows.get(slot.start, MAX_LEADING_ROWS)

    def merged(self, slot: Slot) -> Merged:
        """Excluded values are blanked here, so that no model sees them."""
        merged = merge_files({file: self._load(file) for file in slot.files}, slot.start, slot.end)
        record = merged.record if slot.standalone else self.decisions.blanked(merged.record)
        if record is merged.record:
            return merged
        logged = self.decisions.blanked(merged.record, only_whole_site=True)
        return replace(merged, record=record, logged=logged)

    def window(self, slot: Slot) -> Window:
        return self._window(slot, self.merged(slot), self.rows_before(slot))

    def window_within(self, slot: Slot, period: Period) -> Window | None:
        """The window's rows in a period, judged sound or not without sight of the others."""
        merged = self.merged(slot)
        held = period.holds(merged.record.times)
        if not held.any():
            return None
        record = merged.record.take(held).without_empty_channels()
        rows_before = min(self.rows_before(slot) + int(held.argmax()), MAX_LEADING_ROWS)
        logged = None if merged.logged is None else merged.logged.take(held)
        return self._window(slot, Merged(record, merged.rows[held], logged=logged), rows_before)

    def examined(self, slot: Slot, merged: Merged, rows_before: int) -> tuple[Window, list[Spell]]:
        window = self._window(slot, merged, rows_before)
        spells = find_spells(merged.examined, window.info, self.settings.conditions)
        return replace(window, sound=sound_rows(merged.record, spells)), spells

    def _window(self, slot: Slot, merged: Merged, rows_before: int) -> Window:
        times = merged.record.times
        info = WindowInfo(
            file=slot.owner,
            start=slot.start,
            end=slot.end,
            first_time=times[0],
            last_time=times[-1],
            row_count=len(times),
            interval_s=typical_interval_s(times),
            sensors=merged.record.sensors,
            standalone=slot.standalone,
            dated=slot.dated,
        )
        sound = _SoundRows(merged, info, self.settings.conditions)
        return Window(info, merged.record, merged.rows, sound, rows_before)

    @cached_property
    def _leading_rows(self) -> dict[np.datetime64, int]:
        """For the first few windows, how many rows of the record come before them."""
        before: dict[np.datetime64, int] = {}
        count = 0
        for slot in self.slots:
            if slot.standalone or count >= MAX_LEADING_ROWS:
                break
            before[slot.start] = count
            certain = slot.rows_at_least >= MAX_LEADING_ROWS
            count += slot.rows_at_least if certain else len(self.merged(slot).record)
        return before


@dataclass(frozen=True, eq=False)
class _SoundRows(Mapping[str, BoolArray]):
    """Found on first use: that costs more than a published method, and most never ask."""

    merged: Merged
    window: WindowInfo
    settings: ConditionSettings

    @cached_property
    def _masks(self) -> Mapping[str, BoolArray]:
        spells = find_spells(self.merged.examined, self.window, self.settings)
        return sound_rows(self.merged.record, spells)

    def __getitem__(self, sensor: str) -> BoolArray:
        return self._masks[sensor]

    def __iter__(self) -> Iterator[str]:
        return iter(self._masks)

    def __len__(self) -> int:
        return len(self._masks)


def with_record(
    window: Window, record: Record, settings: ConditionSettings
) -> tuple[Window, list[Spell]]:
    """The window with these measurements on the same rows, and the symptoms that they show."""
    spells = find_spells(record, window.info, settings)
    return replace(window, record=record, sound=sound_rows(record, spells)), spells
