"""What the diagnosis found that is no wear, as events: what was seen, and what to check."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.methods.common.statistics import plain_pct
from anemo_pipeline.methods.conditions.derates import Derate
from anemo_pipeline.methods.conditions.fills import Fill
from anemo_pipeline.methods.conditions.settings import ASTRAY
from anemo_pipeline.methods.diagnosis.logging_errors import LoggingError
from anemo_pipeline.methods.diagnosis.state import Finding, State
from anemo_pipeline.methods.evidence import Event, Spell, WindowEvidence
from anemo_pipeline.methods.verdict.wear import Wear
from anemo_pipeline.methods.verdict.wording import how_far, listed
from anemo_pipeline.record import DAY

# These leave a sensor's values wrong. After the others it reads the wind that it stands in, or
# has an episode of its own.
SPOILING = ("unit_changed", "vane_turned", "clock_offset", "channels_swapped", "filled_gap")
_UNITS = {2.24: "miles per hour", 3.6: "kilometres per hour", 1.94: "knots"}
# A smaller step cannot be shown to be a straight line in speed, and a small loss is mostly wear.
_LEAST_RISE_PCT, _LEAST_FALL_PCT = 2.5, 3.5
# Its size may seem to change by this share, as the season does.
_STEADY_SHARE = 0.3
# Nobody sets a slope for less time than this.
_SHORTEST_CALIBRATION = 10 * DAY
# A smaller step across an outage needs nobody's attention.
_LEAST_EXCHANGE_PCT = 1.0
# Rime or a low jet can slow one sector for some weeks.
_SHORTEST_SHELTER = 30 * DAY
_ONE_VISIT = 2 * DAY


def events_of(state: State, worn: Sequence[Wear]) -> Iterator[Event]:
    yield from _as_one_visit(event for error in state.errors for event in _of_error(error))
    turns = [one.start for one in state.errors if one.kind == "vane_turned" and one.start]
    exchanges = []
    for one in state.findings:
        assert one.start is not None
        # A degree of error in a turn's angle shows at the edge of a sharp shadow.
        passing = one.end is not None and one.end - one.start < _SHORTEST_SHELTER
        if (
            one.sector
            and one.confirmed
            and not passing
            and all(abs(one.start - t) > _ONE_VISIT for t in turns)
        ):
            yield _of_exposure(one, one.start, *one.sector)
        elif one.kind == "power_changed" and one.confirmed:
            yield _of_power(one, one.start, state.models.regression.curves[one.sensor].exponent)
        elif (one.kind, one.signature) == ("replaced", "level") and one.confirmed:
            exchanges.append((one.sensor, one.start, one.size))
    unlisted = [one for one in state.renewals if not one.listed]
    exchanges += [(one.sensor, one.time, one.size_pct) for one in unlisted]
    ends = {(wear.finding.sensor, wear.end) for wear in worn}
    for sensor, time, size_pct in exchanges:
        if abs(size_pct) >= _LEAST_EXCHANGE_PCT or (size_pct and (sensor, time) in ends):
            others = [one.sensor for one in unlisted if one.time == time and not one.size_pct]
            yield _of_renewal(sensor, time, size_pct, others)
    yield from map(_of_derate, state.derates)
    yield from map(_of_fill, state.fills)
    yield from (_of_calibration(wear) for wear in worn if _is_a_line(wear))


def without_lagged_vanes(found: WindowEvidence, lags: Sequence[LoggingError]) -> WindowEvidence:
    """A vane on another clock strays from the others whenever the wind turns, and they from it."""
    vanes = {one.name for one in found.window.sensors if one.kind == "vane"}

    def explains(lag: LoggingError, spell: Spell) -> bool:
        late = vanes.intersection(lag.sensors)
        during = lag.start and lag.start < spell.end and (not lag.end or spell.start < lag.end)
        compared = spell.sensor in late or len(vanes - late) < 2
        return bool(spell.symptom == ASTRAY and during and compared and late and late != vanes)

    kept = [spell for spell in found.spells if not any(explains(lag, spell) for lag in lags)]
    return found if len(kept) == len(found.spells) else replace(found, spells=kept)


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


def _of_error(error: LoggingError) -> Iterator[Event]:
    assert error.start is not None
    size, start, end = error.size, error.start, error.end
    doubt = f" The opposite change of {listed(error.rivals)} would look the same." * bool(
        error.rivals
    )
    unit: str | None
    for sensor in error.sensors:
        others = listed([name for name in error.sensors if name != sensor])
        too = f", and so does {others}" * bool(others)
        match error.kind:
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
        partner = others if error.kind == "channels_swapped" else next(iter(error.rivals), None)
        yield Event(sensor, error.kind, start, end, size, unit, said + doubt, partner, error.rivals)


def _of_exposure(one: Finding, start: np.datetime64, centre_deg: float, width_deg: float) -> Event:
    low, high = ((centre_deg + side * width_deg / 2) % 360 for side in (-1, 1))
    size = plain_pct(one.size)
    said = (
        f"It reads {how_far(size)} in winds from {low:.0f} to {high:.0f} degrees, and as "
        "before in others. Look that way for a new wake, trees or a moved boom."
    )
    return Event(one.sensor, "exposure_changed", start, one.end, size, "%", said)


def _of_power(one: Finding, start: np.datetime64, exponent: float) -> Event:
    size = plain_pct(exponent * one.size)
    said = (
        f"Its turbine makes {abs(size):.0f} % {'more' if size > 0 else 'less'} power in the "
        "same wind, while the anemometer still agrees with its neighbours. Check the blades, "
        "the pitch and the yaw alignment."
    )
    return Event(one.sensor, "power_changed", start, one.end, size, "%", said)


def _of_derate(derate: Derate) -> Event:
    size = 100 * (derate.limit_kw / derate.rated_kw - 1)
    said = (
        f"Its turbine is held at {derate.limit_kw:.0f} kW, {-size:.0f} % below its usual "
        "top, in wind that would give more. Check its power limit."
    )
    return Event(derate.sensor, "power_changed", derate.start, derate.end, size, "%", said)


def _of_fill(fill: Fill) -> Event:
    how = f"are a copy of those of {fill.source}" if fill.source else "lie on a straight line"
    if fill.source == fill.sensor:
        how = f"repeat those of {fill.lag_s / 3600:.1f} hours before"
    doubt = " A copy the other way would look the same." * fill.in_doubt
    said = f"Its values {how}, so they were not measured.{doubt} Find the raw files of that time."
    minutes = float((fill.end - fill.start) / np.timedelta64(60, "s"))
    source = fill.source or None
    return Event(fill.sensor, "filled_gap", fill.start, fill.end, minutes, "minutes", said, source)


def _of_renewal(sensor: str, time: np.datetime64, size_pct: float, others: Sequence[str]) -> Event:
    size = plain_pct(size_pct)
    said = (
        f"It came back from an outage reading {abs(size):.1f} % {'more' if size > 0 else 'less'}, "
        "as another anemometer would. Check the maintenance log: if it is the same one, it is "
        "damaged."
    )
    if others:
        said += f" Several changed then, so a step of {listed(others)} at that time cannot be seen."
    return Event(sensor, "sensor_replaced", time, None, size, "%", said)


def _is_a_line(wear: Wear) -> bool:
    fault = wear.finding
    steady = wear.shape in ("step", "drag") and fault.kind == "loss" and not fault.slow
    steady &= not fault.from_start and fault.sharp
    steady &= all(abs(share - 1) < _STEADY_SHARE for share in fault.profile[1:])
    brief = wear.end is not None and wear.end - wear.start < _SHORTEST_CALIBRATION
    # An offset can hide a part of a slope in the mean, but not in strong wind.
    size = max(wear.residual_pct, -wear.strong_wind_loss_pct, key=abs)
    return steady and not brief and not -_LEAST_FALL_PCT < size < _LEAST_RISE_PCT


def _of_calibration(wear: Wear) -> Event:
    size = wear.residual_pct
    said = (
        f"From one day to the next it reads {how_far(size)}, along a straight line in speed. "
        "Check its slope and offset in the logger"
    )
    said += ". If they are right, it is damaged." if size < 0 else ", and whether it was replaced."
    return Event(wear.finding.sensor, "calibration_changed", wear.start, wear.end, size, "%", said)
