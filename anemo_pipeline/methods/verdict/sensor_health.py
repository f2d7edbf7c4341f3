"""Each anemometer's and vane's state at the end of its site's record."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile
from math import isnan, nan
from typing import Any

from anemo_pipeline.methods.evidence import Event, Judgement, Verdict
from anemo_pipeline.methods.verdict.events import SPOILING
from anemo_pipeline.methods.verdict.wording import listed
from anemo_pipeline.methods.window import WINDOW_LENGTH, WindowInfo
from anemo_pipeline.record import Sensor

_BLINDING = ("no_data", "disconnected", "missing")


def sensor_health(windows: Sequence[WindowInfo], judgement: Judgement) -> Iterator[dict[str, Any]]:
    verdicts: dict[str, list[Verdict]] = defaultdict(list)
    for verdict in judgement.verdicts:
        verdicts[verdict.sensor].append(verdict)
    record = [window for window in windows if not window.standalone]
    seen: dict[str, list[WindowInfo]] = defaultdict(list)
    for window in record:
        for sensor in window.sensors:
            seen[sensor.name].append(window)
    sensors = {sensor.name: sensor for window in windows for sensor in window.sensors}
    states = {
        name: _in_trouble(name, judgement)
        or (_from_verdicts(own) if (own := _of_the_record(verdicts[name])) else None)
        or _unjudged(sensor, seen[name], record[-1])
        for name, sensor in sensors.items()
        if sensor.kind in ("anemometer", "vane") and seen[name]
    }
    turning = [sensors[name] for name, state in states.items() if not state]
    compared = any(not isnan(one.get("loss_low_pct", nan)) for one in states.values())
    for name, sensor in sorted(sensors.items()):
        if name in states:
            state = states[name] or _of_a_turning_vane(sensor, turning, compared)
            state = _with_events(state, sensor, judgement.events)
            yield {**state, "sensor": name, "last_time": seen[name][-1].last_time}
        elif sensor.kind == "anemometer":
            yield {**_of_standalone_files(verdicts[name]), "sensor": name}


def _in_trouble(name: str, judgement: Judgement) -> dict[str, Any]:
    """What lasts goes before any verdict, so that the relations and the alerts agree."""
    lasting = {
        e.kind: e for e in judgement.episodes if e.end is None and e.sensor == name and not e.file
    }
    if fault := lasting.get("failed") or lasting.get("degraded"):
        return vars(fault) | {"status": fault.kind, "since": fault.start}
    unseen = [
        one
        for one in judgement.station_faults
        if one.end is None and one.channel in (None, name) and one.kind in _BLINDING
    ]
    if cause := next(iter(unseen), lasting.get("icing")):
        return {"status": "insufficient_data", "since": cause.start, "reason": cause.reason}
    return {}


def _of_the_record(verdicts: list[Verdict]) -> list[Verdict]:
    return [verdict for verdict in verdicts if not verdict.window.standalone]


def _with_events(state: dict[str, Any], sensor: Sensor, events: Sequence[Event]) -> dict[str, Any]:
    """A sound sensor may still be logged wrongly. For a vane, that is what going bad means."""
    lasting = [one for one in events if one.end is None and one.kind in SPOILING]
    own = [one for one in lasting if sensor.name in (one.sensor, *one.rivals)]
    if not own or state["status"] != "healthy":
        return state
    event = own[-1]
    what = f"{event.kind.replace('_', ' ')} on {event.start.astype('datetime64[D]')}"
    if event.kind != "vane_turned":
        said = f"Its own working is sound, but see the event: {what}. {event.reason}"
        return state | {"reason": said} if event.sensor == sensor.name else state
    if event.rivals:
        said = (
            f"It or {listed([n for n in (event.sensor, *event.rivals) if n and n != sensor.name])}"
        )
        reason = f"{said} has turned by {abs(event.size):.0f} degrees. Check both north marks."
        return {"status": "insufficient_data", "since": event.start, "reason": reason}
    return {"status": "degraded", "since": event.start, "reason": event.reason}


def _from_verdicts(verdicts: list[Verdict]) -> dict[str, Any]:
    newest = verdicts[-1]
    # The open window starts nearly empty every five days, which says nothing new of a sensor.
    if (
        newest.status == "insufficient_data"
        and len(verdicts) > 1
        and verdicts[-2].window.end == newest.window.start
        and newest.window.last_time - newest.window.start < 0.8 * WINDOW_LENGTH
    ):
        verdicts = verdicts[:-1]
    latest = verdicts[-1]
    if latest.status in ("degraded", "failed"):
        reason = "Its fault is over, and too few rows have come since to judge it."
        return {"status": "insufficient_data", "since": latest.window.first_time, "reason": reason}
    told = [
        one for one in verdicts if one.status in (latest.status, "degraded", "failed", "healthy")
    ]
    unbroken = list(takewhile(lambda verdict: verdict.status == latest.status, reversed(told)))
    return vars(latest) | {"since": unbroken[-1].window.first_time}


def _unjudged(sensor: Sensor, seen: list[WindowInfo], newest: WindowInfo) -> dict[str, Any]:
    """Nothing for a vane that is still logged."""
    if seen[-1] is not newest:
        since, reason = seen[-1].last_time, "The newest files hold no value of it."
    elif sensor.kind == "vane":
        return {}
    else:
        since, reason = seen[0].first_time, "There is no other anemometer to compare it with."
    return {"status": "insufficient_data", "since": since, "reason": reason}


def _of_a_turning_vane(vane: Sensor, turning: Sequence[Sensor], compared: bool) -> dict[str, Any]:
    """It claims only the checks that ran. `compared` says whether the diagnosis did."""
    if vane.turbine:
        reason = "It turns. Its north mark is not checked."
    elif sum(not one.turbine for one in turning) < 2:
        reason = "It turns. It is not checked against another vane, as no other works."
    elif compared:
        reason = "It turns with the other vanes, and no change of its north mark shows."
    else:
        reason = "It turns with the other vanes. Its north mark is not checked."
    return {"status": "healthy", "reason": reason}


def _of_standalone_files(verdicts: list[Verdict]) -> dict[str, Any]:
    bad = sum(verdict.status in ("degraded", "failed") for verdict in verdicts)
    reason = (
        f"PHM-layout files name no mast, so each is judged alone: bad in {bad} of "
        f"{len(verdicts)}. See `verdicts`."
    )
    return {"status": "insufficient_data", "reason": reason}
