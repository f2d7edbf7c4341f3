"""What the diagnosis found that is no wear, as events: what was seen, and what to check."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.diagnosis.course import Course
from anemo_pipeline.methods.diagnosis.exposure import Exposure
from anemo_pipeline.methods.diagnosis.faults import Fault, Renewal
from anemo_pipeline.methods.diagnosis.fills import Fill
from anemo_pipeline.methods.diagnosis.mixups import Mixup
from anemo_pipeline.methods.diagnosis.vanes import wrapped
from anemo_pipeline.methods.evidence import Event
from anemo_pipeline.methods.verdict.power_events import power_events
from anemo_pipeline.methods.verdict.wording import how_far, listed, plain_pct
from anemo_pipeline.record import DAY

# These leave a sensor's values wrong. After the others it reads the wind that it stands in, or
# has an episode of its own.
SPOILING = ("unit_changed", "vane_turned", "clock_offset", "channels_swapped", "filled_gap")
_UNITS = {2.24: "miles per hour", 3.6: "kilometres per hour", 1.94: "knots"}
# A smaller step cannot be shown to be a straight line in speed, and a small loss is mostly wear.
_LEAST_RISE_PCT, _LEAST_FALL_PCT = 2.5, 3.5
# Nobody sets a slope for less time than this, and while it is set it keeps its size.
_SHORTEST_CALIBRATION, _HELD_SHARE = 10 * DAY, 0.7
_ONE_VISIT = 2 * DAY
# A sensor that moved by less than this share of the largest change, or this size, is not named.
_NAMED_SHARE, _NAMED_PCT = 0.4, 3.0


def events_of(course: Course) -> Iterator[Event]:
    yield from _as_one_visit(event for mixup in course.mixups for event in _of_mixup(mixup))
    turns = [one.start for one in course.mixups if one.kind == "vane_turned" and one.start]
    for exposure in course.exposures:
        # A degree of error in a turn's angle shows at the edge of a sharp shadow.
        if all(abs(exposure.start - turn) > _ONE_VISIT for turn in turns):
            yield from _of_exposure(exposure)
    yield from power_events(course)
    yield from map(_of_fill, course.fills)
    yield from (_of_renewal(one) for one in course.renewals if one.after != "listed")
    yield from (_of_calibration(fault) for fault in course.faults if _is_a_line(fault))


def _as_one_visit(events: Iterable[Event]) -> list[Event]:
    """Vanes turned by unequal angles are found as a common turn and a further one of each."""
    joined: list[Event] = []
    for event in events:
        for place, other in enumerate(joined):
            same = (other.sensor, other.kind, other.end) == (event.sensor, "vane_turned", event.end)
            if same and event.kind == other.kind and abs(event.start - other.start) <= _ONE_VISIT:
                size = float(wrapped(event.size + other.size))
                larger = max(event, other, key=lambda one: abs(one.size))
                joined[place] = replace(larger, size=size, reason=_turn_reason(size, ""))
                break
        else:
            joined.append(event)
    return joined


def _turn_reason(size: float, too: str) -> str:
    return (
        f"It reads {abs(size):.0f} degrees {'more' if size > 0 else 'less'} than before{too}. "
        "Check its north mark and its offset in the logger."
    )


def _of_mixup(mixup: Mixup) -> Iterator[Event]:
    assert mixup.start is not None
    assert mixup.kind != "gain"
    size, start, end = mixup.size, mixup.start, mixup.end
    doubt = f" The opposite change of {listed(mixup.rivals)} would look the same." * bool(
        mixup.rivals
    )
    unit: str | None
    for sensor in mixup.sensors:
        others = listed([name for name in mixup.sensors if name != sensor])
        too = f", and so does {others}" * bool(others)
        match mixup.kind:
            case "vane_turned":
                unit, said = "degrees", _turn_reason(size, too)
            case "clock_offset":
                unit = "minutes"
                said = (
                    f"It runs {abs(size):.0f} minutes {'behind' if size > 0 else 'ahead of'} the "
                    f"other channels{too}. Check the loggers' clocks."
                )
            case "unit_changed":
                unit, name = "factor", _UNITS[round(max(size, 1 / size), 2)]
                change = f"m/s to {name}" if size > 1 else f"{name} to m/s"
                said = (
                    f"It reads {size:.3f} times as much as before{too}, as after a change from "
                    f"{change}. Check the channel's unit."
                )
            case "channels_swapped":
                size, unit = np.nan, None
                said = f"It and {others} have taken each other's readings. Check the wiring."
        partner = others if mixup.kind == "channels_swapped" else next(iter(mixup.rivals), None)
        yield Event(sensor, mixup.kind, start, end, size, unit, said + doubt, partner, mixup.rivals)


def _of_exposure(exposure: Exposure) -> Iterator[Event]:
    low, high = ((exposure.centre_deg + side * exposure.width_deg / 2) % 360 for side in (-1, 1))
    largest = max(map(abs, exposure.sizes_pct.values()))
    for sensor, moved in exposure.sizes_pct.items():
        if abs(moved) >= min(max(_NAMED_SHARE * largest, _NAMED_PCT), largest):
            size = plain_pct(moved)
            said = (
                f"It reads {how_far(size)} in winds from {low:.0f} to {high:.0f} degrees, and as "
                "before in others. Look that way for a new wake, trees or a moved boom."
            )
            yield Event(sensor, "exposure_changed", exposure.start, exposure.end, size, "%", said)


def _of_fill(fill: Fill) -> Event:
    how = f"are a copy of those of {fill.source}" if fill.source else "lie on a straight line"
    if fill.source == fill.sensor:
        how = f"repeat those of {fill.lag_s / 3600:.1f} hours before"
    said = f"Its values {how}, so they were not measured. Find the raw files of that time."
    minutes = float((fill.end - fill.start) / np.timedelta64(60, "s"))
    source = fill.source or None
    return Event(fill.sensor, "filled_gap", fill.start, fill.end, minutes, "minutes", said, source)


def _of_renewal(renewal: Renewal) -> Event:
    size = plain_pct(renewal.size_pct)
    said = (
        f"It came back from an outage reading {abs(size):.1f} % {'more' if size > 0 else 'less'}, "
        "as another anemometer would. Check the maintenance log: if it is the same one, it is "
        "damaged."
    )
    return Event(renewal.sensor, "sensor_replaced", renewal.time, None, size, "%", said)


def _is_a_line(fault: Fault) -> bool:
    steady = fault.confirmed and fault.shape == "step" and fault.stage == fault.first
    brief = fault.start and fault.end and fault.end - fault.start < _SHORTEST_CALIBRATION
    large = not -_LEAST_FALL_PCT < fault.size_pct < _LEAST_RISE_PCT
    held = fault.end is None or abs(fault.mean_pct) > _HELD_SHARE * abs(fault.size_pct)
    return steady and fault.sharp and large and held and not brief


def _of_calibration(fault: Fault) -> Event:
    assert fault.start is not None
    size = plain_pct(fault.size_pct)
    said = (
        f"From one day to the next it reads {how_far(size)}, along a straight line in speed. "
        "Check its slope and offset in the logger"
    )
    said += ". If they are right, it is damaged." if size < 0 else ", and whether it was replaced."
    return Event(fault.sensor, "calibration_changed", fault.start, fault.end, size, "%", said)
