"""The `handover` asset: a mast's tower shadow, its in-situ comparison, and its mean speeds."""

from collections.abc import Iterator, Sequence

import numpy as np

from anemo_pipeline.decisions.effects import span_of
from anemo_pipeline.methods.handover import VERSION, insitu
from anemo_pipeline.methods.handover.direction import vane_offsets, wind_direction
from anemo_pipeline.methods.handover.shadow import find_shadows
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import DAY, Sensor
from anemo_pipeline.stages import means
from anemo_pipeline.stages.mast import Mast
from anemo_pipeline.stages.shared import StoredSite
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.manifest import NO_OUTPUT, Output
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.window_values import Row
from anemo_pipeline.windows.grid import Slot

_SHADOW_KEY, _INSITU_KEY = "tower_shadow", "insitu"
OUTPUT_KEYS = _SHADOW_KEY, _INSITU_KEY, means.OUTPUT_KEY
_MOST_SHADOW_WINDOWS = 48


def refresh_handover(site: StoredSite, windows: Output) -> bool:
    """After the verdicts, whose flags say which rows count. Returns whether anything changed."""
    mast, stored = Mast(site, windows), site.store.manifest.outputs
    before = [stored.get(key) for key in OUTPUT_KEYS]
    made = {}
    if len(mast.cups) > 1:
        made[_SHADOW_KEY] = _refresh_shadow(mast)
        made[_INSITU_KEY] = _refresh_insitu(mast, made[_SHADOW_KEY])
    if mast.cups:
        made[means.OUTPUT_KEY] = means.refresh_means(mast, made.get(_SHADOW_KEY, NO_OUTPUT))
    for key in set(OUTPUT_KEYS).difference(made):
        stored.pop(key, None)
    return before != [stored.get(key) for key in OUTPUT_KEYS]


def _refresh_shadow(mast: Mast) -> Output:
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
        return mast.product(
            tower_shadow=[vars(one) | {"agrees_with_boom": one.agrees_with_boom} for one in found],
            _vanes=[
                {"sensor": vane, "rank": rank, "offset_deg": offset}
                for rank, (vane, offset) in enumerate(offsets.items())
            ],
        )

    inputs = fingerprint(VERSION, settings, mast.cups, mast.vanes, mast.describe(slots))
    return mast.store.ensure(_SHADOW_KEY, inputs, compute)[0]


def _refresh_insitu(mast: Mast, shadow: Output) -> Output:
    settings = mast.site.settings.insitu
    plans = [(pair, _periods(mast, pair)) for pair in insitu.pairs(mast.cups, settings)]

    def compare() -> Iterator[Row]:
        offsets, shadows = mast.read_shadow(shadow)
        for (primary, control), periods in plans:
            records = [mast.record(slots) for slots in periods]
            first, last = (
                insitu.Period(
                    one.channel(primary), one.channel(control), wind_direction(one, offsets)
                )
                for one in records
            )
            about = {"primary": primary.name, "control": control.name, **_dates(*periods)}
            # A cup may fail within the last window.
            sound = np.flatnonzero(np.isfinite(last.primary + last.control))
            if len(sound) and sound[-1] + 1 < len(records[1]):
                about["last_end"] = min(about["last_end"], records[1].times[sound[-1] + 1])
            names = primary.name, control.name
            own = [(one.centre_deg, one.width_deg) for one in shadows if one.sensor in names]
            # The lee of a boom is avoided even where no shadow was found in it.
            own += [(mast.booms_deg[name] + 180, 0.0) for name in names if name in mast.booms_deg]
            yield from (about | row for row in insitu.compare(first, last, own, settings))

    described = [(pair, *map(mast.describe, periods)) for pair, periods in plans]
    inputs = fingerprint(VERSION, settings, shadow.digest, described)
    return mast.store.ensure(_INSITU_KEY, inputs, lambda: mast.product(insitu=list(compare())))[0]


def _periods(mast: Mast, pair: Sequence[Sensor]) -> tuple[list[Slot], list[Slot]]:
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
