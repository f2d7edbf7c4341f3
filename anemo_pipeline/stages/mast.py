"""A mast after its verdicts, as the hand-over sees it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from anemo_pipeline.decisions.effects import span_of
from anemo_pipeline.ingest.columns.vocabulary import COMPASS
from anemo_pipeline.methods.handover.shadow import Shadow
from anemo_pipeline.record import BoolArray, Record, Sensor, TimeArray
from anemo_pipeline.spans import Span, Spans
from anemo_pipeline.stages import verdicts
from anemo_pipeline.stages.shared import StoredSite
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.manifest import Output
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.window_values import Row, read_window, small_table
from anemo_pipeline.windows.grid import Slot

# In a record longer than this the open window is left out, so most nights have nothing to do.
_SHORT_RECORD_WINDOWS = 12
# A cup that reads low must fail the comparison, not drop out of it. A vane's turn is undone.
_STILL_COMPARED = ("degraded", "calibration_changed", "vane_turned")


class Mast:
    """`slots` are the windows that the shadow and the in-situ comparison may draw on."""

    def __init__(self, site: StoredSite, windows: Output) -> None:
        self.site, self.store = site, site.store
        self.slots = [slot for slot in site.slots if not slot.standalone]
        if len(self.slots) > _SHORT_RECORD_WINDOWS:
            self.slots.pop()
        infos = map(read_window, site.store.read(windows, "windows").to_pylist())
        self.windows = [info for info in infos if not info.standalone]
        sensors = {info.start: info.sensors for info in self.windows}
        self._logged = [{one.name: one for one in sensors[slot.start]} for slot in self.slots]
        newest = {one.name: one for _, logged in sorted(sensors.items()) for one in logged}
        on_mast = [one for _, one in sorted(newest.items()) if one.turbine is None]
        self.cups = [one for one in on_mast if one.kind == "anemometer" and one.height_m]
        self.vanes = [one for one in on_mast if one.kind == "vane"]
        self.booms_deg = {
            cup.name: 22.5 * COMPASS.index(cup.boom) for cup in self.cups if cup.boom in COMPASS
        }
        self._merged = cache(self._load)

    def found(self, relation: str) -> list[Row]:
        output = self.store.manifest.outputs[verdicts.OUTPUT_KEY]
        return list(self.store.read(output, relation).to_pylist())

    def works(self, sensor: Sensor) -> BoolArray:
        """For each window, whether it has the sensor, unflagged for most of the time."""
        flagged = self._flagged[sensor.name].hold(self._moments).mean(axis=1) > 0.5
        return np.asarray(~flagged & [sensor.name in logged for logged in self._logged])

    def describe(self, slots: Sequence[Slot]) -> str:
        """A fingerprint of all that decides `record`."""
        if not slots:
            return ""
        reach = slots[0].start, slots[-1].end
        flagged = {name: spans.within(*reach) for name, spans in self._flagged.items()}
        turns = [turn for turn in self._turns if turn[1][0] < reach[1]]
        return fingerprint(self.site.describe_rows(slots), flagged, turns)

    def record(self, slots: Sequence[Slot]) -> Record:
        """The means of the cups and vanes, without the values that are flagged."""
        parts = [self._merged(slot) for slot in slots]
        times = np.concatenate([np.empty(0, "datetime64[s]"), *(part.times for part in parts)])
        sensors, means = (*self.cups, *self.vanes), {}
        for sensor in sensors:
            values = np.concatenate([[], *(part.channel(sensor) for part in parts)])
            means[sensor.name] = np.where(self._flagged[sensor.name].hold(times), np.nan, values)
        for vane, span, size_deg in self._turns:
            if vane in means:
                means[vane] -= size_deg * Spans([span]).hold(times)
        return Record(times, sensors, {(name, "mean"): values for name, values in means.items()})

    def read_shadow(self, output: Output) -> tuple[dict[str, float], list[Shadow]]:
        """The vanes' offsets, in the order in which they are asked, and the sectors."""
        vanes = self.store.read(output, "_vanes").to_pylist()
        sectors = self.store.read(output, "tower_shadow").drop(["site", "agrees_with_boom"])
        offsets = {row["sensor"]: row["offset_deg"] for row in vanes}
        return offsets, [Shadow(**row) for row in sectors.to_pylist()]

    def product(self, **relations: Sequence[Row]) -> Product:
        site = {"site": self.store.site}
        return Product(
            {
                name: small_table(name, ({**row, **site} for row in rows))
                for name, rows in relations.items()
            }
        )

    def _load(self, slot: Slot) -> Record:
        self.site.keep_only([slot])
        return self.site.merged(slot).record

    @cached_property
    def _moments(self) -> TimeArray:
        """A few, spread over each window's rows."""
        first, last = np.array([(slot.first_time, slot.last_time) for slot in self.slots]).T
        return np.asarray(first[:, None] + (last - first)[:, None] * np.linspace(0, 1, 9))

    @cached_property
    def _flagged(self) -> Mapping[str, Spans]:
        spans = defaultdict(list)
        for row in self.found("flagged_spans"):
            if not row["file"] and row["reason"] not in _STILL_COMPARED:
                spans[row["sensor"]].append(span_of(row))
        return {one.name: Spans(spans[one.name]) for one in (*self.cups, *self.vanes)}

    @cached_property
    def events(self) -> list[Row]:
        return [row for row in self.found("events") if not row["dismissed"]]

    @cached_property
    def _turns(self) -> list[tuple[str, Span, float]]:
        turned = (row for row in self.events if row["kind"] == "vane_turned")
        return [(row["sensor"], span_of(row), round(row["size"])) for row in turned]
