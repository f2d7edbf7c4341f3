"""A mast's tower shadow and in-situ comparison, from as few of its windows as will do."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from anemo_pipeline.decisions.decision import Span, Spans
from anemo_pipeline.decisions.effects import span_of
from anemo_pipeline.ingest.columns.vocabulary import COMPASS
from anemo_pipeline.methods.handover import VERSION, insitu
from anemo_pipeline.methods.handover.direction import vane_offsets, wind_direction
from anemo_pipeline.methods.handover.shadow import Shadow, find_shadows
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import DAY, BoolArray, Record, Sensor, TimeArray
from anemo_pipeline.stages import verdicts
from anemo_pipeline.stages.shared import StoredSite
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.manifest import Output
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.window_values import Row, read_window, small_table
from anemo_pipeline.windows.grid import Slot

OUTPUT_KEYS = _SHADOW_KEY, _INSITU_KEY = "tower_shadow", "insitu"
_MOST_SHADOW_WINDOWS = 48
# In a record longer than this the open window is left out, so most nights have nothing to do.
_SHORT_RECORD_WINDOWS = 12
# A cup that reads low must fail the comparison, not drop out of it. A vane's turn is undone.
_STILL_COMPARED = ("degraded", "calibration_changed", "vane_turned")


def refresh_handover(site: StoredSite, windows: Output) -> None:
    """After the verdicts, whose flags say which rows count."""
    mast = _Mast(site, windows)
    if len(mast.cups) < 2:
        for key in OUTPUT_KEYS:
            site.store.manifest.outputs.pop(key, None)
        return
    _refresh_insitu(mast, _refresh_shadow(mast))


class _Mast:
    def __init__(self, site: StoredSite, windows: Output) -> None:
        self.site, self.store = site, site.store
        self.slots = [slot for slot in site.slots if not slot.standalone]
        if len(self.slots) > _SHORT_RECORD_WINDOWS:
            self.slots.pop()
        infos = map(read_window, site.store.read(windows, "windows").to_pylist())
        sensors = {info.start: info.sensors for info in infos if not info.standalone}
        self._logged = [{one.name: one for one in sensors[slot.start]} for slot in self.slots]
        newest = {name: one for logged in self._logged for name, one in logged.items()}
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


def _refresh_shadow(mast: _Mast) -> Output:
    """From every first, second, fourth... window, which takes in all seasons and late cups."""
    step = 1
    while len(mast.slots) > step * _MOST_SHADOW_WINDOWS:
        step *= 2
    slots, settings = mast.slots[::step], mast.site.settings.tower_shadow

    def compute() -> Product:
        record = mast.record(slots)
        offsets = vane_offsets(record, mast.vanes)
        direction = wind_direction(record, offsets)
        found = find_shadows(record, direction, mast.cups, mast.booms_deg, settings)
        return _product(
            mast,
            tower_shadow=[vars(one) | {"agrees_with_boom": one.agrees_with_boom} for one in found],
            _vanes=[
                {"sensor": vane, "rank": rank, "offset_deg": offset}
                for rank, (vane, offset) in enumerate(offsets.items())
            ],
        )

    inputs = fingerprint(VERSION, settings, mast.cups, mast.vanes, mast.describe(slots))
    return mast.store.ensure(_SHADOW_KEY, inputs, compute)[0]


def _refresh_insitu(mast: _Mast, shadow: Output) -> None:
    settings = mast.site.settings.insitu
    plans = [(pair, _periods(mast, pair)) for pair in insitu.pairs(mast.cups, settings)]

    def compare() -> Iterator[Row]:
        vanes = mast.store.read(shadow, "_vanes").to_pylist()
        offsets = {row["sensor"]: row["offset_deg"] for row in vanes}
        sectors = mast.store.read(shadow, "tower_shadow").drop(["site", "agrees_with_boom"])
        shadows = [Shadow(**row) for row in sectors.to_pylist()]
        for (primary, control), periods in plans:
            first, last = (
                insitu.Period(
                    one.channel(primary), one.channel(control), wind_direction(one, offsets)
                )
                for one in map(mast.record, periods)
            )
            about = {"primary": primary.name, "control": control.name, **_dates(*periods)}
            names = primary.name, control.name
            own = [(one.centre_deg, one.width_deg) for one in shadows if one.sensor in names]
            # The lee of a boom is avoided even where no shadow was found in it.
            own += [(mast.booms_deg[name] + 180, 0.0) for name in names if name in mast.booms_deg]
            yield from (about | row for row in insitu.compare(first, last, own, settings))

    described = [(pair, *map(mast.describe, periods)) for pair, periods in plans]
    inputs = fingerprint(VERSION, settings, shadow.digest, described)
    mast.store.ensure(_INSITU_KEY, inputs, lambda: _product(mast, insitu=list(compare())))


def _periods(mast: _Mast, pair: Sequence[Sensor]) -> tuple[list[Slot], list[Slot]]:
    """The first and last weeks in which both cups and a vane work, since either was replaced."""
    names = [cup.name for cup in pair]
    changes = [one.time for one in mast.site.replacements if one.sensor in names]
    changes += [
        span_of(row)[0]
        for row in mast.events
        if row["kind"] == "sensor_replaced" and row["sensor"] in names
    ]
    usable = np.all([mast.works(cup) for cup in pair], axis=0)
    usable &= np.any([mast.works(vane) for vane in mast.vanes], axis=0)
    slots = [slot for slot, works in zip(mast.slots, usable, strict=True) if works]
    slots = [slot for slot in slots if all(slot.first_time >= time for time in changes)]
    reach, half = mast.site.settings.insitu.days * DAY - WINDOW_LENGTH, len(slots) // 2
    return (
        [slot for slot in slots[:half] if slot.start - slots[0].start <= reach],
        [slot for slot in slots[half:] if slots[-1].start - slot.start <= reach],
    )


def _dates(first: Sequence[Slot], last: Sequence[Slot]) -> Row:
    return {
        f"{name}_{end}": time
        for name, slots in (("first", first), ("last", last))
        if slots
        for end, time in (("start", slots[0].first_time), ("end", slots[-1].end))
    }


def _product(mast: _Mast, **relations: Sequence[Row]) -> Product:
    site = {"site": mast.store.site}
    return Product(
        {
            name: small_table(name, ({**row, **site} for row in rows))
            for name, rows in relations.items()
        }
    )
