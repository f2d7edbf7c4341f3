"""The hand-over's part that needs a mast's whole record: its filled series and their means."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from operator import or_

import numpy as np
import pyarrow as pa

from anemo_pipeline.decisions.effects import span_of
from anemo_pipeline.ingest.setups import Instrument
from anemo_pipeline.methods.handover import VERSION
from anemo_pipeline.methods.handover.budget import Cup
from anemo_pipeline.methods.handover.climate import monthly_climate
from anemo_pipeline.methods.handover.direction import wind_direction
from anemo_pipeline.methods.handover.filling import Fill, Filler
from anemo_pipeline.methods.handover.heights import by_height
from anemo_pipeline.methods.handover.summary import Summary
from anemo_pipeline.methods.handover.timeline import Timeline
from anemo_pipeline.record import (
    BoolArray,
    FloatArray,
    IntArray,
    Record,
    Sensor,
    TimeArray,
    typical_interval_s,
)
from anemo_pipeline.spans import Spans
from anemo_pipeline.stages import raw_files, verdicts
from anemo_pipeline.stages.mast import Mast
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.manifest import Output
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.row_values import repeated_text, time_column
from anemo_pipeline.store.tables.window_values import Row

OUTPUT_KEY = "means"


def refresh_means(mast: Mast, shadow: Output) -> Output:
    settings, judged = mast.site.settings, mast.store.manifest.outputs[verdicts.OUTPUT_KEY]
    stated = settings.summary, settings.uncertainty, repr(mast.site.setups)
    # The verdicts' fingerprint covers every row.
    inputs = fingerprint(VERSION, stated, judged.fingerprint, shadow.digest)
    return mast.store.ensure(OUTPUT_KEY, inputs, partial(_compute, mast, shadow))[0]


def _compute(mast: Mast, shadow: Output) -> Product:
    settings, (times, logged) = mast.site.settings, _logged(mast)
    interval_s = max(typical_interval_s(times), *(one.interval_s for one in mast.windows))
    timeline = Timeline(times, _zones_s(mast, times), interval_s)
    spans = [row for row in mast.found("flagged_spans") if not row["file"]]
    offsets, shadows = mast.read_shadow(shadow)
    offsets = offsets or {vane.name: 0.0 for vane in mast.vanes}
    direction = wind_direction(_vanes(mast, times, logged, spans), offsets)
    cups = {one: means for one, means in logged.items() if one.kind == "anemometer"}
    flags = {cup.name: _held(spans, {cup.name}, times) for cup in cups}
    heights = by_height(cups, flags, direction, shadows)
    iced = _held([row for row in spans if row["reason"] == "icing"], set(flags), times)
    filler, known = Filler(timeline, heights, direction, iced), _known_of_cups(mast)
    rows: dict[str, list[Row]] = defaultdict(list, _clock=list(_clock_rows(timeline)))
    fills = [list(filler.fills(place)) for place in range(len(heights))]
    least_pct = settings.summary.min_coverage_pct
    summaries = [Summary(timeline, *one, least_pct) for one in zip(heights, fills, strict=True)]
    speeds = np.column_stack([summary.filled_m_s for summary in summaries])
    climates = zip(*monthly_climate(timeline, [h.height_m for h in heights], speeds), strict=True)
    for height, summary, climate in zip(heights, summaries, climates, strict=True):
        lines = summary.uncertainty_budget(
            [known(cup) for cup in height.cups], settings.uncertainty
        )
        for relation, found in {
            "campaign_summary": [summary.campaign_summary(lines)],
            "monthly_summary": map(or_, summary.monthly_summary(), climate),
            "mean_steps": summary.mean_steps(),
            "uncertainty_budget": (one._asdict() | {"line": n} for n, one in enumerate(lines, 1)),
        }.items():
            rows[relation] += [_rounded(row) | {"height_m": height.height_m} for row in found]
    estimates = [
        _estimates(mast.store.site, height.height_m, times, fill)
        for height, own in zip(heights, fills, strict=True)
        for fill in own
    ]
    filled = {"_estimates": pa.concat_tables(estimates)} if estimates else {}
    return Product({**mast.product(**rows).tables, **filled})


def _logged(mast: Mast) -> tuple[TimeArray, dict[Sensor, FloatArray]]:
    """The means of cups and vanes. Where files overlap, the last by name that has a value wins."""
    slots = [slot for slot in mast.site.slots if not slot.standalone]
    files = sorted({file for slot in slots for file in slot.files})
    records = [raw_files.load_means(mast.store, file) for file in files]
    times = np.unique(np.concatenate([record.times for record in records]))
    logged: dict[Sensor, FloatArray] = defaultdict(lambda: np.full(len(times), np.nan))
    for record in records:
        places = np.searchsorted(times, record.times)
        for one in record.sensors:
            height_m = one.height_m if one.kind == "anemometer" else None
            if one.turbine is None and (height_m or one.kind == "vane"):
                known = np.isfinite(means := record.channel(one))
                logged[Sensor(one.name, one.kind, height_m)][places[known]] = means[known]
    kept = (times >= slots[0].start) & (times < slots[-1].end)
    return times[kept], {sensor: means[kept] for sensor, means in logged.items()}


def _held(spans: Sequence[Row], sensors: set[str], times: TimeArray) -> BoolArray:
    return Spans(span_of(row) for row in spans if row["sensor"] in sensors).hold(times)


def _vanes(
    mast: Mast, times: TimeArray, logged: Mapping[Sensor, FloatArray], spans: Sequence[Row]
) -> Record:
    """Without their flagged values, and with those turns undone that `corrections` lists."""
    unusable = [row for row in spans if row["reason"] != "vane_turned"]
    means = {
        one.name: np.where(_held(unusable, {one.name}, times), np.nan, values)
        for one, values in logged.items()
        if one.kind == "vane"
    }
    for row in mast.events:
        if row["kind"] == "vane_turned" and row["sensor"] in means and not row["other_sensor"]:
            means[row["sensor"]] -= round(row["size"]) * Spans([span_of(row)]).hold(times)
    return Record(times, (), {(name, "mean"): values for name, values in means.items()})


def _zones_s(mast: Mast, times: TimeArray) -> IntArray:
    stretches = mast.store.manifest.stretches()
    firsts, zones = np.array(sorted((one.first_s, one.setups[0].zone_s) for one in stretches)).T
    return np.asarray(zones[np.searchsorted(firsts[1:], times.astype(np.int64), "right")])


def _known_of_cups(mast: Mast) -> Callable[[str], Cup]:
    margins = defaultdict(list)
    for row in mast.found("verdicts"):
        if row["status"] == "healthy" and None not in (row["loss_low_pct"], row["loss_high_pct"]):
            margins[row["sensor"]].append((row["loss_high_pct"] - row["loss_low_pct"]) / 2)

    def known(cup: str) -> Cup:
        least = mast.site.settings.verdicts.min_loss_pct
        least_loss_pct = max(float(np.median(margins[cup])), least) if margins[cup] else None
        periods = mast.site.setups.get(cup)
        newest = periods[-1].setup.instrument if periods else Instrument()
        return Cup(least_loss_pct, newest.calibration_uncertainty_m_s, newest.class_number)

    return known


def _clock_rows(timeline: Timeline) -> Iterator[Row]:
    times, intervals_s = timeline.times, timeline.intervals_s
    zones_s = timeline.local_s - times.astype(np.int64)
    changes = (np.diff(intervals_s) != 0) | (np.diff(zones_s) != 0) | timeline.before_hole[:-1]
    lasts = np.flatnonzero(np.append(changes, True))
    for first, last in zip([0, *(lasts[:-1] + 1)], lasts, strict=True):
        end = times[last] + np.timedelta64(timeline.lengths_s[last], "s")
        about = {"interval_s": intervals_s[last], "zone_s": zones_s[last]}
        yield about | {"start_time": times[first], "end_time": end, "hole": False}
        if timeline.before_hole[last]:
            yield about | {"start_time": end, "end_time": times[last + 1], "hole": True}


def _estimates(site: str, height_m: float, times: TimeArray, fill: Fill) -> pa.Table:
    firsts = np.flatnonzero(np.append(True, (fill.sources[1:] != fill.sources[:-1]).any(axis=1)))
    cups = np.array(fill.cups, dtype=object)
    names = ["+".join(sorted(cups[used])) for used in fill.sources[firsts]]
    return pa.table(
        {
            "site": repeated_text([site], [len(fill.rows)]),
            "time": time_column(times[fill.rows], dated=True),
            "height_m": np.full(len(fill.rows), height_m),
            "speed_m_s": fill.speed_m_s.round(2),
            "uncertainty_m_s": fill.uncertainty_m_s.round(2).clip(0.01),
            "estimated_from": repeated_text(names, np.diff(firsts, append=len(fill.rows))),
        }
    )


def _rounded(row: Row) -> dict[str, object]:
    """So that the last bits of a sum do not count as a change."""
    return {
        name: round(float(value), 4) if isinstance(value, float) else value
        for name, value in row.items()
    }
